"""Score methods against the truth, on the same seeded replicates of each scenario."""

import os
import warnings
from collections.abc import Callable, Iterable, Mapping, Sequence
from functools import partial
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from rstgam.errors import ConvergenceWarning, InputError, OverdispersionWarning
from rstgam.interface.fit import Fit
from rstgam.studies.seeds import replicate_numbers, seed_for
from rstgam.studies.tasks import Select, run_tasks

Scenario = Callable[[int], pd.DataFrame]
Method = Callable[[pd.DataFrame, int], Any]
Score = Callable[[Any, pd.DataFrame], Mapping[str, float]]
TABULATED: Any = (ConvergenceWarning, OverdispersionWarning)  # in a study, these become columns


def score_fit(fit: Fit, table: pd.DataFrame) -> dict[str, float]:
    """The errors of ``fit``, given ``true_surface``, ``true_slack`` and each ``true_<covariate>``.

    Every row is set against its own truth, and a location's rows share one weight. So a slack for
    an outlier of one day is right on that day, and false on the others.

    Parameters
    ----------
    fit : Fit
        It may use columns that ``table`` lacks. If its locations are such a column, its rows must
        have kept their labels.
    table : DataFrame

    Returns
    -------
    dict
        ``mise_beta`` is the paper's: against the true surface as given. Fitted effects are centred,
        so the surface also holds the true ones' means; ``mise_beta_identified`` allows for that.
        ``mise_alpha<k>`` is the mean over all rows for the fit's k-th curve, against the centred
        truth; NaN if there is none. ``slack_error`` is the Euclidean distance. ``warned`` is
        whether the fit gave any warning. ``roughness`` and ``sparsity`` are its penalties.
    """
    if fit.columns.location not in table:
        table = table.reset_index(names="_row").merge(fit.data.reset_index(names="_row"), "left")
    found = fit.locations.reindex(table[fit.columns.location])
    if set(found.index) != set(fit.locations.index):
        raise InputError("To be scored, a fit must cover every location of the simulated table.")
    known = [name for name in table if f"true_{name}" in table and name != fit.columns.count]
    surface_error = found["surface"] - table["true_surface"].to_numpy()
    planted = table["true_slack"].to_numpy() != 0
    by_row = {
        "surface": surface_error**2,
        "identified": (surface_error - sum(table[f"true_{name}"].mean() for name in known)) ** 2,
        "slack": (found["slack"] - table["true_slack"].to_numpy()) ** 2,
        "false": found["flagged"] & ~planted,
        "missed": ~found["flagged"] & planted,
    }
    total = pd.DataFrame(by_row | {"planted": planted}).groupby(level=0, observed=True).mean().sum()
    return {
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
        "converged": int(fit.converged),
        "warned": int(bool(fit.warnings)),
        "roughness": fit.roughness,
        "sparsity": fit.sparsity,
    }


def compare(
    scenarios: Mapping[str, Scenario],
    methods: Mapping[str, Method],
    replicates: int | Iterable[int],
    *,
    score: Score = score_fit,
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
        overdispersion are not shown, since ``score_fit`` counts them.
    replicates : int or list of int
        How many, or which ones, counting from 0.
    score : ``score(fit, table) -> dict``
        Replace it for other measures, or for methods that return something else than a ``Fit``.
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
    run = partial(_replicate, methods=dict(methods), score=score)
    where: dict[str, Any] = {"workers": workers, "scheduler": scheduler, "cache": cache}
    done = run_tasks(run, tasks, **where, label="replicates", select=select)
    return pd.DataFrame([row for rows in done for row in rows])


def summarise(rows: pd.DataFrame, by: Sequence[str] = ("scenario", "method")) -> pd.DataFrame:
    """Each score's mean over replicates, followed by its Monte Carlo standard error (``_se``)."""
    labels = [name for name in ["replicate", "seed", "roughness", "sparsity"] if name not in by]
    groups = rows.drop(columns=labels, errors="ignore").groupby(list(by), sort=False)
    means, errors = groups.mean(numeric_only=True), groups.sem(numeric_only=True)
    pairs = [pd.DataFrame({name: means[name], f"{name}_se": errors[name]}) for name in means]
    return pd.concat([groups.size().rename("replicates"), *pairs], axis=1).reset_index()


def grid_ends(picks: pd.Series, grid: ArrayLike) -> dict[str, int]:
    """How many of the chosen penalties are the lowest of their ``grid``, and the highest."""
    ends = {"lowest": np.min(grid), "highest": np.max(grid)}
    return {end: int(np.isclose(picks, value, atol=0).sum()) for end, value in ends.items()}


def _curve_error(fit: Fit, table: pd.DataFrame, name: str) -> float:
    curve = fit.model.curve_basis(name, table[name]) @ fit.coefficients[fit.model.parts[name]]
    return ((curve - table[f"true_{name}"] + table[f"true_{name}"].mean()) ** 2).mean()


def _replicate(
    scenario: str, replicate: int, simulate: Scenario, methods: Mapping[str, Method], score: Score
) -> list[dict[str, Any]]:
    seed = seed_for(scenario, replicate)
    table, rows = simulate(seed), []
    for label, method in methods.items():
        with warnings.catch_warnings(action="ignore", category=TABULATED):
            fit = method(table.copy(), seed_for(seed, "method"))
        labels = {"scenario": scenario, "replicate": replicate, "seed": seed, "method": label}
        rows.append({**labels, **score(fit, table)})
    return rows
