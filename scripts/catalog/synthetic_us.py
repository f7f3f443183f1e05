"""Study 2, simulated counts on US counties."""

from collections.abc import Iterator, Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any

import pandas as pd

from catalog._tables import read_table
from catalog._words import lead, span
from compendium import markdown
from compendium.definitions import definitions
from compendium.study import Exhibit, Study, Summary
from rstgam.studies import Claim, Recomputed, us
from rstgam.studies.evidence import FEWEST_REPLICATES
from rstgam.studies.us import planted

OUR_TRUTH = "The paper shows its true functions only as pictures, so ours are different ones."
CELLS = ["true_positive", "false_positive", "false_negative", "true_negative"]


def claims(folder: Path) -> Iterator[Claim]:
    """The paper shows one draw. Its claims are judged on all of ours."""
    draws, curves = read_table(folder, "draws"), read_table(folder, "curves")
    for claim in [*_detection(draws), *_surface(draws), *_curves(draws, curves)]:
        if len(draws) < FEWEST_REPLICATES:
            claim = replace(claim, holds=None, note=f"Needs {FEWEST_REPLICATES} draws.")
        yield claim


def _detection(draws: pd.DataFrame) -> Iterator[Claim]:
    missed, false = draws["false_negative"], draws["false_positive"]
    rule = "More than half of the draws do as well as the paper's one"
    yield Claim(
        "Table 2: every planted outlier is found",
        "200 of 200, in one draw",
        f"In {(missed == 0).sum()} of {len(draws)} draws; the worst misses {missed.max()}",
        rule,
        bool((missed == 0).mean() > 0.5),
        planted.misses_note(draws),
        "every outlier in most draws",
    )
    yield Claim(
        "Table 2: hardly any other county is flagged",
        "1 of 2,904, in one draw",
        f"{false.min()} to {false.max()} over {len(draws)} draws",
        rule,
        bool((false <= 1).mean() > 0.5),
        topic="so few false flags",
    )
    paper = pd.Series(definitions(STUDY.notebook, {}).PAPER)[CELLS]
    yield Claim(
        "Table 2: its four counts",
        ", ".join(map(str, paper)),
        ", ".join(span(draws[name], "d") for name in CELLS),
        "Each lies within the range of our draws",
        bool(paper.between(draws[CELLS].min(), draws[CELLS].max()).all()),
        kind="number",
        changed="It was added.",
    )


def _surface(draws: pd.DataFrame) -> Iterator[Claim]:
    robust, plain = draws["mise_beta_rst"], draws["mise_beta_nst"]
    yield Claim(
        "Figure 3: the MISE of β",
        "RST 0.74, NST 19.91",
        f"RST {robust.min():.2g} to {robust.max():.2g}, NST {plain.min():.2g} to {plain.max():.2g}",
        "Needs the paper's true surface",
        None,
        OUR_TRUTH,
        kind="number",
    )
    ratio = plain / robust
    yield Claim(
        "Figure 3: RST-GAM estimates the surface far better than NST-GAM",
        "MISE 27 times smaller",
        f"MISE {ratio.min():,.0f} to {ratio.max():,.0f} times smaller",
        "At least 10 times smaller in every draw",
        bool(ratio.min() >= 10),
        OUR_TRUTH,
        "a far better surface",
    )


def _curves(draws: pd.DataFrame, curves: pd.DataFrame) -> Iterator[Claim]:
    robust, plain = (
        pd.DataFrame({name: draws[f"mise_{name}_{suffix}"] for name in planted.CURVES})
        for suffix in ("rst", "nst")
    )
    better = (robust < plain).to_numpy()
    yield Claim(
        "Figure 4: RST-GAM estimates the curves better too",
        "All 6, by eye",
        f"{better.sum()} of {better.size} curves over all draws",
        "A smaller MISE for every curve in every draw",
        bool(better.all()),
        topic="better curves",
    )
    variances = curves.groupby(["method", "covariate"])["estimate"].var()
    share = robust / variances["truth"]
    yield Claim(
        "Figure 4: RST-GAM recovers the curves with high precision",
        "By eye",
        f"MISE {share.min(axis=None):.2%} to {share.max(axis=None):.0%} of the curve's variance",
        "Needs the paper's true curves: precision is relative to their size",
        None,
        f"{(share >= 0.05).any(axis=1).sum()} of {len(draws)} draws have a curve above 5%. "
        f"The worst is {share.max().idxmax()}'s; our flattest true curve is "
        f"{variances['truth'].idxmin()}'s. Draws that miss no outlier reach "
        f"{share[draws['false_negative'] == 0].max(axis=None):.0%}.",
        changed="It asked for under 5% in every draw, of curves that we invented, and failed.",
    )
    kept = (variances["NST-GAM"] / variances["truth"]) ** 0.5
    yield Claim(
        "Figure 4: NST-GAM's curves are near zero for some covariates",
        "Some, by eye",
        f"The flattest, {kept.idxmin()}, has {kept.min():.0%} of the true standard deviation",
        "Needs the paper's true curves: which ones flatten depends on them",
        None,
        OUR_TRUTH,
        changed="It asked for under 25%, of curves that we invented, and failed.",
    )


