"""The paper's second study: simulated counts on the US counties, with planted outliers.

The paper shows its true functions only as pictures, so those here are our own.
"""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from rstgam import Fit, Mesh
from rstgam.studies.horseshoe.data import check_sizes
from rstgam.studies.seeds import seed_for
from rstgam.studies.us.fitting import PAPER, curve_table, describe, fit_counties

CURVES: dict[str, Callable[[pd.Series], pd.Series]] = {  # of the covariate rescaled to 0..1
    "Affluence": lambda u: np.sin(2 * np.pi * u) / 2,
    "Gini": lambda u: 4 * (u - 0.5) ** 2,
    "RUrban": lambda u: u,
    "RHealCov": lambda u: -np.cos(np.pi * u) / 2,
    "Pop": lambda u: 2 * u**2,
    "ROld": lambda u: -u,
}
SUFFIXES = {"RST-GAM": "rst", "NST-GAM": "nst"}
PAPER_FIT = partial(fit_counties, smooth=list(CURVES), **PAPER)
SLACKS = {"RST-GAM": "positive", "NST-GAM": "none"}


@dataclass(frozen=True)
class Draw:
    """One simulated data set, fitted by both methods.

    ``score`` is its row of Table 2; ``missed_at_extreme`` counts the missed outliers that have a
    covariate's lowest or highest value. ``surfaces`` (county by method, and "truth"), ``outliers``
    (by county: planted, flagged) and ``curves`` (long) are what the figures show.
    """

    score: dict[str, Any]
    surfaces: pd.DataFrame
    outliers: pd.DataFrame
    curves: pd.DataFrame


def true_surface(counties: pd.DataFrame) -> pd.Series:
    """The surface beta at each county."""
    return 1 + np.sin((counties["lon"] + 95) / 12) * np.cos((counties["lat"] - 38) / 10)


def true_curve(counties: pd.DataFrame, name: str, x: pd.Series) -> pd.Series:
    """The curve of covariate ``name`` at ``x``, centred over the counties."""
    low, width = counties[name].min(), np.ptp(counties[name])
    return CURVES[name]((x - low) / width) - CURVES[name]((counties[name] - low) / width).mean()


def simulate(
    counties: pd.DataFrame, seed: int, outliers: int = 200, shift: float = 200, times: int = 5
) -> pd.DataFrame:
    """Poisson ``cases`` by county and ``date``, with ``shift`` added to each ``planted`` mean."""
    check_sizes(len(counties), times, outliers, shift)
    rng = np.random.default_rng(seed)
    planted = rng.permutation(len(counties)) < outliers
    effects = sum(true_curve(counties, name, counties[name]) for name in CURVES)
    mean = np.exp(true_surface(counties) + effects) + shift * planted
    days = [
        counties.assign(date=time, planted=planted, cases=rng.poisson(mean))
        for time in range(1, times + 1)
    ]
    return pd.concat(days).reset_index()


def run_draw(
    counties: pd.DataFrame,
    mesh: Mesh,
    draw: int,
    outliers: int = 200,
    shift: float = 200,
    times: int = 5,
    tuning: str = "published",
    fit: Callable[..., Fit] = PAPER_FIT,
) -> Draw:
    """Simulate data set number ``draw``, and fit it by both methods.

    Each is ``fit(table, mesh, slack=, tuning=, seed=)``.
    """
    seed = seed_for("synthetic_us", outliers, shift, times, draw)
    table = simulate(counties, seed, outliers, shift, times)
    options = {"tuning": tuning, "seed": seed_for("thinning", seed)}
    fits = {name: fit(table, mesh, slack=slack, **options) for name, slack in SLACKS.items()}
    surfaces = pd.DataFrame({name: fit.locations["surface"] for name, fit in fits.items()})
    surfaces.insert(0, "truth", true_surface(counties))
    found = table.groupby("fips")[["planted"]].first().join(fits["RST-GAM"].locations["flagged"])

    planted, flagged = found["planted"], found["flagged"]
    extreme = counties[list(CURVES)].rank().isin([1, len(counties)]).any(axis=1)
    score = {
        "draw": draw,
        "outliers": outliers,
        "shift": shift,
        "times": times,
        "seed": seed,
        "true_positive": (planted & flagged).sum(),
        "false_positive": (~planted & flagged).sum(),
        "false_negative": (planted & ~flagged).sum(),
        "true_negative": (~planted & ~flagged).sum(),
        "missed_at_extreme": (planted & ~flagged & extreme).sum(),
    }
    for method, suffix in SUFFIXES.items():
        errors = {"beta": surfaces[method] - surfaces["truth"]}
        for name, effect in fits[method].effects(counties).items():
            errors[name] = effect - true_curve(counties, name, counties[name])
        score |= {f"mise_{name}_{suffix}": np.mean(error**2) for name, error in errors.items()}
    for column in ["converged", "tuning_converged"]:
        score[column] = all(describe(fit)[column] for fit in fits.values())
    score |= {f"roughness_{suffix}": fits[name].roughness for name, suffix in SUFFIXES.items()}
    score["sparsity_rst"] = fits["RST-GAM"].sparsity

    curves = {name: curve_table(fit) for name, fit in fits.items()}
    grid = curves["RST-GAM"]
    truth = grid.groupby("covariate")["x"].transform(lambda x: true_curve(counties, x.name, x))
    long = pd.concat({"truth": grid.assign(estimate=truth)} | curves, names=["method"])
    return Draw(score, surfaces, found, long.reset_index("method").reset_index(drop=True))


def misses_note(scores: pd.DataFrame) -> str:
    """Say how many outliers the draws missed, and how many of them a curve could absorb."""
    missed, extreme = scores[["false_negative", "missed_at_extreme"]].sum()
    if not missed:
        return "No draw missed an outlier."
    return (
        f"{(scores['false_negative'] > 0).sum()} of {len(scores)} draws missed {missed} outliers "
        f"in all. {extreme} of those have a covariate's lowest or highest value, where the "
        "unpenalized curve can bend to meet them."
    )


def spread_table(scores: pd.DataFrame) -> pd.DataFrame:
    """The mean, standard deviation and range of each measure over the draws' ``scores``."""
    measures = scores.filter(regex="^(true_|false_|mise_)")
    return (
        measures.agg(["mean", "std", "min", "median", "max"]).T.rename_axis("measure").reset_index()
    )
