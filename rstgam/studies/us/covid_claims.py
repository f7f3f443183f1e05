"""The claims of the paper's section 7, judged on the stored results.

The paper reads its figures by eye. Here "strong" means a change of 25% in the expected count
between a covariate's 10th and 90th percentiles, and any effect at all means 10%.
"""

from collections.abc import Iterator
from pathlib import Path

import numpy as np
import pandas as pd

from rstgam.studies.evidence import Claim
from rstgam.studies.us import geography
from rstgam.studies.us.findings import FINDINGS, Finding
from rstgam.studies.us.phases import PAPER_FLAGGED
from rstgam.studies.us.stored import read_table

STRONG, SOME = 1.25, 1.1
COUNT_FACTOR = 1.25
NEARBY_KM = 50
ST_LOUIS_COUNTY, ORLEANS_PARISH = "29189", "22071"
RATIO = "times the cases at the 90th percentile as at the 10th"
INPUTS_DIFFER = (
    "Mobility and tuning differ from the paper's, and the later windows' dates may too. "
    "We do not know how much each matters."
)


def claims(folder: Path) -> Iterator[Claim]:
    """Every checkable statement of section 7; all three phases must have been run."""
    phases = read_table(folder, "phases").set_index("phase")
    if not set(PAPER_FLAGGED) <= set(phases.index):
        yield Claim("Section 7", "Three phases", "Not all run", "Needs all three phases", None)
        return
    flagged = read_table(folder, "flagged")
    surfaces = read_table(folder, "surfaces").set_index("fips")
    effects = read_table(folder, "effects").set_index(["method", "window", "covariate"])
    yield from _counts(phases, read_table(folder, "seeds"))
    early = pd.Index(flagged.loc[flagged["window"] == "early", "fips"])
    yield from _early_outliers(early)
    yield from _early_surface(surfaces["early"], early)
    yield from _later_surfaces(surfaces)
    for finding in FINDINGS:
        size = effects.loc["RST-GAM", finding.phase, finding.covariate]
        if finding.covariate == "Mobility":
            finding = finding._replace(covariate=f"Mobility ({phases.loc['early', 'mobility']})")
        yield _effect(finding, size)
    yield from _comparisons(effects)


def _judged(
    statement: str, paper: str, ours: str, rule: str, holds: object, why: str = INPUTS_DIFFER
) -> Claim:
    return Claim(statement, paper, ours, rule, bool(holds), "" if holds else why)


def _counts(phases: pd.DataFrame, seeds: pd.DataFrame) -> Iterator[Claim]:
    flagged = phases["flagged"]
    for phase, paper in PAPER_FLAGGED.items():
        ours = str(flagged[phase])
        if "flagged_published" in phases:
            doubt = "" if phases.loc[phase, "converged_published"] else ", not all fits converged"
            ours += f" (published tuning: {phases.loc[phase, 'flagged_published']}{doubt})"
        close = paper / COUNT_FACTOR <= flagged[phase] <= paper * COUNT_FACTOR
        rule = f"Within a factor {COUNT_FACTOR} of the paper's"
        counts = seeds.loc[seeds["window"] == phase, "flagged"]
        why = INPUTS_DIFFER
        if len(counts) > 1:
            why = f"{len(counts)} thinning seeds give {counts.min()} to {counts.max()}. {why}"
        statement = f"Figure 6: counties flagged, {phase} phase"
        yield _judged(statement, str(paper), ours, rule, close, why)
    yield _judged(
        "Outliers multiply by the peak, then become fewer",
        ", ".join(map(str, PAPER_FLAGGED.values())),
        ", ".join(str(flagged[phase]) for phase in PAPER_FLAGGED),
        "The peak has at least twice the early count, and more than the stabilization phase",
        2 * flagged["early"] <= flagged["peak"] > flagged["stabilization"],
    )


def _early_outliers(fips: pd.Index) -> Iterator[Claim]:
    coastal = (geography.kilometres_to_sea(fips) <= NEARBY_KM).sum()
    yield _judged(
        "Early outliers are mostly coastal",
        "Predominantly",
        f"{coastal} of {len(fips)}",
        f"More than half lie within {NEARBY_KM} km of the sea",
        coastal > len(fips) / 2,
    )
    found = ST_LOUIS_COUNTY in fips
    ours = f"Flagged, rank {fips.get_loc(ST_LOUIS_COUNTY) + 1} by slack" if found else "Not flagged"
    statement = "St. Louis County, Missouri, is an early outlier"
    yield _judged(statement, "Flagged", ours, "Its slack is positive", found)


