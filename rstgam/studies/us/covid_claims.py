"""The claims of the paper's section 7: the numbers that decide them, and a rule for each.

The paper reads its figures by eye. Here "strong" means a change of 25% in the expected count
over a covariate's range, and any effect at all means 10%.
"""

from collections.abc import Callable, Mapping, Sequence
from functools import cache
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from rstgam.studies.evidence import CLOSE
from rstgam.studies.us import geography

PAPER_FLAGGED = {"early": 31, "peak": 618, "stabilization": 451}
STRONG, SOME = 1.25, 1.1
NEARBY_KM = 50
ST_LOUIS_COUNTY, ORLEANS_PARISH = "29189", "22071"
REGIONS = {"new_york": "New York and Pennsylvania", "new_orleans": "the New Orleans area"}
NOUNS = {
    "Mobility": "mobility",
    "AccInfected": "earlier cases",
    "RAA": "the African American share",
    "RHL": "the Hispanic share",
    "RHealCov": "the uninsured share",
    "Affluence": "affluence",
    "Disadvantage": "disadvantage",
    "RMF": "the sex ratio",
    "RUrban": "the urban rate",
    "ROld": "the share aged 65 or over",
}
RATIO = "times the cases at the 90th percentile as at the 10th"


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


class Rule(NamedTuple):
    """``test`` and the format ``ours`` both take the values of ``measures``, in order.

    ``topic`` names the finding in a sentence. ``changed`` is as in ``Claim``. ``covariate`` is the
    one whose curve the rule reads, if any.
    """

    topic: str
    statement: str
    paper: str
    measures: Sequence[str]
    ours: str
    rule: str
    test: Callable[..., bool]
    changed: str = ""
    covariate: str = ""

    def holds(self, values: Mapping[str, float]) -> bool | None:
        """The outcome on what ``measure`` returned; None if one of its numbers is missing."""
        numbers = [values.get(name, np.nan) for name in self.measures]
        return None if np.isnan(numbers).any() else bool(self.test(*numbers))

    def turns_on(self, choice: str) -> bool:
        """Whether the outcome could: the date of a phase that it does not read cannot matter."""
        phase = choice.removesuffix(" from")
        return phase == choice or any(phase in name for name in self.measures)


def measure(
    flagged: Mapping[str, pd.Index], surfaces: pd.DataFrame, effects: pd.DataFrame
) -> dict[str, float]:
    """The numbers behind ``RULES``, each named after the phases that it reads.

    ``flagged`` holds each phase's FIPS codes, ``surfaces`` is county by phase, and ``effects`` is
    ``effect_sizes`` by window and method.
    """
    values = {f"{phase}_flagged": float(len(fips)) for phase, fips in flagged.items()}
    values |= measure_states(state_means(surfaces))
    if "early" in flagged:
        values["early_coastal"] = (geography.kilometres_to_sea(flagged["early"]) <= NEARBY_KM).sum()
        values["early_st_louis"] = int(ST_LOUIS_COUNTY in flagged["early"])
        for name, fips in _regions().items():
            values[f"early_{name}_level"] = level = surfaces.loc[fips, "early"].mean()
            values[f"early_{name}_rank"] = (surfaces["early"] < level).mean()
    for (phase, method, covariate), size in effects.iterrows():
        suffix = "_nst" if method == "NST-GAM" else ""
        values |= {f"{phase}_{covariate}_{kind}{suffix}": value for kind, value in size.items()}
    return {name: values[name] for name in MEASURES if name in values}


def state_means(surfaces: pd.DataFrame) -> pd.DataFrame:
    """Each surface's mean over the counties of each of the 48 states."""
    return surfaces.groupby(geography.counties()["state"]).mean().drop("DC")


def measure_states(states: pd.DataFrame) -> dict[str, float]:
    """Those of the measures that follow from ``state_means``. One of them reads two phases."""
    values = {f"{phase}_positive_states": (states[phase] > 0).sum() for phase in states}
    if {"peak", "stabilization"} <= set(states):
        values["peak_to_stabilization_falls"] = (states["stabilization"] < states["peak"]).sum()
    return values


def other_settings(settings: pd.DataFrame, trips: bool = False) -> pd.DataFrame:
    """The rows of other_settings.csv, from the ``choice``, ``value`` and measures of each setting.

    A rule has a row for each setting that could turn it and that has its measures. Mobility's has
    none unless the settings had real ``trips``.
    """
    rows = [
        ("covid", rule.statement, setting["choice"], setting["value"], rule.holds(setting), "")
        for rule in RULES
        if trips or rule.covariate != "Mobility"
        for setting in settings.to_dict("records")
        if rule.turns_on(setting["choice"]) and rule.holds(setting) is not None
    ]
    return pd.DataFrame(rows, columns=["study", "claim", "choice", "value", "holds", "note"])


def near_paper(flagged: Any, phase: str) -> Any:
    """Whether a number of ``flagged`` counties, or each of several, agrees with the paper's."""
    printed = PAPER_FLAGGED[phase]
    return (printed / CLOSE <= flagged) & (flagged <= printed * CLOSE)


