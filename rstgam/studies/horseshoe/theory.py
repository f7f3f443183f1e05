"""Simulations of the paper's Lemma 1, Theorem 1 and Proposition 1."""

from collections.abc import Iterator, Sequence
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from rstgam.result import Fit
from rstgam.studies.evidence import Claim, Recomputed
from rstgam.studies.horseshoe.data import mesh, simulate
from rstgam.studies.horseshoe.methods import fit, oracle
from rstgam.studies.scoring import compare, score_fit, summarise
from rstgam.studies.seeds import seed_for

OUTLIERS = 20
ORACLE, TUNED, FIXED = "oracle", "RST-GAM, sparsity by BIC", "RST-GAM, sparsity 2 log n"
SIZE = ["locations", "times", "method"]


def refinement(locations: int) -> dict[str, Any]:
    """Cubic splines whose triangles and knot spacing both shrink like n to the power -1/5."""
    growth = (locations / 500) ** 0.2
    return {"degree": 3, "mesh": mesh(round(40 * growth**2)), "knots": round(3 * growth)}


def errors(
    sizes: Sequence[tuple[int, int]], replicates: int | Sequence[int], **where: Any
) -> pd.DataFrame:
    """Score the oracle and RST-GAM at each (locations, times); ``where`` goes to ``compare``."""
    names = {f"{n} locations, {times} times": (n, times) for n, times in sizes}
    scenarios = {
        name: partial(simulate, locations=n, times=times, outliers=OUTLIERS)
        for name, (n, times) in names.items()
    }
    methods = {name: partial(_beside_oracle, method=name) for name in (ORACLE, TUNED, FIXED)}
    rows = compare(scenarios, methods, replicates, score=_score, **where)
    rows.insert(1, "locations", rows["scenario"].map(lambda name: names[name][0]))
    rows.insert(2, "times", rows["scenario"].map(lambda name: names[name][1]))
    return rows


def rate(summary: pd.DataFrame, size: str, error: str) -> pd.Series:
    """Each method's slope of log mean ``error`` against log ``size``."""
    logs = np.log(summary.set_index("method")[[size, error]].where(lambda values: values > 0))
    return logs.groupby("method", sort=False).apply(lambda x: x[size].cov(x[error]) / x[size].var())


def solver_run(solver: str, locations: int) -> pd.DataFrame:
    """The objective and the time after each step of ``solver``, on one problem from cold."""
    seed = seed_for("solvers", locations)
    table = simulate(seed, locations=locations, times=3, outliers=locations // 25, shift=10)
    fixed = {"roughness": 1, "sparsity": 8, "folds": 0}
    result = fit(table, mesh=mesh(30), knots=1, solver=solver, **fixed)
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
    for source, method in [("Lemma 1", ORACLE), ("Theorem 1", TUNED)]:
        yield _falls(f"{source}: the slack's error", window, "times", "slack_error", method)
        yield _falls(f"{source}: the surface's error", sample, "locations", "surface_error", method)
        yield _falls(f"{source}: the curves' error", sample, "locations", "curve_error", method)
    distance = "Theorem 1: the distance to the oracle"
    yield _falls(distance, sample, "locations", "oracle_distance", TUNED)
    largest = sample[sample["locations"] == sample["locations"].max()].set_index("method")
    for method in (TUNED, FIXED):
        share, n = largest.loc[method, ["exact_set", "locations"]]
        note = (
            "The theorem is about a sparsity that meets its assumptions, which the paper leaves "
            "to a supplement that we lack. BIC charges log N for a slack, and among n locations "
            "the largest chance gain is about 2 log n."
        )
        yield Claim(
            f"Theorem 1: the flagged set becomes exactly the true one ({method})",
            "probability tends to 1",
            f"{share:.0%} of replicates at {n:,.0f} locations",
            "at least 90% at the largest size",
            holds=bool(share >= 0.9),
            note=note if share < 0.9 and method == TUNED else "",
        )


def recheck(folder: Path, parameters: dict[str, Any]) -> Iterator[Recomputed]:
    """Rerun a replicate at the two smallest sizes of each study, and rebuild the summaries."""
    studies = {
        "window": [(parameters["window_locations"], times) for times in parameters["windows"]],
        "sample": [(n, parameters["sample_times"]) for n in parameters["sample_sizes"]],
    }
    for name, sizes in studies.items():
        file = f"{name}_replicates.csv"
        yield Recomputed(file, errors(sorted(sizes)[:2], 1), ["scenario", "replicate", "method"])
        yield Recomputed(f"{name}.csv", summarise(pd.read_csv(folder / file), SIZE))


def _beside_oracle(table: pd.DataFrame, seed: int, method: str) -> tuple[Fit, Fit]:
    """A method's fit, and the oracle's at the same roughness."""
    n = table["location"].nunique()
    options = {**refinement(n), "tuning": "auto"}
    if method == ORACLE:
        found = oracle(table, **options)
        return found, found
    found = fit(table, seed, sparsity=2 * np.log(n) if method == FIXED else "auto", **options)
    return found, oracle(table, roughness=found.roughness, sparsity=1, **options)


def _score(fits: tuple[Fit, Fit], table: pd.DataFrame) -> dict[str, float]:
    scores = score_fit(fits[0], table)
    found, best = (np.log(each.predict(table, slack=True)) for each in fits)
    return {
        "slack_error": scores["slack_error"],
        "surface_error": scores["mise_beta_identified"] ** 0.5,
        "curve_error": sum(v**0.5 for name, v in scores.items() if name.startswith("mise_alpha")),
        "oracle_distance": ((found - best) ** 2).mean() ** 0.5,
        **{name: scores[name] for name in ("exact_set", "fpr", "fnr", "converged")},
    }


def _falls(what: str, summary: pd.DataFrame, size: str, error: str, method: str) -> Claim:
    rows = summary[summary["method"] == method].sort_values(size)
    first, last = rows.iloc[0], rows.iloc[-1]
    margin = 2 * np.hypot(first[f"{error}_se"], last[f"{error}_se"])
    return Claim(
        f"{what} falls with more {size} ({method})",
        "bound of slope -0.5" + " plus a penalty term" * (method != ORACLE)
        if size == "times"
        else "tends to 0",
        f"{first[error]:.2g} at {first[size]:,} to {last[error]:.2g} at {last[size]:,}; "
        f"log-log slope {rate(rows, size, error)[method]:.2f}",
        "falls by over 2 standard errors from the smallest size to the largest",
        holds=None if np.isnan(margin) else bool(first[error] - last[error] > margin),
    )