def _early_surface(surface: pd.Series, flagged: pd.Index) -> Iterator[Claim]:
    areas = geography.projected()
    regions = {
        "New York and Pennsylvania": geography.counties()["state"].isin(["NY", "PA"]),
        f"New Orleans (within {NEARBY_KM} km)": areas.map(areas[ORLEANS_PARISH].distance)
        <= NEARBY_KM,
    }
    for name, inside in regions.items():
        level = surface[inside].mean()
        above = (surface < level).mean()
        yield _judged(
            f"The early surface is high in {name}",
            "Positive, and concentrated there",
            f"Mean {level:.2f}, above {above:.1%} of all counties",
            "The region's mean is positive, and above 75% of all counties",
            level > 0 and above > 0.75,
            f"{(surface[inside] > 0).sum()} of its {inside.sum()} counties have a positive "
            f"surface, and {inside[flagged].sum()} are flagged: their excess goes to a slack and "
            "not to the surface. We do not know why the paper's surface is higher.",
        )


def _later_surfaces(surfaces: pd.DataFrame) -> Iterator[Claim]:
    states = surfaces.groupby(geography.counties()["state"]).mean().drop("DC")
    positive, lower = states["peak"] > 0, states["stabilization"] < states["peak"]
    yield _judged(
        "At the peak the surface is positive in most states",
        "Most",
        f"{positive.sum()} of {len(states)}",
        "The mean over its counties is positive in more than half of the states",
        positive.mean() > 0.5,
    )
    yield _judged(
        "By April 2021 the surface has fallen in all states",
        "All",
        f"{lower.sum()} of {len(states)}",
        "The mean over its counties is below the peak's in every state",
        lower.all(),
        f"It has not fallen in {', '.join(states.index[~lower])}. {INPUTS_DIFFER}",
    )


def _effect(finding: Finding, size: pd.Series, method: str = "RST-GAM") -> Claim:
    limit = STRONG if finding.strong else SOME
    statement = f"{method}'s effect of {finding.covariate}, {finding.phase} phase"
    paper = finding.wording.capitalize()
    if finding.shape == "flat":
        ours = f"Varies by a factor {size['spread']:.3f} from the 10th to the 90th percentile"
        return _judged(statement, paper, ours, f"Below {limit}", size["spread"] < limit)
    power, rule = (
        (1, f"At least {limit}") if finding.shape == "rises" else (-1, f"At most 1 / {limit}")
    )
    ours = f"{size['ratio']:.3f} {RATIO}"
    why = INPUTS_DIFFER
    if size["wide_ratio"] ** power >= limit:
        why = (
            "The effect is there, but mostly in the tails, which the rule leaves out: "
            f"{size['wide_ratio']:.2f} from the 1st percentile to the 99th."
        )
    return _judged(statement, paper, ours, rule, size["ratio"] ** power >= limit, why)


def _comparisons(effects: pd.DataFrame) -> Iterator[Claim]:
    uninsured = effects.loc["NST-GAM", "early", "RHealCov"]
    yield _judged(
        "NST-GAM misses the negative effect of RHealCov, early phase",
        "Missed",
        f"{uninsured['ratio']:.3f} {RATIO}",
        f"It fails RST-GAM's rule: above 1 / {SOME}",
        uninsured["ratio"] > 1 / SOME,
    )
    yield _effect(Finding("early", "RHealCov", "negligible", "flat"), uninsured, "NST-GAM")
    peak, later = (
        effects.loc[("RST-GAM", phase, "RUrban"), "ratio"] for phase in ["peak", "stabilization"]
    )
    yield _judged(
        "The effect of RUrban weakens after the peak",
        "Substantially",
        f"From {peak:.2f} to {later:.2f} {RATIO}",
        "Positive at the peak, and then less than half as large on the log scale",
        peak > 1 and np.log(later) < np.log(peak) / 2,
    )
    yield Claim(
        "Under-reporting, behaviour and vaccination explain these effects",
        "Suggested",
        "Not examined",
        "Needs data on testing, behaviour and vaccination",
        None,
    )
