"""Score methods against the truth, on the same seeded replicates of each scenario."""

import os
import warnings
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from functools import partial
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike
from pandas.api.types import is_numeric_dtype

from rstgam.errors import ConvergenceWarning, InputError, OverdispersionWarning, name_some
from rstgam.interface.fit import Fit
from rstgam.studies.seeds import replicate_numbers, seed_for
from rstgam.studies.tasks import Select, run_tasks

Scenario = Callable[[int], pd.DataFrame]
Method = Callable[[pd.DataFrame, int], Any]
Score = Callable[[Any, pd.DataFrame], Mapping[str, float]]
TABULATED: Any = (ConvergenceWarning, OverdispersionWarning)  # in a study, these become columns


def score_fit(fit: Fit, table: pd.DataFrame, fdr: float | None = None) -> dict[str, float]:
    """The errors of ``fit``, given ``true_surface``, ``true_slack`` and each ``true_<covariate>``.

    Every row is set against its own truth, and a location's rows share one weight. So a slack for
    an outlier of one day is right on that day, and false on the others. If there is a
    ``true_term``, its mean at each location belongs to the true surface.

    Parameters
    ----------
    fit : Fit
        It may use columns that ``table`` lacks. If its locations are such a column, its rows must
        have kept their labels.
    table : DataFrame
    fdr : float, optional
        Also score ``fit.hotspots(fdr)``. For ``compare``, use ``partial(score_fit, fdr=0.05)``.

    Returns
    -------
    dict
        ``mise_beta`` is the paper's: against the true surface as given. Fitted effects are centred,
        so the surface also holds the true ones' means; ``mise_beta_identified`` allows for that.
        ``mise_alpha<k>`` is the mean over all rows for the fit's k-th curve, against the centred
        truth; NaN if there is none. ``slack_error`` is the Euclidean distance. ``warned`` is
        whether the fit gave any warning. ``roughness`` and ``sparsity`` are its penalties.
        ``fpr`` and ``fnr`` are the error rates of the slacks. With an ``fdr``, ``hotspot_fpr`` and
        ``hotspot_fnr`` are those of the test, and ``hotspot_fdp`` is the share of its hotspots that
        are false, whose mean over replicates is the false discovery rate. The test names places,
        not rows, so for it a place is an outlier if any of its rows is.
    """
    if fit.columns.location not in table:
        table = table.reset_index(names="_row").merge(fit.data.reset_index(names="_row"), "left")
    found = fit.locations.reindex(table[fit.columns.location])
    if set(found.index) != set(fit.locations.index):
        raise InputError("To be scored, a fit must cover every location of the simulated table.")
    known = [name for name in table if f"true_{name}" in table and name != fit.columns.count]
    truth = table["true_surface"]
    if "true_term" in table:
        truth = truth + table.groupby(fit.columns.location)["true_term"].transform("mean")
    surface_error = found["surface"] - truth.to_numpy()
    planted = table["true_slack"].to_numpy() != 0
    by_row = {
        "surface": surface_error**2,
        "identified": (surface_error - sum(table[f"true_{name}"].mean() for name in known)) ** 2,
        "slack": (found["slack"] - table["true_slack"].to_numpy()) ** 2,
        "false": found["flagged"] & ~planted,
        "missed": ~found["flagged"] & planted,
    }
    total = pd.DataFrame(by_row | {"planted": planted}).groupby(level=0, observed=True).mean().sum()
    scores = {
        "mise_beta": total["surface"] / len(fit.slack),
        "mise_beta_identified": total["identified"] / len(fit.slack),
        **{
            f"mise_alpha{k}": _curve_error(fit, table, name) if name in known else np.nan
            for k, name in enumerate(fit.smooth, 1)
        },
        "slack_error": float(np.sqrt(total["slack"])),
        "fpr": np.nan if planted.all() else total["false"] / (len(fit.slack) - total["planted"]),
        "fnr": total["missed"] / total["planted"] if planted.any() else np.nan,
        "exact_set": int(total["false"] + total["missed"] == 0),
        "converged": int(_converged(fit)),
        "warned": int(bool(fit.warnings)),
        "roughness": fit.roughness,
        "sparsity": fit.sparsity,
    }
    return scores if fdr is None else scores | _hotspot_scores(fit, table, fdr)


