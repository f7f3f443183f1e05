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
ORACLE, RST = "oracle", "RST-GAM"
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
    rows = compare(scenarios, {ORACLE: _oracle, RST: _robust}, replicates, score=_score, **where)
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
    fixed: dict[str, Any] = {
        "smooth": ["x1", "x2", "x3"],
        "roughness": 10,
        "sparsity": 2,
        "folds": 0,
    }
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
    for source, method in [("Lemma 1", ORACLE), ("Theorem 1", RST)]:
        yield _falls(f"{source}: the slack's error", window, "times", "slack_error", method)
        yield _falls(f"{source}: the surface's error", sample, "locations", "surface_error", method)
        yield _falls(f"{source}: the curves' error", sample, "locations", "curve_error", method)
    distance = "Theorem 1: the distance to the oracle"
    yield _falls(distance, sample, "locations", "oracle_distance", RST)
    rows = sample[sample["method"] == RST].sort_values("locations")
    yield Claim(
        "Theorem 1: the flagged set becomes exactly the true one",
        "probability tends to 1",
        ", ".join(f"{row.exact_set:.0%} at {row.locations:,}" for row in rows.itertuples()),
        "at least 90% of replicates at the most locations",
        holds=bool(rows["exact_set"].iloc[-1] >= 0.9),
    )
    steps = pd.read_csv(folder / "solver_timings.csv").query("solver == 'pgd'")
    scaled = steps.set_index("iteration")["gap"].pipe(lambda gap: gap * gap.index)
    yield Claim(
        "Proposition 1: Algorithm 1's objective gap is at most C / k",
        "for some C",
        f"k times the gap peaks at k = {scaled.idxmax():,}, of {scaled.index[-1]:,} steps",
        "k times the gap ends under a tenth of its peak",
        holds=bool(scaled.iloc[-1] < scaled.max() / 10),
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


def _oracle(table: pd.DataFrame, seed: int) -> tuple[Fit, Fit]:
    """The oracle's fit, which is its own benchmark."""
    found = oracle(table, **refinement(table["location"].nunique()), tuning="auto")
    return found, found


def _robust(table: pd.DataFrame, seed: int) -> tuple[Fit, Fit]:
    """RST-GAM's fit and, as its benchmark, the oracle's at the same roughness."""
    options = {**refinement(table["location"].nunique()), "tuning": "auto"}
    found = fit(table, seed, **options)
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
