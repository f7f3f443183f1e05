"""Score the hotspot test, the published rule and the bands against the truth."""

import warnings
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any

import pandas as pd

import rstgam
from rstgam.studies import horseshoe
from rstgam.studies.calibration.data import CURVES, NOISES, simulate
from rstgam.studies.evidence import Recomputed
from rstgam.studies.seeds import seed_for

FDR, LEVEL = 0.05, 0.95
OURS = "hotspots()"
KEYS = ["design", "noise", "hotspots", "replicate"]
DESIGNS = {
    name: {
        "locations": locations,
        "scale": scale,
        "hotspots": hotspots,
        "noises": list(NOISES)[:noises],
        "replicates": 50,
    }
    for name, locations, scale, hotspots, noises in [
        ("2,000 locations", 2000, 10, 50, 7),
        ("low counts", 2000, 0.2, 50, 4),
        ("100 locations", 100, 10, 5, 4),
    ]
}
TARGETS = {
    "false_share": (0, 0.10),
    "power": (0.90, 1),
    "false_flags": (0, 0.5),
    "coverage": (0.90, 0.99),
}


def replicate(
    design: str, noise: str, locations: int, scale: float, hotspots: int, replicate: int
) -> dict[str, Any]:
    """Score the default fit's test and bands, and the published rule, on one data set."""
    seed = seed_for("calibration", noise, locations, float(scale), hotspots, replicate)
    table = simulate(seed, noise, locations, scale, hotspots)
    model: dict[str, Any] = {
        **horseshoe.COLUMNS,
        "smooth": CURVES,
        "mesh": horseshoe.mesh(),
        "seed": seed,
    }
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", rstgam.OverdispersionWarning)
        warnings.simplefilter("ignore", rstgam.ConvergenceWarning)  # reported in the row
        ours = rstgam.fit(table, **model)
        paper = rstgam.fit(table, **model, degree=2, family="poisson", tuning="published", folds=2)
    planted = table.groupby("location")["planted"].first()
    flags = {
        "": planted[ours.hotspots(FDR).index],
        "published_": planted[paper.locations["flagged"]],
    }
    row: dict[str, Any] = dict(zip(KEYS, (design, noise, hotspots, replicate), strict=True))
    row |= {"seed": seed, "mean_count": table["count"].mean(), "family": ours.family}
    for rule, flagged in flags.items():
        row |= {f"{rule}true": int(flagged.sum()), f"{rule}false": int((~flagged).sum())}
    covered = sum(_covers(ours, name) for name in CURVES)
    return row | {"covered": covered, "converged": ours.converged and paper.converged}


def tasks(designs: Mapping[str, Mapping[str, Any]]) -> list[dict[str, Any]]:
    """The arguments of ``replicate``: each design under each noise, with and without hotspots."""
    return [
        {
            "design": name,
            "noise": noise,
            "locations": design["locations"],
            "scale": design["scale"],
            "hotspots": hotspots,
            "replicate": number,
        }
        for name, design in designs.items()
        for noise in design["noises"]
        for hotspots in (design["hotspots"], 0)
        for number in range(design["replicates"])
    ]


def summarise(replicates: pd.DataFrame) -> pd.DataFrame:
    """Each measure's mean and Monte Carlo standard error, by design, noise and rule."""
    rows = []
    for (design, noise), runs in replicates.groupby(["design", "noise"], sort=False):
        some, none = runs[runs["hotspots"] > 0], runs[runs["hotspots"] == 0]
        for rule, prefix in [(OURS, ""), ("published", "published_")]:
            true, false = some[f"{prefix}true"], some[f"{prefix}false"]
            measures = {
                "false_share": false / (true + false).clip(lower=1),
                "power": true / some["hotspots"],
                "false_flags": none[f"{prefix}false"],
            }
            if not prefix:
                measures["coverage"] = runs["covered"] / len(CURVES)
            row = {"design": design, "noise": noise, "rule": rule, "replicates": len(some)}
            for name, values in measures.items():
                row |= {name: values.mean(), f"{name}_se": values.sem()}
            missed = [
                name for name in measures if not TARGETS[name][0] <= row[name] <= TARGETS[name][1]
            ]
            rows.append(row | {"targets_missed": ", ".join(missed) or "none"})
    table = pd.DataFrame(rows)
    return table[[*table.columns.drop("targets_missed"), "targets_missed"]]


def recheck(folder: Path, parameters: dict[str, Any]) -> Iterator[Recomputed]:
    """Rerun three stored data sets, and rebuild the summary from the stored rows."""
    every = tasks(parameters["designs"])
    rows = [replicate(**task) for task in every[:: -(-len(every) // 3)]]
    yield Recomputed("replicates.csv", pd.DataFrame(rows), KEYS)
    yield Recomputed("calibration.csv", summarise(pd.read_csv(folder / "replicates.csv")), ())


def _covers(fit: rstgam.Fit, name: str) -> bool:
    band, true_curve = fit.curve(name, LEVEL), horseshoe.CURVES[name]
    truth = true_curve(band["x"].to_numpy()) - true_curve(fit.data[name].to_numpy()).mean()
    return bool(((band["lower"] <= truth) & (truth <= band["upper"])).all())
