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
from rstgam.studies.tasks import run_tasks

Scenario = Callable[[int], pd.DataFrame]
Method = Callable[[pd.DataFrame, int], Any]
Score = Callable[[Any, pd.DataFrame], Mapping[str, float]]
TABULATED: Any = (ConvergenceWarning, OverdispersionWarning)  # in a study, these become columns


def score_fit(fit: Fit, table: pd.DataFrame) -> dict[str, float]:
    """The errors of ``fit``, given ``true_surface``, ``true_slack`` and each ``true_<covariate>``.

    ``mise_beta`` is the paper's: against the true surface as given. Fitted curves are centred, so
    the fitted surface also holds the true curves' means; ``mise_beta_identified`` allows for that.
    ``mise_alpha<k>`` is over all rows, against the k-th true curve centred over them.
    ``slack_error`` is the Euclidean distance. ``warned`` is whether the fit gave any warning.
    ``roughness`` and ``sparsity`` are the penalties that it chose.
    """
    found = fit.locations
    truth = table.groupby(fit.columns.location)[["true_surface", "true_slack"]].first()
    if not found.index.equals(truth.index):
        raise InputError("To be scored, a fit must cover every location of the simulated table.")
    curves = table[[f"true_{name}" for name in fit.smooth]].to_numpy().T
    means = curves.mean(axis=1, keepdims=True)
    curve_errors = fit.effects(table)[list(fit.smooth)].to_numpy().T - (curves - means)
    true_surface, true_slack = truth.to_numpy().T
    surface_error = found["surface"].to_numpy() - true_surface
    planted, flagged = true_slack != 0, found["flagged"].to_numpy()
    return {
        "mise_beta": np.mean(surface_error**2),
        "mise_beta_identified": np.mean((surface_error - means.sum()) ** 2),
        **{f"mise_alpha{k}": np.mean(error**2) for k, error in enumerate(curve_errors, 1)},
        "slack_error": float(np.linalg.norm(found["slack"].to_numpy() - true_slack)),
        "fpr": np.nan if planted.all() else flagged[~planted].mean(),
        "fnr": (~flagged[planted]).mean() if planted.any() else np.nan,
        "exact_set": int((flagged == planted).all()),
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
    workers, scheduler, cache
        As in ``run_tasks``.
    """
    numbers = replicate_numbers(replicates)
    if not (scenarios and methods):
        raise InputError("A comparison needs at least one scenario and one method.")
    tasks = [
        {"name": name, "scenario": scenario, "replicate": number}
        for name, scenario in scenarios.items()
        for number in numbers
    ]
    run = partial(_replicate, methods=dict(methods), score=score)
    done = run_tasks(
        run, tasks, workers=workers, scheduler=scheduler, cache=cache, label="replicates"
    )
    return pd.DataFrame([row for rows in done for row in rows])


def summarise(rows: pd.DataFrame, by: Sequence[str] = ("scenario", "method")) -> pd.DataFrame:
    """Each score's mean over replicates, followed by its Monte Carlo standard error (``_se``)."""
    labels = [name for name in ["replicate", "seed", "roughness", "sparsity"] if name not in by]
    groups = rows.drop(columns=labels, errors="ignore").groupby(list(by), sort=False)
    means, errors = groups.mean(numeric_only=True), groups.sem(numeric_only=True)
    columns = {"replicates": groups.size()}
    for name in means:
        columns |= {name: means[name], f"{name}_se": errors[name]}
    return pd.DataFrame(columns).reset_index()


def grid_ends(picks: pd.Series, grid: ArrayLike) -> dict[str, int]:
    """How many of the chosen penalties are the lowest of their ``grid``, and the highest."""
    ends = {"lowest": np.min(grid), "highest": np.max(grid)}
    return {end: int(np.isclose(picks, value, atol=0).sum()) for end, value in ends.items()}


def _replicate(
    name: str, scenario: Scenario, replicate: int, methods: Mapping[str, Method], score: Score
) -> list[dict[str, Any]]:
    seed = seed_for(name, replicate)
    table, rows = scenario(seed), []
    for label, method in methods.items():
        with warnings.catch_warnings(action="ignore", category=TABULATED):
            fit = method(table.copy(), seed_for(seed, "method"))
        labels = {"scenario": name, "replicate": replicate, "seed": seed, "method": label}
        rows.append({**labels, **score(fit, table)})
    return rows
