"""Study 1, the horseshoe."""

from collections.abc import Iterator, Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from catalog._choices import Outcome, with_choices
from catalog._tables import TABLE_1, read_table
from catalog._words import ALPHA_4, checked, lead, span
from compendium import markdown
from compendium.definitions import definitions
from compendium.study import Exhibit, Study, Summary
from rstgam.studies import Claim, Recomputed, compare
from rstgam.studies.evidence import CLOSE, FEWEST_REPLICATES
from rstgam.studies.horseshoe import table1
from rstgam.studies.horseshoe.claims import cells, judge, sides

ERRORS = ["mise_beta", *(f"mise_alpha{k}" for k in range(1, 5))]
MEASURES = [*ERRORS, "fpr", "fnr"]
CLEAR_SHIFT, LOW_FPR = 15, 0.01


def claims(folder: Path) -> Iterator[Claim]:
    """The verdicts at our own grids, and alpha_4's again under its second definition."""
    table = read_table(folder, "table1")
    yield from _verdicts(table)
    for claim in judge(_on_grid(table)):
        if "alpha4" in claim.statement:
            changed = "This definition was added, and the grid's start chosen, to explain the gap."
            yield replace(claim, statement=f"{claim.statement}, on an even grid", changed=changed)


def _verdicts(table: pd.DataFrame) -> Iterator[Claim]:
    rst, nst = _by_method(table)
    for claim in _conclusions(rst, nst) if len(rst) else []:
        if table["replicates"].min() < FEWEST_REPLICATES:
            claim = replace(claim, holds=None, note=f"Needs {FEWEST_REPLICATES} replicates.")
        yield claim
    yield from judge(table)


def _by_method(table: pd.DataFrame) -> list[pd.DataFrame]:
    """RST-GAM's rows and NST-GAM's, for each of the paper's scenarios once."""
    rows = table.dropna(subset="paper_mise_beta").drop_duplicates(["shift", "outliers", "method"])
    return [rows[rows["method"] == name].reset_index() for name in ("RST-GAM", "NST-GAM")]


def _on_grid(table: pd.DataFrame) -> pd.DataFrame:
    return table.assign(
        mise_alpha4=table["mise_alpha4_grid"], mise_alpha4_se=table["mise_alpha4_grid_se"]
    )


def _conclusions(rst: pd.DataFrame, nst: pd.DataFrame) -> Iterator[Claim]:
    ours, printed = (
        max((rst[prefix + name] / nst[prefix + name]).max() for name in ERRORS)
        for prefix in ("", "paper_")
    )
    worse = [
        rst[name] - CLOSE * nst[name] > 2 * np.hypot(rst[f"{name}_se"], nst[f"{name}_se"])
        for name in ERRORS
    ]
    yield Claim(
        "RST-GAM's errors are comparable with NST-GAM's, or lower",
        f"At most {printed:.2f} times",
        f"At most {ours:.2f} times",
        f"No MISE of any function is over {CLOSE} times NST-GAM's by two standard errors",
        holds=not np.any(worse),
        topic="errors no worse than NST-GAM's",
    )
    yield Claim(
        "The FPR is low in every scenario",
        f"At most {rst['paper_fpr'].max():.2g}",
        f"At most {rst['fpr'].max():.2g}",
        f"None is over {LOW_FPR} by two standard errors",
        holds=bool((rst["fpr"] - 2 * rst["fpr_se"] <= LOW_FPR).all()),
        topic="a low FPR throughout",
        changed=f"It asked for at most {CLOSE} times the paper's highest: a number's match.",
    )
    clear = rst[rst["shift"] >= CLEAR_SHIFT]
    if len(clear) < 2:
        return
    yield Claim(
        f"No outlier of shift {CLEAR_SHIFT} or more is missed",
        f"FNR {clear['paper_fnr'].max():.2g}",
        f"FNR at most {clear['fnr'].max():.2g}",
        "Each FNR is 0, give or take two standard errors",
        holds=not sides(clear, "fnr").any(),
        topic="every clear outlier",
    )
    ends = clear.sort_values("mise_beta").iloc[[0, -1]]
    ours = ends["mise_beta"].max() / ends["mise_beta"].min()
    margin = np.exp(2 * np.hypot(*ends["mise_beta_se"] / ends["mise_beta"]))
    printed = clear["paper_mise_beta"].max() / clear["paper_mise_beta"].min()
    yield Claim(
        f"RST-GAM's error in β is stable over the scenarios of shift {CLEAR_SHIFT} or more",
        f"The largest is {printed:.1f} times the smallest",
        f"The largest is {ours:.1f} times the smallest",
        f"That ratio is not over {CLOSE} times the paper's by two standard errors",
        holds=bool(ours <= CLOSE * printed * margin),
        topic="a stable error",
    )


