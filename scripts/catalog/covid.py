"""COVID-19 in three phases."""

from collections.abc import Iterator, Mapping
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any

import pandas as pd

from catalog._choices import Outcome, with_choices
from catalog._tables import read_table
from catalog._words import checked, listed, span
from compendium import markdown
from compendium.definitions import definitions
from compendium.study import Exhibit, Study, Summary
from rstgam.studies import Claim, Recomputed, us
from rstgam.studies.evidence import CLOSE
from rstgam.studies.us.covid_claims import FINDINGS, NOUNS, RULES, SOME, STRONG, Rule, effect_rule
from rstgam.studies.us.phases import PAPER_FLAGGED

FIT = ["window", "method"]
EFFECTS = {effect_rule(finding).statement: finding for finding in FINDINGS}
SIGNIFICANT = {"RAA", "RHL", "RHealCov"}  # the paper's word, though it shows no test
BANDS = {
    "rises": "shows a rise",
    "falls": "shows a fall",
    "flat": "holds a level line",
    "bends": "shows a bend, but neither a rise nor a fall",
}


def claims(folder: Path) -> Iterator[Claim]:
    """Every statement of section 7, at our own settings; all three phases must have been run."""
    phases = read_table(folder, "phases").set_index("phase")
    if not set(PAPER_FLAGGED) <= set(phases.index):
        yield Claim("Section 7", "Three phases", "Not all run", "Needs all three phases", None)
        return
    values = read_table(folder, "measures").set_index("tuning").loc[phases["tuning"].iloc[0]]
    for rule in RULES:
        ours = rule.ours.format(*values[list(rule.measures)])
        claim = Claim(rule.statement, rule.paper, ours, rule.rule, rule.holds(values))
        claim = replace(claim, topic=rule.topic, changed=rule.changed)
        covariate = EFFECTS[rule.statement].covariate if rule.statement in EFFECTS else ""
        if rule.statement.startswith("Counties flagged"):
            claim = replace(claim, kind="number")
        elif covariate == "Mobility" and phases.loc["early", "mobility"] != "trips":
            note = "Needs the paper's trip counts. Our substitute includes the log of population."
            claim = replace(claim, holds=None, note=note)
        elif covariate in SIGNIFICANT:
            claim = replace(
                claim,
                note='The paper says "significant" but shows no test, so that word is not judged.',
                changed=f"{claim.changed} It also asked for notebook 09's band, of another model.",
            )
        yield claim
    yield Claim(
        "Under-reporting, behaviour and vaccination explain these effects",
        "Suggested",
        "Not examined",
        "Needs data on testing, behaviour and vaccination",
        None,
    )


def qualify(claims: list[Claim], folders: Mapping[str, Path]) -> list[Claim]:
    """Judge each claim again in every other setting, and note what notebook 09's band shows."""
    rules, settings = {rule.statement: rule for rule in RULES}, _settings(folders)
    bands = {}
    if "covid_hotspots" in folders:
        found = read_table(folders["covid_hotspots"], "findings")
        bands = found.set_index(["phase", "covariate"])["band"].to_dict()
    return [
        _banded(_varied(claim, rules[claim.statement], settings), bands)
        if claim.statement in rules
        else claim
        for claim in claims
    ]


def _settings(folders: Mapping[str, Path]) -> pd.DataFrame:
    """A row of measures for each setting. Notebook 16 keeps only the flagged counts."""
    tunings = read_table(folders["covid"], "measures").replace({"auto": "default"})
    parts = [tunings.rename(columns={"tuning": "value"}).assign(choice="tuning")]
    if "sensitivity" in folders:
        parts.append(read_table(folders["sensitivity"], "measures"))
    if "discrepancies" in folders:
        rows = read_table(folders["discrepancies"], "covid")
        rows = rows.assign(
            choice=rows["search"] + ":",
            value=rows["candidates"]
            + rows["seed"].map(lambda seed: f" (seed {seed})" * (seed > 0)),
        )
        counts = rows.pivot_table("flagged", ["choice", "value"], "phase", sort=False)
        parts.append(counts.add_suffix("_flagged").reset_index())
    return pd.concat(parts, ignore_index=True)


def _varied(claim: Claim, rule: Rule, settings: pd.DataFrame) -> Claim:
    settings = settings[settings["choice"].map(rule.turns_on)]
    outcomes = [
        Outcome(row["choice"], row["value"], rule.holds(row)) for row in settings.to_dict("records")
    ]
    if len(rule.measures) == 1:
        note = f"The settings give {span(settings[rule.measures[0]].dropna(), '.4g')}."
        claim = replace(claim, note=f"{note} {claim.note}".strip())
    return with_choices(claim, outcomes)