def summary(claims: list[Claim], folders: Mapping[str, Path]) -> Summary:
    """The misses over all draws."""
    draws = read_table(folders["synthetic_us"], "draws")
    missed = draws["false_negative"]
    return Summary(
        f"{lead('the simulated US study', claims)} On our own true functions, "
        f"{(missed == 0).sum()} of {len(draws)} draws find all {draws.loc[0, 'outliers']} "
        f"outliers, and the worst misses {missed.max()}.",
        [
            "**The errors in Figures 3 and 4** cannot be compared, since the paper gives its true "
            "functions only as pictures. So we do not judge two of its remarks: that RST-GAM's "
            "curves are highly precise, and that some of NST-GAM's are near zero. By our first "
            "rules, both failed on our functions."
        ],
    )


def table_2(folder: Path) -> str:
    """The notebook's Table 2."""
    printed = definitions(STUDY.notebook, {}).as_printed(read_table(folder, "table2").iloc[0])
    rows = ([" ".join(name).capitalize(), *row] for name, row in printed.iterrows())
    return markdown.table(["", *(" ".join(name).capitalize() for name in printed)], rows)


def table_2_comparison(folder: Path) -> str:
    """The range over the draws."""
    draws = read_table(folder, "draws")
    return (
        f"Our {len(draws)} draws miss {span(draws['false_negative'], 'd')} outliers, and flag "
        f"{span(draws['false_positive'], 'd')} other counties."
    )


def figure_3_comparison(folder: Path) -> str:
    """The gain in the surface's error."""
    draws = read_table(folder, "draws")
    return (
        f"Over the draws, NST-GAM's MISE is "
        f"{span(draws['mise_beta_nst'] / draws['mise_beta_rst'], ',.0f')} times RST-GAM's. On the "
        "paper's surface it is 27 times."
    )


def figure_4_comparison(folder: Path) -> str:
    """How often RST-GAM's curve is the better."""
    draws = read_table(folder, "draws")
    better = pd.concat(draws[f"mise_{c}_rst"] < draws[f"mise_{c}_nst"] for c in planted.CURVES)
    return (
        f"RST-GAM has the smaller error in {better.sum()} of the {len(better)} curves of all "
        "draws. The paper shows it closer in its one draw."
    )


def remarks(folder: Path) -> str:
    """What was not varied, and convergence."""
    note = us.convergence_note(read_table(folder, "draws"), ["draw"])
    return f"The true functions are ours. The grids are study 1's, and were not varied here. {note}"


def recheck(folder: Path, parameters: dict[str, Any]) -> Iterator[Recomputed]:
    """The summary of the stored draws, and the first draw afresh."""
    yield Recomputed("spread.csv", planted.spread_table(read_table(folder, "draws")), ["measure"])
    yield Recomputed("table2.csv", read_table(folder, "draws").head(1))
    data, fit = us.load(), definitions(STUDY.notebook, parameters).fit
    scenario = {name: parameters[name] for name in ["outliers", "shift", "times", "tuning"]}
    draw = planted.run_draw(data.counties, data.mesh, 0, **scenario, fit=fit)
    yield Recomputed("draws.csv", pd.DataFrame([draw.score]), ["draw"])
    yield Recomputed("curves.csv", draw.curves, ["method", "covariate", "percentile"])


STUDY = Study(
    "03_synthetic_us",
    "synthetic_us",
    "Study 2, simulated counts on US counties",
    target="paper",
    full={"draws": 20},
    quick={"tuning": "auto"},
    data=us.FILES,
    exhibits=[
        Exhibit(
            "Figure 3",
            "Our true surface, the planted outliers, and both estimates.",
            ["figure3_surfaces.png"],
            comparison=figure_3_comparison,
        ),
        Exhibit(
            "Table 2",
            "Our first draw, with the paper's counts in parentheses.",
            ["table2.csv", "table2.tex"],
            table=table_2,
            comparison=table_2_comparison,
        ),
        Exhibit(
            "Figure 4",
            "Our true curves, and both estimates.",
            ["figure4_curves.png", "curves.csv"],
            comparison=figure_4_comparison,
        ),
        Exhibit("", "The spread over draws.", ["spread.png", "spread.csv", "draws.csv"]),
    ],
    claims=claims,
    recheck=recheck,
    summary=summary,
    in_readme=True,
    remarks=remarks,
)
