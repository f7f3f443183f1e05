"""The claims of the paper's section 7: the numbers that decide them, and a rule for each.

The paper reads its figures by eye, so each rule turns a few of its words, which it quotes, into a
number and a limit. Every curve is read over one range: from its covariate's 10th percentile to its
90th. A rule's ``partly`` clause is for a result in the paper's direction that falls short of them.
"""

from collections.abc import Callable, Mapping, Sequence
from functools import cache
from typing import Any, Literal, NamedTuple

import numpy as np
import pandas as pd

from rstgam.studies.evidence import CLOSE, Claim
from rstgam.studies.us import geography

PAPER_FLAGGED = {"early": 31, "peak": 618, "stabilization": 451}
STATES = 48

# Our readings of the paper's words.
SOME = 1.1  # an effect: a factor of this much in the expected cases
STRONG = 1.25  # a "strong" effect
DRAMATIC = 2  # a "dramatic increase": by this factor
MOST_STATES = 36  # "most states": three quarters of them
FEW_STATES = 12  # "concentrated" in two regions: no more than a quarter of the states
HIGH_RANK = 0.75  # a high surface: above this share of all counties
NEARBY_KM = 50  # "coastal", and "the New Orleans area": about one county's width
NEW_YORK_KM = 150  # from New York City, this takes in eastern Pennsylvania and Philadelphia

ST_LOUIS_COUNTY, ORLEANS_PARISH = "29189", "22071"
NOUNS = {
    "Mobility": "mobility",
    "AccInfected": "earlier cases",
    "RAA": "the African American share",
    "RHL": "the Hispanic share",
    "RHealCov": "the uninsured share",
    "Affluence": "affluence",
    "Disadvantage": "economic disadvantage",
    "RMF": "the sex ratio",
    "RUrban": "the urban rate",
    "ROld": "the share aged 65 or over",
}
WHEN = {"early": "early on", "peak": "at the peak", "stabilization": "in April 2021"}
RATIO = "times the cases at the 90th percentile as at the 10th"


class Finding(NamedTuple):
    """What the paper says of a curve in one phase. ``wording`` is its own words.

    ``strong`` is whether it says "strong" (or, of a flat curve, "not strong"), and ``significant``
    whether it says that.
    """

    phase: str
    covariate: str
    wording: str
    shape: Literal["rises", "falls", "flat"]
    strong: bool = False
    significant: bool = False


FINDINGS = [
    Finding("early", "Mobility", "a strong positive association", "rises", strong=True),
    Finding("early", "AccInfected", "a similar positive trend", "rises", strong=True),
    Finding("early", "RAA", "significant positive associations", "rises", significant=True),
    Finding("early", "RHL", "significant positive associations", "rises", significant=True),
    Finding("early", "RHealCov", "a significant negative effect", "falls", significant=True),
    Finding("early", "Affluence", "no strong signals", "flat", strong=True),
    Finding("early", "Disadvantage", "no strong signals", "flat", strong=True),
    Finding("early", "RMF", "an estimated effect near zero", "flat"),
    Finding("early", "RUrban", "a strong positive effect", "rises", strong=True),
    Finding("peak", "RUrban", "persisted through the peak phase", "rises"),
    Finding("early", "ROld", "a moderate positive effect", "rises"),
    Finding("peak", "ROld", "nearly vanished", "flat"),
    Finding("stabilization", "ROld", "seniors emerged as the least affected group", "falls"),
]


class Rule(NamedTuple):
    """How one claim is judged.

    ``test``, ``partly`` and the format ``ours`` each take the values of ``measures``, in order.
    ``covariate`` is the one whose curve the rule reads, if any. The rest are as in ``Claim``.
    """

    topic: str
    statement: str
    paper: str
    measures: Sequence[str]
    ours: str
    rule: str
    test: Callable[..., bool]
    partly: Callable[..., bool] | None = None
    kind: Literal["conclusion", "number"] = "conclusion"
    changed: bool = False
    covariate: str = ""

    def judge(self, values: Mapping[str, float]) -> Claim:
        """The claim, with its verdict on what ``measure`` returned; none if a number is missing."""
        numbers = [values.get(name, np.nan) for name in self.measures]
        measured = not np.isnan(numbers).any()
        return Claim(
            self.statement,
            self.paper,
            self.ours.format(*numbers) if measured else "Not compared",
            self.rule,
            holds=bool(self.test(*numbers)) if measured else None,
            partly=bool(measured and self.partly and self.partly(*numbers)),
            topic=self.topic,
            kind=self.kind,
            changed=self.changed,
        )

    def turns_on(self, choice: str) -> bool:
        """Whether a ``choice`` could change the verdict.

        A choice such as "peak from" moves one phase's dates, so it matters only to rules that read
        that phase. Any other choice matters to all.
        """
        phase = choice.removesuffix(" from")
        return phase == choice or any(phase in name for name in self.measures)