def qualify(claims: list[Claim], folders: Mapping[str, Path]) -> list[Claim]:
    """Judge Table 1 again at each floor of the sensitivity study."""
    if "sensitivity" not in folders:
        return claims
    table = read_table(folders["horseshoe"], "table1")
    scores = read_table(folders["sensitivity"], "table1_replicates")
    outcomes = {floor: _at_floor(table, scores, floor) for floor in scores["floor"].unique()}
    return [
        with_choices(
            claim,
            [
                Outcome("sparsity floor", f"{f:g}", at.get(claim.statement))
                for f, at in outcomes.items()
            ],
        )
        for claim in claims
    ]


def _at_floor(table: pd.DataFrame, scores: pd.DataFrame, floor: float) -> dict[str, bool | None]:
    """Each rule's outcome once RST-GAM's means move by their paired change from the lowest floor.

    The sensitivity study has fewer replicates, and its larger error must not turn a verdict. So a
    rule holds if it does within the table's own errors, fails if it does even with the changes'
    errors added, and is otherwise undecided.
    """
    by_floor = scores.set_index(["floor", "scenario", "replicate"])[MEASURES].sort_index()
    changes = (by_floor.loc[floor] - by_floor.loc[scores["floor"].min()]).groupby("scenario")
    names = list(map(table1.scenario_name, table["shift"], table["outliers"]))
    robust = (table[["method"]] == "RST-GAM").to_numpy()
    change, error = (
        robust * part.loc[names].to_numpy() for part in (changes.mean(), changes.sem())
    )
    errors = [f"{measure}_se" for measure in MEASURES]
    moved = table.assign(**(table[MEASURES] + change).clip(lower=0))
    widened = moved.assign(**np.hypot(table[errors], error))
    return {
        strict.statement: strict.holds if strict.holds == lenient.holds else None
        for strict, lenient in zip(_verdicts(moved), _verdicts(widened), strict=True)
    }


def summary(claims: list[Claim], folders: Mapping[str, Path]) -> Summary:
    """The gain from the slacks, and the cells that do not match."""
    table = read_table(folders["horseshoe"], "table1")
    (rst, nst), printed = _by_method(table), cells(table)
    conclusion = (
        f"{lead('the horseshoe study', claims)} Slacks cut the surface's error by a factor of up "
        f"to {(nst['mise_beta'] / rst['mise_beta']).max():.0f}. Of Table 1's {len(printed)} "
        f"distinct cells, {(printed['side'] == 0).sum()} match, on penalty grids that we chose "
        "for that: the paper prints none."
    )
    found = checked(claims)
    if fragile := sum(bool(claim.holds and claim.fails_at) for claim in found):
        conclusion += f" Other grids reverse {fragile} of {len(found)} conclusions."
    off = printed[printed["side"] != 0]
    weak, fourth = (
        (off["shift"] == 5) & (off["method"] == "RST-GAM"),
        off["measure"] == "mise_alpha4",
    )
    return Summary(
        conclusion,
        [
            f"**Table 1, shift 5** ({weak.sum()} cells). {_shift_5(rst, folders)}",
            f"**The MISE of {ALPHA_4}** ({(fourth & ~weak).sum()} more cells). {_alpha_4(table)}",
            _other_cells(off[~weak & ~fourth]),
        ],
    )


def _other_cells(rest: pd.DataFrame) -> str:
    text = (
        f"**The other {len(rest)} cells** stay unexplained. Our error is the lower in "
        f"{(rest['side'] < 0).sum()} and the higher in {(rest['side'] > 0).sum()}."
    )
    for cell in rest.query("measure == 'mise_alpha2' and outliers == 200").itertuples():
        if cell.method == "RST-GAM":
            text += (
                f" One may be a misprint: with 200 outliers the paper has {cell.paper:.2g} for "
                f"the second curve, over ten times the row above, and we {cell.ours:.2g}."
            )
    return text


def _shift_5(rst: pd.DataFrame, folders: Mapping[str, Path]) -> str:
    row = rst[rst["shift"] == 5].iloc[0]
    text = (
        f"The paper misses {row['paper_fnr']:.0%} of these weak outliers, and we {row['fnr']:.0%}."
    )
    if "discrepancies" not in folders:
        return text
    first = read_table(folders["discrepancies"], "shift5").query("search == 'first rise'")
    others = read_table(folders["discrepancies"], "other_rows")
    spoilt = others.loc[(others["fnr"] - others["paper_fnr"]).abs() > 0.05, "scenario"]
    return (
        f"{text} We minimize BIC over the whole grid, as the paper says. The authors' R package "
        "stops at BIC's first rise, and BIC has a bump where the first slacks enter. With that "
        f"rule we miss {span(first['fnr'], '.0%')}, on grids of {span(first['points'], 'd')} "
        f"points. On the finer grids it also moves the FNR of {spoilt.nunique()} of the "
        f"{others['scenario'].nunique()} other scenarios away from the paper's "
        "([notebook](discrepancies/16_discrepancies.ipynb))."
    )


