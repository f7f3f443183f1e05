"""The benchmark's cases. Each makes one measurement of ours and, for a ratio, one of the other."""

import subprocess
import sys
import time
import tracemalloc
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cache, partial
from typing import Any

import numpy as np
import pandas as pd
from scipy import special

import rstgam
from benchmarks.peers import Missing, bam_predictions, bam_seconds, glum_solve
from rstgam import core
from rstgam.interface.fit import Fit
from rstgam.studies import horseshoe, us
from rstgam.studies.us.fitting import fit_counties
from rstgam.tables import geography

LARGE_FIT = """
import resource, sys, rstgam
from rstgam.studies import horseshoe
table = horseshoe.simulate(0, locations=100_000, times=7, outliers=2500)
assert rstgam.fit(table, **horseshoe.COLUMNS, degree=2).converged
peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss
print(peak / 2 ** (30 if sys.platform == "darwin" else 20))
"""
PLAINS = ["KS", "ND", "NE", "SD"]  # some 300 counties, most of them without a case on most days
SPARSE_WEEKS = pd.date_range("2020-04-01", periods=6, freq="7D")
SPARSE_COVARIATES = ["Affluence", "Disadvantage", "RUrban", "RHL", "Pop", "ROld", "AccInfected"]
PENALTIES: dict[str, Any] = {"roughness": 2.0, "sparsity": 20.0}
IMPORT = """
from time import perf_counter
start = perf_counter()
from rstgam import fit
print(perf_counter() - start)
"""


@dataclass(frozen=True)
class Case:
    """``measure`` gives ours and the other's (None if there is none)."""

    work: str
    unit: str
    measure: Callable[[], tuple[float, float | None]]
    slow: bool = False  # measured once


def cases() -> list[Case]:
    """Every case, in the order of the docs."""
    found = [
        Case(f"{name}, {tuning} tuning / bam", "s", partial(measure, tuning))
        for name, measure in [("Study 1 fit", _study_one), ("COVID peak fit", _peak)]
        for tuning in ("auto", "published")
    ]
    found += [
        Case("Sparse US weeks, deviance on counties held out / bam", "", _all_weeks, slow=True),
        Case("Our worst of those weeks, deviance / bam", "", _worst_week, slow=True),
        Case(
            "One solve / the paper's accelerated solver",
            "s",
            partial(_one_solve, partial(_solve, solver="accelerated")),
            slow=True,
        ),
        Case("One solve / glum", "s", partial(_one_solve, partial(glum_solve, **PENALTIES))),
        Case("One solve with a penalty of one's own / the lasso", "s", _own_penalty),
        Case(
            "Study 1, MCP tuned without thinning / the paper's fit, CPU time",
            "s",
            _tuned_mcp,
            slow=True,
        ),
        Case("US spline space, degree 2", "s", partial(_us_space, 2)),
        Case("US spline space, degree 3", "s", partial(_us_space, 3)),
        Case("Default fit, hotspots and clusters, 2,000 locations", "s", _tested),
        Case("COVID peak fit, all defaults", "s", partial(_defaults, False)),
        Case("COVID peak fit, defaults on the US mesh", "s", partial(_defaults, True)),
        Case("COVID peak hotspots, four weeks of history / default fit", "s", _history),
        Case("100,000 locations, memory with `regions()` / the fit's", "MiB", _regions, slow=True),
        Case("A changing category of 1,000 levels / of 10, memory", "MiB", _levels, slow=True),
    ]
    found += [
        Case(
            f"COVID {phase} on the US mesh, degree 3: published / default tuning, CPU time",
            "s",
            partial(_published_cubic, phase),
            slow=True,
        )
        for phase in ("early", "peak")
    ]
    found += [
        Case(f"10 times the {name} / study 1, {cost}", unit, partial(_scaling, meter, **sizes))
        for name, sizes in [
            ("locations", {"locations": 20_000, "outliers": 500}),
            ("window", {"times": 50}),
        ]
        for cost, unit, meter in [("time", "s", _seconds), ("memory", "MiB", _mebibytes)]
    ]
    return [
        *found,
        Case("100,000 locations, 7 times, degree 2", "GiB", partial(_fresh_python, LARGE_FIT)),
        Case("`from rstgam import fit`", "s", partial(_fresh_python, IMPORT)),
    ]