def compare(
    scenarios: Mapping[str, Scenario],
    methods: Mapping[str, Method],
    replicates: int | Iterable[int],
    *,
    score: Score = score_fit,
    shared_seeds: bool = False,
    workers: int = 1,
    scheduler: str | None = None,
    cache: str | os.PathLike[str] | None = None,
    select: Select | None = None,
) -> pd.DataFrame:
    """One row of scores for each scenario, replicate and method.

    Parameters
    ----------
    scenarios : dict of ``scenario(seed) -> table``
        The seed depends only on the scenario's name and the replicate's number.
    methods : dict of ``method(table, seed) -> fit``
        All get the same table and the same second seed. Warnings of convergence and
        overdispersion are not shown, since the scores count them.
    replicates : int or list of int
        How many, or which ones, counting from 0.
    score : ``score(fit, table) -> dict``
        Replace it for other measures, or for methods that return something else than a ``Fit``.
        Unless it gives ``converged`` itself, that column is added: 0 if the method warned of
        convergence, or if its result says that it did not converge.
    shared_seeds : bool
        Leave the scenario's name out of the seed, so that scenarios can be compared in pairs.
    workers, scheduler, cache, select
        As in ``run_tasks``. A task is one ``scenario`` and ``replicate``, with all the methods.
    """
    if not (scenarios and methods):
        raise InputError("A comparison needs at least one scenario and one method.")
    tasks = [
        {"scenario": name, "replicate": number, "simulate": simulate}
        for name, simulate in scenarios.items()
        for number in replicate_numbers(replicates)
    ]
    run = partial(_replicate, methods=dict(methods), score=score, shared_seeds=shared_seeds)
    where: dict[str, Any] = {"workers": workers, "scheduler": scheduler, "cache": cache}
    done = run_tasks(run, tasks, **where, label="replicates", select=select)
    return pd.DataFrame([row for rows in done for row in rows])


def summarise(
    rows: pd.DataFrame,
    by: Sequence[str] = ("scenario", "method"),
    *,
    measures: Sequence[str] | None = None,
    against: Mapping[str, Any] | None = None,
    ratio: bool = False,
    text: bool = False,
) -> pd.DataFrame:
    """Each score's mean over replicates, followed by its Monte Carlo standard error (``_se``).

    A mean leaves out missing scores. If a score has any, ``_n`` counts those in each of its means.

    Parameters
    ----------
    rows : DataFrame
        From ``compare``.
    by : list of str
        The columns that make a group.
    measures : list of str
        The scores to take. The default is every numeric column but ``replicate`` and ``seed``.
    against : dict
        A baseline, such as ``{"method": "NST-GAM"}``. Each other group then gets its mean
        difference from the baseline on the same replicates, with the paired standard error.
    ratio : bool
        Give the ratio of the group's mean to the baseline's, with the delta method's error.
    text : bool
        Give each score one column of "mean (SE)".
    """
    by = [by] if isinstance(by, str) else list(by)
    measures = measures_of(rows, by, measures)
    if ratio and not against:
        raise InputError('A ratio needs a baseline, as in against={"method": "NST-GAM"}.')
    if against:
        rows = _paired(rows, by, measures, against, ratio)
    groups = rows.groupby(by, sort=False)
    summary = {"replicates": groups.size()}
    for name in measures:
        mean, error = groups[name].mean(), groups[name].sem()
        summary |= (
            {name: mean.combine(error, _mean_and_error)}
            if text
            else {name: mean, f"{name}_se": error}
        )
        if rows[name].isna().any():
            summary[f"{name}_n"] = groups[name].count()
    return pd.DataFrame(summary).reset_index()


def measures_of(rows: pd.DataFrame, by: Sequence[str], chosen: Iterable[str] | None) -> list[str]:
    """The ``chosen`` scores of ``rows``, or all of them."""
    labels = [*by, "replicate", "seed"]
    scores = [name for name in rows if name not in labels and is_numeric_dtype(rows[name])]
    if chosen is None:
        return scores
    names = [chosen] if isinstance(chosen, str) else list(chosen)
    if unknown := [name for name in names if name not in scores]:
        raise InputError(f"There is no score {unknown[0]!r}, only {name_some(scores, 20)}.")
    return names


def grid_ends(picks: pd.Series, grid: ArrayLike) -> dict[str, int]:
    """How many of the chosen penalties are the lowest of their ``grid``, and the highest."""
    ends = {"lowest": np.min(grid), "highest": np.max(grid)}
    return {end: int(np.isclose(picks, value, atol=0).sum()) for end, value in ends.items()}