def measure(
    flagged: Mapping[str, pd.Index], surfaces: pd.DataFrame, effects: pd.DataFrame
) -> dict[str, float]:
    """The numbers behind ``RULES``, each named after the phases that it reads.

    ``flagged`` holds each phase's FIPS codes, and ``surfaces`` is county by phase. ``effects`` has
    the columns of ``effect_sizes`` and ``effect_intervals``, by window, method and covariate.
    """
    values = {f"{phase}_flagged": float(len(fips)) for phase, fips in flagged.items()}
    values |= measure_states(state_means(surfaces))
    if "early" in flagged:
        values["early_coastal"] = _coastal()[flagged["early"]].sum()
        values["early_coastal_share_of_all"] = _coastal().mean()
        values["early_st_louis"] = int(ST_LOUIS_COUNTY in flagged["early"])
        for name, fips in _regions().items():
            level = surfaces.loc[fips, "early"].mean()
            values[f"early_{name}_level"] = level
            values[f"early_{name}_rank"] = (surfaces["early"] < level).mean()
            values[f"early_{name}_positive"] = (surfaces.loc[fips, "early"] > 0).mean()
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


def checkable(trips: bool = False) -> list[Rule]:
    """The rules that a fit can decide. Mobility's needs real ``trips``, and not our substitute."""
    return [rule for rule in RULES if trips or rule.covariate != "Mobility"]


def other_settings(settings: pd.DataFrame, trips: bool = False) -> pd.DataFrame:
    """The rows of other_settings.csv, from the ``choice``, ``value`` and measures of each setting.

    A ``checkable`` rule has a row for each setting that could turn it and that has its measures.
    ``holds`` is true only where the claim holds in full.
    """
    rows = [
        ("covid", rule.statement, setting["choice"], setting["value"], holds, "")
        for rule in checkable(trips)
        for setting in settings.to_dict("records")
        if rule.turns_on(setting["choice"]) and (holds := rule.judge(setting).holds) is not None
    ]
    return pd.DataFrame(rows, columns=["study", "claim", "choice", "value", "holds", "note"])


def near_paper(flagged: Any, phase: str) -> Any:
    """Whether a number of ``flagged`` counties, or each of several, agrees with the paper's."""
    printed = PAPER_FLAGGED[phase]
    return (printed / CLOSE <= flagged) & (flagged <= printed * CLOSE)


def effect_rule(finding: Finding) -> Rule:
    """The rule for one of RST-GAM's curves."""
    return _flat_rule(finding) if finding.shape == "flat" else _slope_rule(finding)


def _slope_rule(finding: Finding) -> Rule:
    """A rise or a fall. The paper draws no bands, so only "strong" and "significant" need one."""
    curve, noun = f"{finding.phase}_{finding.covariate}", NOUNS[finding.covariate]
    when, rises = WHEN[finding.phase], finding.shape == "rises"
    change, least = "rise" if rises else "fall", STRONG if finding.strong else SOME
    needs_interval = finding.strong or finding.significant

    def large_enough(ratio: float, lower: float, upper: float) -> bool:
        factor = ratio if rises else 1 / ratio
        return factor >= least and not (needs_interval and lower <= 1 <= upper)

    how = " strongly" if finding.strong else " significantly" if finding.significant else ""
    interval = ", with an interval that excludes 1" if needs_interval else ""
    return Rule(
        topic=f"a {'strong ' if finding.strong else ''}{change} with {noun} {when}",
        statement=f"{_opening(when)}, cases {change}{how} with {noun}",
        paper=f"“{finding.wording}”",
        measures=[f"{curve}_ratio", f"{curve}_ratio_lower", f"{curve}_ratio_upper"],
        ours=f"{{:.3f}} {RATIO} (95% interval {{:.3f}} to {{:.3f}})",
        rule=f"A {change} by a factor {least} or more{interval}; partly, for any other {change}",
        test=large_enough,
        partly=lambda ratio, lower, upper: ratio > 1 if rises else ratio < 1,
        changed=True,
        covariate=finding.covariate,
    )