def _timed(
    work: Callable[[], Fit], clock: Callable[[], float] = time.perf_counter
) -> tuple[float, Fit]:
    """A whole fit, with its spline space built anew."""
    geography._shared_space.cache_clear()
    start = clock()
    fit = work()
    seconds = clock() - start
    if not fit.converged:
        raise RuntimeError("A timed fit did not converge.")
    return seconds, fit


def _seconds(work: Callable[[], Fit]) -> float:
    return _timed(work)[0]


def _mebibytes(work: Callable[[], Fit]) -> float:
    tracemalloc.start()
    try:
        _timed(work)
        return tracemalloc.get_traced_memory()[1] / 2**20
    finally:
        tracemalloc.stop()


@cache
def _counties() -> tuple[us.CountyData, pd.DataFrame]:
    try:
        data = us.load()
    except us.DataUnavailable as error:
        raise Missing("the US data are missing") from error
    return data, data.window("peak")


def _study_one(tuning: str) -> tuple[float, float]:
    seconds, fit = _timed(
        partial(horseshoe.fit, horseshoe.simulate(0), tuning=tuning, mesh=horseshoe.mesh())
    )
    return seconds, bam_seconds(fit)


def _peak(tuning: str) -> tuple[float, float]:
    data, table = _counties()
    seconds, fit = _timed(partial(us.fit_window, table, data.mesh, tuning=tuning))
    return seconds, bam_seconds(fit)


@cache
def _held_out(start: pd.Timestamp) -> tuple[float, float]:
    """Poisson's deviance of the counties' totals in this week, in three folds: ours and bam's."""
    week, deviances = _counties()[0].window(start), np.zeros(2)
    week = week[week["fips"].map(us.counties()["state"]).isin(PLAINS)]
    mesh, fold = rstgam.Mesh.around(week[["lon", "lat"]]), pd.factorize(week["fips"])[0] % 3
    for number in range(3):
        known, new = week[fold != number], week[fold == number]
        fit = fit_counties(known, mesh, SPARSE_COVARIATES)
        counts = new.assign(ours=fit.predict(new), bam=bam_predictions(fit, new))
        totals = counts.groupby("fips")[["cases", "ours", "bam"]].sum().to_numpy()
        deviances += 2 * special.kl_div(totals[:, :1], totals[:, 1:]).sum(axis=0)
    return deviances[0], deviances[1]


def _all_weeks() -> tuple[float, float]:
    ours, bams = zip(*map(_held_out, SPARSE_WEEKS), strict=True)
    return sum(ours), sum(bams)


def _worst_week() -> tuple[float, float]:
    return max(map(_held_out, SPARSE_WEEKS), key=lambda deviances: deviances[0] / deviances[1])


def _defaults(us_mesh: bool) -> tuple[float, None]:
    data, table = _counties()
    return _seconds(lambda: fit_counties(table, data.mesh if us_mesh else None)), None


def _tested() -> tuple[float, None]:
    table = horseshoe.simulate(0)

    def tested() -> Fit:
        fit = rstgam.fit(table, **horseshoe.COLUMNS)
        fit.hotspots()
        fit.clusters()
        return fit

    return _seconds(tested), None


def _history() -> tuple[float, float]:
    """The default fit with a history and its hotspots, and the default fit alone."""
    data, table = _counties()

    def tested(history: pd.DataFrame) -> Fit:
        fit = fit_counties(table, None, history=history)
        fit.hotspots()
        return fit

    earlier = data.window(table["date"].min() - pd.Timedelta(days=28), days=28)
    return _seconds(partial(tested, earlier)), _seconds(partial(fit_counties, table, None))