def _paired(
    rows: pd.DataFrame, by: list[str], measures: list[str], against: Mapping[str, Any], ratio: bool
) -> pd.DataFrame:
    """The rows outside the baseline, with values whose mean and error are the contrast's."""
    rows = rows.reset_index(drop=True)
    if outside := [name for name in against if name not in by]:
        raise InputError(f"against names {outside[0]!r}, which is not among by={by}.")
    is_baseline = rows[list(against)].eq(pd.Series(against)).all(axis=1)
    if is_baseline.all() or not is_baseline.any():
        raise InputError(f"against={dict(against)} must match some of the rows, and not all.")
    keys = [name for name in [*by, "replicate", "seed"] if name in rows and name not in against]
    baseline, others = rows[is_baseline], rows[~is_baseline].reset_index(drop=True)
    if baseline.duplicated(keys).any():
        raise InputError(f"The baseline has several rows for the same {', '.join(keys)}.")
    partners = others[keys].merge(baseline, "left", keys, indicator=True)
    if (partners["_merge"] != "both").any():
        alone = others[keys][partners["_merge"] != "both"].to_dict("records")[0]
        raise InputError(
            f"The baseline has no row for {alone}. To pair scenarios, run compare with "
            "shared_seeds=True."
        )
    ours, theirs = others[measures].astype(float), partners[measures].astype(float)
    if not ratio:
        return others[by].join(ours - theirs)
    ours, theirs = ours.where(theirs.notna()), theirs.where(ours.notna())
    groups = [others[name] for name in by]
    base = theirs.groupby(groups).transform("mean")
    quotient = ours.groupby(groups).transform("mean") / base
    # The delta method: the ratio of means plus each replicate's first-order effect on it.
    return others[by].join(quotient + (ours - quotient * theirs) / base)


def _mean_and_error(mean: float, error: float) -> str:
    """The error to two significant digits, and the mean to the same place."""
    if np.isnan(mean):
        return ""
    if not 0 < error < np.inf:
        return f"{mean:.3g} (0)" if error == 0 else f"{mean:.3g}"
    exponent = int(f"{error:.1e}".partition("e")[2])  # of the error once it is rounded
    places = max(0, 1 - exponent)
    return f"{mean:z.{places}f} ({error:.{places}f})"


def _converged(result: Any) -> bool:
    """A result that does not say, such as a fit whose ``converged`` is None, is no failure."""
    converged = getattr(result, "converged", None)
    return converged is None or bool(np.all(converged))


def _hotspot_scores(fit: Fit, table: pd.DataFrame, fdr: float) -> dict[str, float]:
    """The test's error rates. With no hotspot, the share of false ones is 0, as in the FDR."""
    places = table[fit.columns.location]
    planted = table["true_slack"].ne(0).groupby(places, observed=True).any()
    found = pd.Series(planted.index.isin(fit.hotspots(fdr).index), planted.index)
    return {
        "hotspot_fpr": found[~planted].mean(),
        "hotspot_fnr": (~found[planted]).mean(),
        "hotspot_fdp": (found & ~planted).sum() / max(found.sum(), 1),
    }


def _curve_error(fit: Fit, table: pd.DataFrame, name: str) -> float:
    curve = fit.model.curve_basis(name, table[name]) @ fit.coefficients[fit.model.parts[name]]
    return ((curve - table[f"true_{name}"] + table[f"true_{name}"].mean()) ** 2).mean()


def _replicate(
    scenario: str,
    replicate: int,
    simulate: Scenario,
    methods: Mapping[str, Method],
    score: Score,
    shared_seeds: bool,
) -> list[dict[str, Any]]:
    seed = seed_for(replicate) if shared_seeds else seed_for(scenario, replicate)
    method_seed, rows = seed_for(seed, "method"), []
    draw = f"scenarios[{scenario!r}]({seed})"
    with _noted(f"To draw this table alone: {draw}"):
        table = simulate(seed)
    for label, method in methods.items():
        with _noted(f"To repeat this fit alone: methods[{label!r}]({draw}, {method_seed})"):
            fit, converged = _fit_quietly(method, table.copy(), method_seed)
            scores = dict(score(fit, table))
        scores.setdefault("converged", int(converged))
        labels = {"scenario": scenario, "replicate": replicate, "seed": seed, "method": label}
        rows.append(labels | scores)
    return rows


def _fit_quietly(method: Method, table: pd.DataFrame, seed: int) -> tuple[Any, bool]:
    """The method's result and whether it converged, without the warnings that become columns."""
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("ignore", OverdispersionWarning)
        warnings.simplefilter("always", ConvergenceWarning)
        fit = method(table, seed)
    others = [note for note in caught if not issubclass(note.category, ConvergenceWarning)]
    for note in others:
        warnings.showwarning(note.message, note.category, note.filename, note.lineno)
    return fit, _converged(fit) and len(others) == len(caught)


@contextmanager
def _noted(note: str) -> Iterator[None]:
    try:
        yield
    except Exception as error:
        error.add_note(note)
        raise