def _banded(claim: Claim, bands: Mapping[tuple[str, str], str]) -> Claim:
    finding = EFFECTS.get(claim.statement)
    if not finding or (band := bands.get((finding.phase, finding.covariate))) is None:
        return claim
    note = f"In notebook 09's model, which allows for overdispersion, the band {BANDS[band]}."
    return replace(claim, note=f"{claim.note} {note}".strip())


def summary(claims: list[Claim], folders: Mapping[str, Path]) -> Summary:
    """How many findings hold, and how far the flagged counts move with the unpublished choices."""
    found = checked(claims)
    held = [claim for claim in found if claim.holds]
    never = [claim for claim in found if not claim.holds and not claim.holds_at]
    share = "All" if held == found else "Most" if len(held) > len(found) / 2 else "Only some"
    phases = read_table(folders["covid"], "phases").set_index("phase").loc[list(PAPER_FLAGGED)]
    conclusion = (
        f"**{share} of the COVID-19 findings hold:** {len(held)} of {len(found)} at our settings, "
        f"and {len(found) - len(held) - len(never)} more at others. We flag "
        f"{listed(phases['flagged'])} counties by phase, the paper "
        f"{listed(PAPER_FLAGGED.values())}."
    )
    counts = _settings(folders)[[f"{phase}_flagged" for phase in PAPER_FLAGGED]]
    ratios = counts / list(PAPER_FLAGGED.values())
    near = ((ratios >= 1 / CLOSE) & (ratios <= CLOSE)).all(axis=1).sum()
    spans = listed(
        f"from {span(counts[f'{phase}_flagged'], ',.0f')} ({phase})" for phase in PAPER_FLAGGED
    )
    flags = (
        "**The numbers of flagged counties** turn on choices that the paper leaves unsaid. Over "
        f"the settings that we tried they run {spans}. "
        f"{near or 'None'} of the settings came within a factor {CLOSE} of all three of the paper's"
        f"{'' if near else ', so the difference stays unexplained'}. We also lack its mobility "
        "data and its dates for the later phases. The counts' dispersion is "
        f"{span(phases['dispersion'], '.0f')}, where the model assumes 1."
    )
    lost = f"**Findings that hold at no setting we tried:** {listed(map(_named, never))}."
    return Summary(conclusion, [flags, *[lost] * bool(never)])


def _named(claim: Claim) -> str:
    """The claim's topic, with its phase if it is a covariate's."""
    if claim.statement not in EFFECTS:
        return claim.topic
    return f"{claim.topic} in the {EFFECTS[claim.statement].phase} phase"


def _figure_of(claim: Claim) -> int:
    """The paper's figure from which a claim is read."""
    if "effect of" not in claim.statement:
        return 6
    return 8 if "RUrban" in claim.statement or "ROld" in claim.statement else 7


def comparison(figure: int, folder: Path) -> str:
    """Which of the paper's readings of a ``figure`` ours bears out."""
    found = [claim for claim in checked(list(claims(folder))) if _figure_of(claim) == figure]
    sentences = []
    for opening, outcome in {"Like the paper, we find": True, "We do not find": False}.items():
        topics = [c.topic if figure == 7 else _named(c) for c in found if c.holds == outcome]
        sentences += [f"{opening} {listed(topics)}."] * bool(topics)
    return " ".join(sentences)


def figure_7_comparison(folder: Path) -> str:
    """The comparison, and the curves that are flat only away from their ends."""
    effects = read_table(folder, "effects").query("window == 'early' and method == 'RST-GAM'")
    wide = effects.set_index("covariate")["wide_ratio"].map(lambda ratio: max(ratio, 1 / ratio))
    ends = [
        f"{wide[found.covariate]:.2f} with {NOUNS[found.covariate]}"
        for found in FINDINGS
        if (found.phase, found.shape) == ("early", "flat")
        and wide[found.covariate] >= (STRONG if found.strong else SOME)
    ]
    caveat = (
        " That reading is generous. We judge little change from the 10th to the 90th percentile, "
        "but accept a rise or fall from the 1st to the 99th, over which cases also change by a "
        f"factor {listed(ends)}."
    )
    return comparison(7, folder) + caveat * bool(ends)


