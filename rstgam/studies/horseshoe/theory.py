"""Simulations of the paper's Lemma 1, Theorem 1 and Proposition 1."""

from collections.abc import Callable, Iterator, Sequence
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from rstgam import Fit
from rstgam.studies.evidence import FEWEST_REPLICATES, Claim
from rstgam.studies.horseshoe.data import mesh, simulate
from rstgam.studies.horseshoe.methods import fit, oracle_weights
from rstgam.studies.scoring import compare, score_fit
from rstgam.studies.seeds import seed_for

OUTLIERS = 20
ORACLE, RST = "oracle", "RST-GAM"
SIZE = ["locations", "times", "method"]
BOUNDS = {"times": -0.5, "locations": -0.3}  # Lemma 1's slopes, given the refinement below


def refinement(locations: int) -> dict[str, Any]:
    """Cubic splines whose triangles and knot spacing both shrink like n to the power -1/5."""
    growth = (locations / 500) ** 0.2
    return {"degree": 3, "mesh": mesh(round(40 * growth**2)), "knots": round(3 * growth)}


def refined_fit(table: pd.DataFrame, **options: Any) -> Fit:
    """Study 1's fit with the default tuning, on the ``refinement`` for the table's size."""
    return fit(table, **refinement(table["location"].nunique()), tuning="auto", **options)


def errors(
    sizes: Sequence[tuple[int, int]],
    replicates: int | Sequence[int],
    fit: Callable[..., Fit] = refined_fit,
    **where: Any,
) -> pd.DataFrame:
    """Score the oracle and RST-GAM at each (locations, times); ``where`` goes to ``compare``.

    Both are ``fit(table, **options)``, where the options are those of ``rstgam.fit``.
    """
    names = {f"{n} locations, {times} times": (n, times) for n, times in sizes}
    scenarios = {
        name: partial(simulate, locations=n, times=times, outliers=OUTLIERS)
        for name, (n, times) in names.items()
    }
    methods = {ORACLE: partial(_oracle, fit=fit), RST: partial(_robust, fit=fit)}
    labels = pd.DataFrame(names, ["locations", "times"]).T.rename_axis("scenario").reset_index()
    return labels.merge(compare(scenarios, methods, replicates, score=_score, **where))


def rate(summary: pd.DataFrame, size: str, error: str) -> pd.Series:
    """Each method's slope of log mean ``error`` against log ``size``."""
    logs = np.log(summary.set_index("method")[[size, error]].where(lambda values: values > 0))
    return logs.groupby("method", sort=False).apply(lambda x: x[size].cov(x[error]) / x[size].var())