def effect_rule(finding: Finding) -> Rule:
    """The rule for the sign and size of one of RST-GAM's curves."""
    limit, curve = STRONG if finding.strong else SOME, f"{finding.phase}_{finding.covariate}"
    word, sign = {"rises": ("a rise", 1), "falls": ("a fall", -1), "flat": ("little change", 0)}[
        finding.shape
    ]
    claim = (
        f"{word} with {NOUNS[finding.covariate]}",
        f"RST-GAM's effect of {finding.covariate}, {finding.phase} phase",
        finding.wording.capitalize(),
    )
    if not sign:
        return Rule(
            *claim,
            [f"{curve}_spread"],
            "Varies by a factor {:.3f} between the 10th and 90th percentiles",
            f"Below {limit}",
            lambda spread: spread < limit,
            covariate=finding.covariate,
        )
    return Rule(
        *claim,
        [f"{curve}_ratio", f"{curve}_wide_ratio"],
        f"{{:.2f}} {RATIO}, and {{:.2f}} at the 99th as at the 1st",
        f"{word.capitalize()} by a factor {limit} over either range, and no reversal by {SOME}",
        lambda *ratios: (
            np.power(ratios, sign).max() >= limit and np.power(ratios, sign).min() > 1 / SOME
        ),
        "It read the 10th and 90th percentiles alone, and so missed a curve's ends.",
        finding.covariate,
    )


@cache
def _regions() -> dict[str, pd.Index]:
    areas, state = geography.projected(), geography.counties()["state"]
    return {
        "new_york": state.index[state.isin(["NY", "PA"])],
        "new_orleans": areas.index[areas.map(areas[ORLEANS_PARISH].distance) <= NEARBY_KM],
    }


def _count_rule(phase: str, printed: int) -> Rule:
    return Rule(
        "the flagged counts",
        f"Counties flagged, {phase} phase",
        str(printed),
        [f"{phase}_flagged"],
        "{:.0f}",
        f"Within a factor {CLOSE} of the paper's",
        lambda count: near_paper(count, phase),
    )


RULES = [
    *(_count_rule(phase, printed) for phase, printed in PAPER_FLAGGED.items()),
    Rule(
        "the rise and fall in the number of outliers",
        "Outliers multiply by the peak, then become fewer",
        ", ".join(map(str, PAPER_FLAGGED.values())),
        [f"{phase}_flagged" for phase in PAPER_FLAGGED],
        "{:.0f}, {:.0f}, {:.0f}",
        f"The peak has at least twice the early count, and {SOME} times the later one",
        lambda early, peak, later: peak > 0 and peak >= max(2 * early, SOME * later),
    ),
    Rule(
        "mostly coastal outliers early on",
        "Early outliers are mostly coastal",
        "Predominantly",
        ["early_coastal", "early_flagged"],
        "{:.0f} of {:.0f}",
        f"More than half lie within {NEARBY_KM} km of the sea",
        lambda coastal, count: coastal > count / 2,
    ),
    Rule(
        "St. Louis County as an early outlier",
        "St. Louis County is an early outlier",
        "One of 31",
        ["early_st_louis", "early_flagged"],
        "{:.0f} of the {:.0f} flagged",
        "Its slack is positive",
        lambda found, count: found == 1,
    ),
    *(
        Rule(
            f"a high early surface in {region}",
            f"The early surface is high in {region}",
            "Positive, and concentrated there",
            [f"early_{name}_level", f"early_{name}_rank"],
            "Mean {:.2f}, above {:.1%} of all counties",
            "The region's mean is positive, and above 75% of all counties",
            lambda level, rank: level > 0 and rank > 0.75,
        )
        for name, region in REGIONS.items()
    ),
    Rule(
        "the surface's rise by the peak",
        "A positive surface spreads to most states by the peak",
        "From two regions to most states",
        ["early_positive_states", "peak_positive_states"],
        "From {:.0f} to {:.0f} of 48 states",
        "The mean over a state's counties is positive in at most 12 early, and 36 or more then",
        lambda early, peak: early <= 12 and peak >= 36,
    ),
    Rule(
        "the surface's later fall in every state",
        "By April 2021 the surface has fallen in all states",
        "All",
        ["peak_to_stabilization_falls"],
        "{:.0f} of 48",
        "The mean over a state's counties is below the peak's in every state",
        lambda states: states == 48,
    ),
    *map(effect_rule, FINDINGS),
    Rule(
        "the loss of the uninsured share's effect without slacks",
        "NST-GAM's effect of RHealCov, early phase",
        "Negligible, in contrast with RST-GAM's",
        ["early_RHealCov_spread_nst", "early_RHealCov_spread"],
        "Varies by a factor {:.2f} between the 10th and 90th percentiles; RST-GAM's by {:.2f}",
        "At most half of RST-GAM's, on the log scale",
        lambda plain, robust: plain**2 <= robust,
        f"It asked for a factor below {SOME}, whatever RST-GAM's was.",
        "RHealCov",
    ),
    Rule(
        "a weaker effect of the urban rate after the peak",
        "The effect of RUrban weakens after the peak",
        "Substantially",
        ["peak_RUrban_ratio", "stabilization_RUrban_ratio"],
        f"From {{:.2f}} to {{:.2f}} {RATIO}",
        f"At least {SOME} at the peak, then at most half on the log scale, but above 1 / {SOME}",
        lambda peak, later: peak >= SOME and 1 / SOME < later <= peak**0.5,
        covariate="RUrban",
    ),
]
MEASURES = list(dict.fromkeys(name for rule in RULES for name in rule.measures))