def _flat_rule(finding: Finding) -> Rule:
    """No effect, or no strong one. A curve with level ends may still bend between them."""
    curve, noun = f"{finding.phase}_{finding.covariate}", NOUNS[finding.covariate]
    when, most = WHEN[finding.phase], STRONG if finding.strong else SOME
    extent = "no strong" if finding.strong else "almost no"
    return Rule(
        topic=f"{extent} effect of {noun} {when}",
        statement=f"{_opening(when)}, {noun} has {extent} effect",
        paper=f"“{finding.wording}”",
        measures=[f"{curve}_{kind}" for kind in ["ratio", "ratio_lower", "ratio_upper", "spread"]],
        ours=f"{{:.3f}} {RATIO} (95% interval {{:.3f}} to {{:.3f}}); between them, the cases vary "
        "by a factor {:.3f}",
        rule=f"Over that range the cases vary by less than a factor {most}; partly, if only its "
        "two ends are that close",
        test=lambda ratio, lower, upper, spread: spread < most,
        partly=lambda ratio, lower, upper, spread: 1 / most < ratio < most,
        changed=True,
        covariate=finding.covariate,
    )


def _opening(words: str) -> str:
    return words[0].upper() + words[1:]


def _count_rule(phase: str, printed: int) -> Rule:
    return Rule(
        topic=f"the number of counties flagged {WHEN[phase]}",
        statement=f"{_opening(WHEN[phase])}, {printed} counties are flagged",
        paper=f"“identified outlying counties: {printed}”",
        measures=[f"{phase}_flagged"],
        ours="{:.0f}",
        rule=f"Within a factor {CLOSE} of the paper's",
        test=lambda count: near_paper(count, phase),
        kind="number",
    )


def _is_high(level: float, rank: float) -> bool:
    """Whether a region's mean surface is positive, and high among all counties."""
    return level > 0 and rank > HIGH_RANK


@cache
def _coastal() -> pd.Series:
    """Whether each county lies near the sea."""
    return geography.kilometres_to_sea(geography.counties().index) <= NEARBY_KM


@cache
def _regions() -> dict[str, pd.Index]:
    """The counties of each region in which the paper sees a high early surface."""
    areas, state = geography.projected(), geography.counties()["state"]

    def around(county: str, kilometres: float) -> pd.Index:
        return areas.index[areas.map(areas[county].distance) <= kilometres]

    return {
        "new_york": state.index[state.isin(["NY", "PA"])],
        "new_york_city": around(geography.NEW_YORK_CITY, NEW_YORK_KM),
        "new_orleans": around(ORLEANS_PARISH, NEARBY_KM),
    }