def larger_half(summary: pd.DataFrame, size: str) -> pd.DataFrame:
    """The rows of the larger half of the sizes, and of at least two."""
    sizes = np.unique(summary[size])
    return summary[summary[size].isin(sizes[-max((len(sizes) + 1) // 2, 2) :])]


def solver_run(solver: str, locations: int) -> pd.DataFrame:
    """The objective and the time after each step of ``solver``, on one problem from cold."""
    seed = seed_for("solvers", locations)
    table = simulate(seed, locations=locations, times=3, outliers=locations // 25, shift=10)
    result = fit(
        table,
        smooth=["x1", "x2", "x3"],
        mesh=mesh(30),
        knots=1,
        roughness=10,
        sparsity=2,
        folds=0,
        solver=solver,
    )
    return result.history.reset_index().assign(solver=solver, converged=result.converged)


def gaps(runs: Sequence[pd.DataFrame]) -> pd.DataFrame:
    """The best objective so far less the lowest of all, at about 200 iterations of each run."""
    lowest = min(run["objective"].min() for run in runs)
    thinned = []
    for run in runs:
        kept = np.unique(np.geomspace(1, len(run), 200).round().astype(int)) - 1
        thinned.append(run.assign(gap=run["objective"].cummin() - lowest).iloc[kept])
    return pd.concat(thinned)[["solver", "iteration", "seconds", "gap", "converged"]]


def claims(folder: Path) -> Iterator[Claim]:
    """Whether the simulations move as the theory says. They illustrate it and prove nothing."""
    window, sample = (pd.read_csv(folder / f"{name}.csv") for name in ("window", "sample"))
    for source, method in [("Lemma 1", ORACLE), ("Theorem 1", RST)]:
        yield _falls(f"{source}: the slack's error", window, "times", "slack_error", method)
        yield _falls(f"{source}: the surface's error", sample, "locations", "surface_error", method)
        yield _falls(f"{source}: the curves' error", sample, "locations", "curve_error", method)
    distance = "Theorem 1: the distance to the oracle"
    yield _falls(distance, sample, "locations", "oracle_distance", RST)
    yield _selection(sample[sample["method"] == RST].sort_values("locations"))
    yield from _solvers(pd.read_csv(folder / "solver_timings.csv").groupby("solver").last())


def _oracle(table: pd.DataFrame, seed: int, fit: Callable[..., Fit]) -> tuple[Fit, Fit]:
    """The oracle's fit, which is its own benchmark."""
    found = fit(table, weights=oracle_weights(table))
    return found, found


def _robust(table: pd.DataFrame, seed: int, fit: Callable[..., Fit]) -> tuple[Fit, Fit]:
    """RST-GAM's fit and, as its benchmark, the oracle's at the same roughness."""
    found = fit(table, seed=seed)
    return found, fit(table, weights=oracle_weights(table), roughness=found.roughness, sparsity=1)


def _score(fits: tuple[Fit, Fit], table: pd.DataFrame) -> dict[str, float]:
    scores = score_fit(fits[0], table)
    return {
        "slack_error": scores["slack_error"],
        "surface_error": scores["mise_beta_identified"] ** 0.5,
        "curve_error": sum(v**0.5 for name, v in scores.items() if name.startswith("mise_alpha")),
        "oracle_distance": np.mean(np.log(fits[0].fitted / fits[1].fitted) ** 2) ** 0.5,
        **{name: scores[name] for name in ("exact_set", "fpr", "fnr", "converged")},
        **{name: scores[name] for name in ("roughness", "sparsity")},
    }


def _falls(what: str, summary: pd.DataFrame, size: str, error: str, method: str) -> Claim:
    """The bounds are limits, and the smallest sizes can flatter a slope. So two are judged."""
    rows = summary[summary["method"] == method].sort_values(size)
    slopes = [_slope(part, size, error) for part in (rows, larger_half(rows, size))]
    holds = all(slope < min(-2 * spread, BOUNDS[size] + 2 * spread) for slope, spread in slopes)
    return Claim(
        f"{what} falls with more {size} ({method})",
        f"A bound of log-log slope {BOUNDS[size]}",
        "Slope {:.2f} ± {:.2f} over all sizes, {:.2f} ± {:.2f} over the larger half".format(
            *np.ravel(slopes)
        ),
        f"Both slopes are below 0 by two standard errors, and not above {BOUNDS[size]} by two",
        holds
        if rows["replicates"].min() >= FEWEST_REPLICATES and np.isfinite(slopes).all()
        else None,
        kind="theorem",
        changed="It had one slope, between two sizes.",
    )


def _slope(rows: pd.DataFrame, size: str, error: str) -> tuple[float, float]:
    """The least squares slope of the logs, and its Monte Carlo standard error."""
    x, means = np.log(rows[size]) - np.log(rows[size]).mean(), rows[error].where(rows[error] > 0)
    weights = x / (x**2).sum()
    return weights @ np.log(means), float(np.linalg.norm(weights * rows[f"{error}_se"] / means))


def _selection(rows: pd.DataFrame) -> Claim:
    first, last = rows.iloc[0], rows.iloc[-1]
    margin = 2 * np.hypot(first["exact_set_se"], last["exact_set_se"])
    holds = last["exact_set"] >= 0.9 and last["exact_set"] - first["exact_set"] > margin
    return Claim(
        "Theorem 1: the flagged set becomes exactly the true one",
        "With a probability that tends to 1",
        ", ".join(f"{row.exact_set:.0%} at {row.locations:,}" for row in rows.itertuples()),
        "In 90% of replicates at the most locations: two standard errors more than at the fewest",
        holds=bool(holds) if rows["replicates"].min() >= FEWEST_REPLICATES else None,
        kind="theorem",
    )


def _solvers(last: pd.DataFrame) -> Iterator[Claim]:
    plain, fast = last.loc["pgd"], last.loc["accelerated"]
    yield Claim(
        "Proposition 1: Algorithm 1 converges to the minimum",
        "Always",
        f"{'Converged' if plain['converged'] else 'Not converged'} on one problem",
        "It meets the optimality conditions, within 1e-6 of the lowest objective of three solvers",
        holds=bool(plain["converged"] and plain["gap"] < 1e-6),
        kind="theorem",
    )
    yield Claim(
        "Proposition 1: Algorithm 1's objective gap is at most C / k",
        "For some C",
        f"{plain['iteration']:,} steps are drawn beside the line C / k",
        "Needs the constant: any finite run meets the bound for some C",
        holds=None,
        kind="theorem",
    )
    yield Claim(
        "Momentum speeds Algorithm 1 up",
        "Stated",
        f"{fast['iteration']:,} steps against {plain['iteration']:,}, on one problem",
        "It converges, in at most half of the steps",
        holds=bool(fast["converged"] and 2 * fast["iteration"] <= plain["iteration"]),
    )