def _published_cubic(phase: str) -> tuple[float, float]:
    data = _counties()[0]
    default = partial(fit_counties, data.window(phase), data.mesh)
    published = partial(default, tuning="published", family="poisson")
    return _timed(published, time.process_time)[0], _timed(default, time.process_time)[0]


def _regions() -> tuple[float, float]:
    """The peak of one solve and its regions, and that of the solve alone."""
    table = horseshoe.simulate(0, locations=100_000)

    def solved() -> Fit:
        return rstgam.Model(table, **horseshoe.COLUMNS, family="poisson").solve()

    def with_regions() -> Fit:
        fit = solved()
        fit.regions()
        return fit

    return _mebibytes(with_regions), _mebibytes(solved)


def _levels() -> tuple[float, float]:
    """One solve at 40,000 rows."""
    table, random = horseshoe.simulate(0, times=20), np.random.default_rng(0)

    def solved(levels: int) -> Fit:
        labelled = table.assign(kind=pd.Categorical(random.integers(levels, size=len(table))))
        return rstgam.Model(
            labelled, **horseshoe.COLUMNS, linear=["kind"], family="poisson"
        ).solve()

    return _mebibytes(partial(solved, 1000)), _mebibytes(partial(solved, 10))


def _us_space(degree: int) -> tuple[float, None]:
    mesh, start = _counties()[0].mesh, time.perf_counter()
    core.SplineSpace(mesh.vertices, mesh.triangles, degree, 1)
    return time.perf_counter() - start, None


def _solve(problem: core.Problem, **options: Any) -> tuple[float, core.Solution]:
    start = time.perf_counter()
    solution = core.solve(problem, **PENALTIES, **options)
    if not solution.converged:
        raise RuntimeError(f"A solve with {options} did not converge.")
    return time.perf_counter() - start, solution


def _one_solve(other: Callable[[core.Problem], tuple[float, core.Solution]]) -> tuple[float, float]:
    """From a cold start, with unit weights."""
    fit = horseshoe.fit(horseshoe.simulate(0), **PENALTIES, folds=0)
    problem = replace(fit.problem)  # without what the fit has cached
    (ours, answer), (theirs, check) = _solve(problem), other(problem)
    np.testing.assert_allclose(answer.objective, check.objective, rtol=1e-9)
    np.testing.assert_allclose(answer.fitted, check.fitted, rtol=1e-3)
    return ours, theirs


class _OwnLasso:
    """The same penalty, known to the solver only by its value and its proximal map."""

    def value(self, slack: np.ndarray) -> float:
        return float(slack.sum())

    def prox(self, slack: np.ndarray, step: float) -> np.ndarray:
        return np.maximum(slack - step, 0)


def _own_penalty() -> tuple[float, float]:
    lasso, own = _one_solve(partial(_solve, penalty=_OwnLasso()))
    return own, lasso


def _tuned_mcp() -> tuple[float, float]:
    """Without thinning any slack may enter, which is the slower case."""
    mcp = core.Concave(lambda slack, sparsity: sparsity * np.maximum(1 - slack / 0.5, 0))
    papers = partial(horseshoe.fit, horseshoe.simulate(0), mesh=horseshoe.mesh())
    ours = partial(papers, folds=0, penalty=mcp)
    return _timed(ours, time.process_time)[0], _timed(papers, time.process_time)[0]


def _scaling(meter: Callable[[Callable[[], Fit]], float], **sizes: Any) -> tuple[float, float]:
    large, small = horseshoe.simulate(0, **sizes), horseshoe.simulate(0)
    return meter(partial(horseshoe.fit, large)), meter(partial(horseshoe.fit, small))


def _fresh_python(code: str) -> tuple[float, None]:
    return float(subprocess.check_output([sys.executable, "-c", code], text=True)), None
