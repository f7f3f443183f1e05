"""The same work in other software: mgcv's bam and glum. Both are optional."""

import shutil
import subprocess
import tempfile
import time
from pathlib import Path

import numpy as np
import pandas as pd
from threadpoolctl import threadpool_info

from rstgam import core
from rstgam.interface.fit import Fit

BAM = """
arguments <- commandArgs(TRUE)
data <- read.csv(arguments[2])
run <- function() mgcv::bam(as.formula(arguments[1]), poisson, data, discrete = TRUE, nthreads = 1)
model <- run()  # the first call also loads packages
cat(system.time(run())[["elapsed"]], length(coef(model)))
"""
BAM_PREDICTIONS = """
library(mgcv)
arguments <- commandArgs(TRUE)
tables <- lapply(arguments[2:3], read.csv, stringsAsFactors = TRUE)
formula <- as.formula(arguments[1])
model <- bam(formula, nb(), tables[[1]], select = TRUE, discrete = TRUE, nthreads = 1)
cat(predict(model, tables[[2]], type = "response"))
"""


class Missing(Exception):
    """A peer or a data set is not there."""


def blas_in_use() -> str:
    """Name the linear algebra of both sides: R's reference BLAS would flatter us."""
    ours = {
        f"{found['internal_api']} {found['version']}"
        for found in threadpool_info()
        if found["user_api"] == "blas"
    }
    theirs = "R is missing"
    if shutil.which("Rscript"):
        theirs = "/".join(Path(_rscript("-e", 'cat(extSoftVersion()[["BLAS"]])').stdout).parts[-2:])
    names = ", ".join(sorted(ours)) or "unknown"
    return f"BLAS of NumPy and SciPy: {names}; of R: {theirs or 'its own'}"


def bam_seconds(like: Fit) -> float:
    """One fit by bam to the rows of ``like``, with a surface and curves of the same dimensions."""
    seconds, coefficients = _bam(BAM, _formula(like), like.data)
    if coefficients != (ours := like.model.design.width):
        raise RuntimeError(f"bam has {coefficients:.0f} coefficients, and we have {ours}.")
    return seconds


def bam_predictions(like: Fit, new: pd.DataFrame) -> list[float]:
    """What bam's negative binomial expects in ``new``, with a random effect of each time too.

    With ``select``, its curves can shrink to nothing, as ours can. It predicts far worse without.
    """
    formula, time = _formula(like) + ' + s(when, bs = "re")', like.columns.time
    tables = (table.assign(when=table[time].astype(str)) for table in (like.data, new))
    return _bam(BAM_PREDICTIONS, formula, *tables)


def _formula(like: Fit) -> str:
    columns = like.columns
    curves = [
        f's({term.name}, bs = "cr", k = {len(term.kept) + 1})' for term in like.model.bases.terms
    ]
    surface = f"s({', '.join(columns.coords)}, k = {like.model.bases.geography.space.dimension})"
    return f"{columns.count} ~ {' + '.join([surface, *curves])}"


def _bam(code: str, formula: str, *tables: pd.DataFrame) -> list[float]:
    """The numbers that R's ``code`` prints, given the formula and a file of each table."""
    if not shutil.which("Rscript") or _rscript("-e", "library(mgcv)").returncode:
        raise Missing("R with mgcv is missing")
    with tempfile.TemporaryDirectory() as name:
        script, files = Path(name, "bam.R"), [f"{name}/{i}.csv" for i in range(len(tables))]
        script.write_text(code)
        for table, file in zip(tables, files, strict=True):
            table.to_csv(file, index=False)
        done = _rscript(str(script), formula, *files)
    if done.returncode:
        raise RuntimeError(f"bam failed: {done.stderr}")
    return list(map(float, done.stdout.split()))


def glum_solve(
    problem: core.Problem, roughness: float, sparsity: float
) -> tuple[float, core.Solution]:
    """The time and the answer of glum at the loosest tolerance that meets our optimality check."""
    try:
        from glum import GeneralizedLinearRegressor
        from tabmat import CategoricalMatrix, DenseMatrix, SplitMatrix
    except ImportError as error:
        raise Missing("glum is missing") from error
    design = problem.design
    zeros = np.zeros(design.groups.count)
    matrix = SplitMatrix([DenseMatrix(design.toarray()), CategoricalMatrix(problem.groups)])
    for tolerance in 10.0 ** np.arange(-5, -13, -1):
        model = GeneralizedLinearRegressor(
            family="poisson",
            fit_intercept=False,
            alpha=2 / design.rows,  # glum averages the loss, and gives each penalty half of alpha
            l1_ratio=0.5,
            P1=np.append(np.zeros(design.width), zeros + sparsity),
            P2=np.append(roughness * problem.roughness_matrix.diagonal(), zeros),
            lower_bounds=np.append(np.full(design.width, -np.inf), zeros),
            gradient_tol=tolerance,
            max_iter=1000,
        )
        start = time.perf_counter()
        model.fit(matrix, problem.counts, offset=np.log(problem.exposure))
        seconds = time.perf_counter() - start
        coefficients, slack = np.split(model.coef_, [design.width])
        point = core.evaluate(problem, coefficients, slack, roughness, sparsity)
        if point.converged:
            return seconds, point
    raise RuntimeError("glum did not reach the optimality tolerance.")


def _rscript(*arguments: str) -> subprocess.CompletedProcess[str]:
    return subprocess.run(["Rscript", *arguments], capture_output=True, text=True)
