"""Score the tests, the published rule and the bands against the truth."""

import re
import warnings
from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

import rstgam
from rstgam.studies import horseshoe
from rstgam.studies.calibration.data import CURVES, simulate
from rstgam.studies.seeds import seed_for

FDR, LEVEL = 0.05, 0.95
OURS, CLUSTERS, PUBLISHED = "hotspots()", "clusters()", "published"
KEYS = ["design", "noise", "hotspots", "replicate"]
TARGETS = {
    "false_share": (0, 0.10),
    "power": (0.90, 1),
    "false_flags": (0, 0.5),
    "false_clusters": (0, 0.5),
    "coverage": (0.90, 0.99),
}


def replicate(
    design: str,
    noise: str,
    locations: int,
    scale: float,
    hotspots: int,
    replicate: int,
    boundary: bool = False,
    **extras: Any,
) -> dict[str, Any]:
    """Score the default tests on one data set; ``extras`` are ``simulate``'s last arguments.

    Without extras, the published rule is scored too and, if there are hotspots, the default fit's
    bands. The published rule is always given the horseshoe's mesh, and ours only for ``boundary``.
    """
    seed = seed_for("calibration", noise, locations, float(scale), hotspots, replicate)
    rows = simulate(seed, noise, locations, scale, hotspots, **extras)
    table, past = rows[rows["time"] >= 0], rows[rows["time"] < 0]
    outbreak = table.groupby("location")["outbreak"].first()
    row: dict[str, Any] = dict(zip(KEYS, (design, noise, hotspots, replicate), strict=True))
    row |= {"seed": seed, "mean_count": table["count"].mean()}

    model: dict[str, Any] = {**horseshoe.COLUMNS, "smooth": CURVES}
    if "density" in table:
        model["smooth"] = [*CURVES, "density"]
    model["linear"] = ["closed"] if "closed" in table else []
    model["mesh"] = horseshoe.mesh() if boundary else None
    if "upper" in table:
        model["upper"], row["masked_share"] = "upper", table["upper"].notna().mean()
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", rstgam.DataWarning)  # those of the test are in the row
        warnings.simplefilter("ignore", rstgam.OverdispersionWarning)
        warnings.simplefilter("ignore", rstgam.ConvergenceWarning)  # reported in the row
        if hotspots and not extras:
            ours = rstgam.fit(table, **model, seed=seed)
            row["covered"] = sum(_covers(ours, name) for name in CURVES)
        else:  # the tests do not depend on the penalties, so one solve will do
            ours = rstgam.Model(table, **model, slack="none", history=past).solve()
        row |= {"family": ours.family, "converged": ours.converged}
        if not extras:
            model |= {"mesh": horseshoe.mesh(), "degree": 2, "family": "poisson", "seed": seed}
            paper = rstgam.fit(table, **model, tuning="published", folds=2)
            row |= _tally("published_", outbreak[paper.locations["flagged"]].to_numpy())
            row["converged"] &= paper.converged

        if extras.get("grouped"):
            zones = ours.clusters(FDR)["locations"]
            return row | _tally("cluster_", np.array([outbreak[zone].max() for zone in zones]))
        if not hotspots:
            row["false_clusters"] = len(ours.clusters(FDR))
        row |= _tally("", outbreak[ours.hotspots(FDR).index].to_numpy())

    text = " ".join(ours.warnings)
    named = " ".join(re.findall(r"miss a tripling in (.*?)\.", text)).split(", ")
    row["named"] = int(outbreak[outbreak.index.astype(str).isin(named)].gt(0).sum())
    return row | {"tails_warned": int("heavier tails" in text)}


def tasks(designs: Mapping[str, Mapping[str, Any]]) -> list[dict[str, Any]]:
    """The arguments of ``replicate``: each design under each noise, with and without hotspots."""
    return [
        {key: value for key, value in design.items() if key not in ("noises", "replicates")}
        | {"design": name, "noise": noise, "hotspots": hotspots, "replicate": number}
        for name, design in designs.items()
        for noise in design["noises"]
        for hotspots in (design["hotspots"], 0)[: 2 - _only_planted(design)]
        for number in range(design["replicates"])
    ]


def summarise(replicates: pd.DataFrame) -> pd.DataFrame:
    """Each measure's mean and Monte Carlo standard error, by design, noise and rule."""
    rows = []
    for (design, noise), runs in replicates.groupby(["design", "noise"], sort=False):
        runs = runs.dropna(axis=1, how="all")
        some, none = runs[runs["hotspots"] > 0], runs[runs["hotspots"] == 0]
        for rule, prefix in [(OURS, ""), (CLUSTERS, "cluster_"), (PUBLISHED, "published_")]:
            if f"{prefix}true" not in runs:
                continue
            true, false = some[f"{prefix}true"], some[f"{prefix}false"]
            measures = {
                "false_share": false / (true + false).clip(lower=1),
                "power": true / some["hotspots"],
                "false_flags": none[f"{prefix}false"],
            }
            if rule == OURS and "false_clusters" in runs:
                measures["false_clusters"] = none["false_clusters"]
            if rule == OURS and "covered" in runs:
                measures["coverage"] = runs["covered"] / len(CURVES)
            if rule == OURS and "named" in runs:
                measures["found_or_named"] = (true + some["named"]) / some["hotspots"]
                measures["tails_warned"] = runs.loc[
                    runs["true"] + runs["false"] > 0, "tails_warned"
                ]
            row = {"design": design, "noise": noise, "rule": rule, "replicates": len(some)}
            for name in [*TARGETS, "found_or_named", "tails_warned"]:
                values = measures.get(name, pd.Series(dtype=float))
                row |= {name: values.mean(), f"{name}_se": values.sem()}
            missed = [
                name for name, (low, high) in TARGETS.items() if row[name] < low or row[name] > high
            ]
            rows.append(row | {"targets_missed": ", ".join(missed) or "none"})
    return pd.DataFrame(rows)


def _only_planted(design: Mapping[str, Any]) -> bool:
    return bool(design.get("grouped") or design.get("blind_spot") == "only place")


def _tally(prefix: str, outbreaks: np.ndarray) -> dict[str, int]:
    """How many outbreaks the flags found, and how many flags hold none."""
    return {
        f"{prefix}true": len(np.unique(outbreaks[outbreaks > 0])),
        f"{prefix}false": int(np.sum(outbreaks == 0)),
    }


def _covers(fit: rstgam.Fit, name: str) -> bool:
    band, true_curve = fit.curve(name, LEVEL), horseshoe.CURVES[name]
    truth = true_curve(band["x"].to_numpy()) - true_curve(fit.data[name].to_numpy()).mean()
    return bool(((band["lower"] <= truth) & (truth <= band["upper"])).all())
