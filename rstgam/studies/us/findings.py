"""What the paper says of the covariates, and whether confidence bands bear it out."""

from typing import NamedTuple

import pandas as pd

from rstgam.studies.us.fitting import effect_sizes


class Finding(NamedTuple):
    """A curve's shape in one phase. ``wording`` is the paper's description, shortened."""

    phase: str
    covariate: str
    wording: str
    shape: str  # "rises", "falls" or "flat"
    strong: bool = False  # the paper says "strong", or for a flat curve "not strong"


FINDINGS = [
    Finding("early", "Mobility", "strong and positive", "rises", strong=True),
    Finding("early", "AccInfected", "positive, like mobility's", "rises", strong=True),
    Finding("early", "RAA", "positive", "rises"),
    Finding("early", "RHL", "positive", "rises"),
    Finding("early", "RHealCov", "negative", "falls"),
    Finding("early", "Affluence", "no strong signal", "flat", strong=True),
    Finding("early", "Disadvantage", "no strong signal", "flat", strong=True),
    Finding("early", "RMF", "near zero", "flat"),
    Finding("early", "RUrban", "strong and positive", "rises", strong=True),
    Finding("peak", "RUrban", "still positive", "rises"),
    Finding("early", "ROld", "moderate and positive", "rises"),
    Finding("peak", "ROld", "nearly gone", "flat"),
    Finding("stabilization", "ROld", "negative", "falls"),
]


def shape_of(curve: pd.DataFrame) -> str:
    """What a simultaneous band, by ``percentile``, lets one say of its curve.

    It "rises" or "falls" if the band at the 90th percentile is clear of that at the 10th.
    Otherwise it may be "flat" if a level line fits within the band, and "bends" if none does.
    """
    band = curve.set_index("percentile")
    if band.loc[90, "lower"] > band.loc[10, "upper"]:
        return "rises"
    if band.loc[90, "upper"] < band.loc[10, "lower"]:
        return "falls"
    return "flat" if band["lower"].max() <= band["upper"].min() else "bends"


def findings_under_bands(curves: pd.DataFrame) -> pd.DataFrame:
    """Each finding whose phase is a ``window`` of ``curves``, and whether it ``survives``."""
    by_curve = curves.groupby(["window", "covariate"])
    sizes = effect_sizes(curves, ["window"]).assign(band=by_curve.apply(shape_of))
    table = pd.DataFrame(FINDINGS).join(sizes, on=["phase", "covariate"], how="inner")
    table["survives"] = table["band"] == table["shape"]
    return table[["phase", "covariate", "wording", "shape", "ratio", "band", "survives"]]