RULES = [
    *(_count_rule(phase, printed) for phase, printed in PAPER_FLAGGED.items()),
    Rule(
        topic="the rise and fall in the number of outliers",
        statement="Outliers multiply by the peak, then become fewer",
        paper="“a dramatic increase in outliers”, then “a reduction”",
        measures=[f"{phase}_flagged" for phase in PAPER_FLAGGED],
        ours="{:.0f}, {:.0f} and {:.0f} counties",
        rule=f"The peak has at least {DRAMATIC} times the early count, and {SOME} times the later "
        "one; partly, if it has the most",
        test=lambda early, peak, later: peak > 0 and peak >= max(DRAMATIC * early, SOME * later),
        partly=lambda early, peak, later: peak > max(early, later),
    ),
    Rule(
        topic="mostly coastal outliers early on",
        statement="Early outliers are mostly coastal",
        paper="“predominantly identified in coastal counties”",
        measures=["early_coastal", "early_flagged", "early_coastal_share_of_all"],
        ours="{:.0f} of {:.0f}, against {:.1%} of all counties",
        rule=f"More than half lie within {NEARBY_KM} km of the sea; partly, if more than twice the "
        "share of all counties do",
        test=lambda coastal, count, usual_share: coastal > count / 2,
        partly=lambda coastal, count, usual_share: coastal > 2 * usual_share * count,
        changed=True,
    ),
    Rule(
        topic="St. Louis County as an early outlier",
        statement="St. Louis County is an early outlier",
        paper="“a few inland outliers, such as St. Louis County”",
        measures=["early_st_louis", "early_flagged"],
        ours="{:.0f} of the {:.0f} flagged",
        rule="Its slack is positive",
        test=lambda found, count: found == 1,
    ),
    Rule(
        topic="a high early surface in New York and Pennsylvania",
        statement="The early surface is high in the New York-Pennsylvania region",
        paper="“positive spatial effects”, “concentrated in the New York-Pennsylvania region”",
        measures=[
            "early_new_york_level",
            "early_new_york_rank",
            "early_new_york_city_level",
            "early_new_york_city_rank",
            "early_new_york_city_positive",
        ],
        ours="Over the two whole states the mean is {:.2f}, above {:.0%} of all counties. Within "
        f"{NEW_YORK_KM} km of New York City it is {{:.2f}}, above {{:.0%}}, and {{:.0%}} of the "
        "counties there are positive",
        rule=f"On both readings of the region, its mean is positive and above {HIGH_RANK:.0%} of "
        "all counties; partly, on one reading",
        test=lambda level, rank, city_level, city_rank, positive: (
            _is_high(level, rank) and _is_high(city_level, city_rank)
        ),
        partly=lambda level, rank, city_level, city_rank, positive: (
            _is_high(level, rank) or _is_high(city_level, city_rank)
        ),
        changed=True,
    ),
    Rule(
        topic="a high early surface in the New Orleans area",
        statement="The early surface is high in the New Orleans area",
        paper="“positive spatial effects”, “concentrated in … the New Orleans area”",
        measures=["early_new_orleans_level", "early_new_orleans_rank"],
        ours="The mean is {:.2f}, above {:.0%} of all counties",
        rule=f"Within {NEARBY_KM} km of the city, the mean is positive and above {HIGH_RANK:.0%} "
        "of all counties",
        test=_is_high,
    ),
    Rule(
        topic="the surface's rise by the peak",
        statement="A positive surface spreads to most states by the peak",
        paper="“widespread positive spatial effects across most states”",
        measures=["early_positive_states", "peak_positive_states"],
        ours=f"From {{:.0f}} to {{:.0f}} of {STATES} states",
        rule=f"The mean over a state's counties is positive in at most {FEW_STATES} states early "
        f"on, and in {MOST_STATES} or more at the peak; partly, for any other increase",
        test=lambda early, peak: early <= FEW_STATES and peak >= MOST_STATES,
        partly=lambda early, peak: peak > early,
    ),
    Rule(
        topic="the surface's later fall in every state",
        statement="By April 2021 the surface has fallen in all states",
        paper="“a notable decline across all states”",
        measures=["peak_to_stabilization_falls"],
        ours=f"In {{:.0f}} of {STATES} states",
        rule="The mean over a state's counties is below the peak's in every state; partly, in "
        f"{MOST_STATES} or more",
        test=lambda states: states == STATES,
        partly=lambda states: states >= MOST_STATES,
        changed=True,
    ),
    *map(effect_rule, FINDINGS),
    Rule(
        topic="the loss of the uninsured share's effect without slacks",
        statement="Without slacks, the early effect of the uninsured share is lost",
        paper="“the NST-GAM model estimates a negligible effect”",
        measures=["early_RHealCov_spread_nst", "early_RHealCov_spread"],
        ours="From the 10th to the 90th percentile, NST-GAM's cases vary by a factor {:.2f}, and "
        "RST-GAM's by {:.2f}",
        rule="NST-GAM's factor is at most half of RST-GAM's, on the log scale; partly, if it is "
        "smaller at all",
        test=lambda without, with_slacks: np.log(without) <= np.log(with_slacks) / 2,
        partly=lambda without, with_slacks: without < with_slacks,
        changed=True,
        covariate="RHealCov",
    ),
    Rule(
        topic="a weaker effect of the urban rate after the peak",
        statement="After the peak, the positive effect of the urban rate weakens",
        paper="“weakened substantially during the stabilization phase”",
        measures=["peak_RUrban_ratio", "stabilization_RUrban_ratio"],
        ours=f"From {{:.2f}} to {{:.2f}} {RATIO}",
        rule=f"That ratio falls by a factor {SOME} or more; partly, for any other fall",
        test=lambda peak, later: peak / later >= SOME,
        partly=lambda peak, later: later < peak,
        changed=True,
        covariate="RUrban",
    ),
]
MEASURES = list(dict.fromkeys(name for rule in RULES for name in rule.measures))