def table_3(folder: Path) -> str:
    """The covariates, a row for each of the paper's groups."""
    groups = read_table(folder, "dictionary").groupby("group", sort=False)
    rows = (
        [group, "; ".join(f"`{row.variable}` {row.meaning}" for row in each.itertuples())]
        for group, each in groups
    )
    return markdown.table(["Group", "Covariates"], rows)


def flag_table(folder: Path) -> str:
    """The flagged counts beside the paper's."""
    phases = read_table(folder, "phases").set_index("phase")
    headline = "the paper's" if phases["tuning"].iloc[0] == "published" else "our default"
    labels = {
        "flagged_paper": "In the paper",
        "flagged": f"Here, with {headline} tuning",
        "flagged_default": "Here, with our default tuning",
    }
    rows = (
        [label, *phases[name].map("{:.0f}".format)]
        for name, label in labels.items()
        if name in phases
    )
    return markdown.table(["Counties flagged", *phases.index.str.capitalize()], rows)


def remarks(folder: Path) -> str:
    """How the paper's words become numbers, and how the headline departs from the paper."""
    seeds = read_table(folder, "seeds").groupby("window")["flagged"]
    spans = ", ".join(f"{counts.min()} to {counts.max()} ({phase})" for phase, counts in seeds)
    return (
        "Our headline uses the paper's tuning, a substitute for mobility, and our own dates for "
        f"the later phases. Its {seeds.size().max()} thinning seeds flag {spans}. It was changed "
        "from our default tuning after the results of both were seen. The paper reads its curves "
        "by eye: here an effect is "
        f"a factor {SOME} in the expected cases, and a strong one {STRONG}. "
        + us.convergence_note(read_table(folder, "fits"), FIT)
    )


def recheck(folder: Path, parameters: dict[str, Any]) -> Iterator[Recomputed]:
    """The summaries of the stored fits, and each phase afresh by every method."""
    notebook, data = definitions(STUDY.notebook, parameters), us.load(parameters["trips"])
    yield Recomputed("phases.csv", notebook.phase_table(read_table(folder, "fits")), ["phase"])
    fits = us.fit_windows(data, parameters["phases"], notebook.methods, parameters["days"])
    yield Recomputed("measures.csv", notebook.measures(fits).reset_index(), ["tuning"])
    sizes = us.effect_sizes(fits.curves, FIT).reset_index()
    yield Recomputed("effects.csv", sizes, [*FIT, "covariate"])
    yield Recomputed("dictionary.csv", data.dictionary().reset_index(), ["variable"])
    yield Recomputed("fits.csv", fits.summary, FIT)
    yield Recomputed("seeds.csv", us.seed_table(data, fits, 0), ["window", "repeat"])
    yield Recomputed("flagged.csv", fits.flagged(), ["window", "fips"])
    yield Recomputed("surfaces.csv", fits.by_county("surface").reset_index(), ["fips"])
    curves = fits.curves[fits.curves["method"] != notebook.DEFAULT]
    yield Recomputed("curves.csv", curves, [*FIT, "covariate", "percentile"])


STUDY = Study(
    "04_covid_phases",
    "covid",
    "COVID-19 in three phases",
    target="paper",
    full={"repeats": 4},
    quick={"phases": ["early"]},
    data=us.FILES,
    exhibits=[
        Exhibit(
            "Table 3",
            "The paper's covariates, except that mobility is a substitute for its trip counts.",
            ["dictionary.csv"],
            table=table_3,
        ),
        Exhibit("Figure 5", "A published mesh with the size of the paper's.", ["figure5_mesh.png"]),
        Exhibit(
            "Figure 6",
            "Surfaces and flagged counties, with the paper's tuning.",
            ["figure6_phases.png", "phases.csv", "flagged.csv"],
            table=flag_table,
            comparison=partial(comparison, 6),
        ),
        Exhibit(
            "Figure 7",
            "How early cases change with each covariate. We judge sign and size, not significance, "
            "and leave out our substitute for mobility.",
            ["figure7_curves.png", "curves.csv"],
            comparison=figure_7_comparison,
        ),
        Exhibit(
            "Figure 8",
            "Urban rate and age across the phases.",
            ["figure8_urban_and_age.png", "effects.csv"],
            comparison=partial(comparison, 8),
        ),
        Exhibit(
            "",
            "Other thinning seeds' flags, and the numbers behind the verdicts under both tunings.",
            ["seeds.csv", "measures.csv"],
        ),
    ],
    claims=claims,
    recheck=recheck,
    summary=summary,
    in_readme=True,
    remarks=remarks,
    qualify=qualify,
)