def _alpha_4(table: pd.DataFrame) -> str:
    rows, grid = (
        cells(each)
        .query("measure == 'mise_alpha4'")
        .groupby("method")["side"]
        .agg(lambda side: (side == 0).sum())
        for each in (table, _on_grid(table))
    )
    return (
        "The paper does not say at which values of this time-varying covariate it is taken. Over "
        f"the data, {rows['NST-GAM']} of NST-GAM's {len(_by_method(table)[0])} cells match, and "
        f"{rows['RST-GAM']} of RST-GAM's. On an even grid, as the authors' package scores a "
        f"curve, {grid['NST-GAM']} and {grid['RST-GAM']} do."
    )


def table_1(folder: Path) -> str:
    """The notebook's Table 1, with one row of headings."""
    printed = definitions(STUDY.notebook, {}).as_printed(read_table(folder, "table1"))
    header = [f"{method}<br>{name}".removeprefix("Detection<br>") for method, name in printed]
    rows = ([case.split()[1].capitalize(), size, *row] for (case, size), row in printed.iterrows())
    return markdown.table(["Case", "Size", *header], rows)


def table_1_comparison(folder: Path) -> str:
    """How many cells match, of each kind."""
    printed = cells(read_table(folder, "table1"))
    kinds = {"mise_beta": "surface", "fpr": "detection", "fnr": "detection"}
    matched = (printed["side"] == 0).groupby(printed["measure"].map(kinds).fillna("curve"))
    counts = {kind: f"{each.sum()} of {len(each)}" for kind, each in matched}
    return (
        f"Of the distinct cells, {counts['surface']} match for β, {counts['curve']} for the "
        f"curves, and {counts['detection']} for detection."
    )


def figure_2_comparison(folder: Path) -> str:
    """Our means over the paper's."""
    printed = cells(read_table(folder, "table1")).query("measure == 'mise_beta'")
    ratio = printed["ours"] / printed["paper"]
    weak = (printed["shift"] == 5) & (printed["method"] == "RST-GAM")
    return (
        f"Our means are {span(ratio[~weak], '.2f')} times the paper's, and RST-GAM's at shift 5 is "
        f"{ratio[weak].item():.2f} times."
    )


def remarks(folder: Path) -> str:
    """The scenarios, convergence, and the penalties at the ends of their grids."""
    scores = read_table(folder, "replicates")
    text = (
        f"The table's 12 rows are {scores['scenario'].nunique()} scenarios. Our grids were chosen "
        "because they reproduce Table 1, so a match is not an independent check. "
        f"{scores['converged'].sum():,} of {len(scores):,} fits converged."
    )
    if (folder / "penalties.csv").is_file():
        ends = read_table(folder, "penalties").groupby(["method", "penalty"], sort=False).sum()
        text += "".join(
            f" {method}'s {penalty} is the lowest of its grid in {row.lowest:,} of {row.fits:,} "
            f"fits, and the highest in {row.highest:,}."
            for (method, penalty), row in ends.iterrows()
        )
    return text


def recheck(folder: Path, parameters: dict[str, Any]) -> Iterator[Recomputed]:
    """Rerun the first and last replicate of every scenario, and rebuild the summaries."""
    notebook, stored = definitions(STUDY.notebook, parameters), read_table(folder, "replicates")
    rows = table1.layout(parameters["shifts"], parameters["quantities"])
    simulators = table1.scenarios(rows, parameters["locations"], parameters["times"])
    ends = sorted({0, parameters["replicates"] - 1})
    fresh = compare(simulators, notebook.methods, ends, score=notebook.score)
    yield Recomputed("replicates.csv", fresh, ["scenario", "replicate", "method"])
    yield Recomputed("table1.csv", table1.tabulate(rows, stored))
    yield Recomputed("penalties.csv", notebook.count_ends(stored))


STUDY = Study(
    "02_horseshoe",
    "horseshoe",
    "Study 1, the horseshoe",
    target="paper",
    full={**TABLE_1, "replicates": 100},
    quick={"shifts": [30], "quantities": [50]},
    exhibits=[
        Exhibit(
            "Figure 1",
            "The true functions follow the authors' R package. The mesh is ours.",
            ["figure1_truth.png"],
        ),
        Exhibit(
            "Figure 2",
            "The surface's error, with the paper's means as diamonds.",
            ["figure2_surface_mise.png"],
            comparison=figure_2_comparison,
        ),
        Exhibit(
            "Table 1",
            "Mean MISE, FPR and FNR, with the paper's in parentheses, and "
            f"{ALPHA_4} on an even grid in brackets. A match is within a factor {CLOSE}, give or "
            "take two standard errors; bold is no match.",
            ["table1.csv", "table1.tex"],
            table=table_1,
            comparison=table_1_comparison,
        ),
        Exhibit("Supplement", "Figure 2 for each curve.", ["curves_mise.png"]),
        Exhibit(
            "",
            "Each fit, and how often a penalty is an end of its grid.",
            ["replicates.csv", "penalties.csv"],
        ),
    ],
    claims=claims,
    recheck=recheck,
    summary=summary,
    in_readme=True,
    remarks=remarks,
    qualify=qualify,
)
