"""The rules by which study 1 is judged. Each ``table`` has the columns of table1.csv."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np
import pandas as pd

from rstgam.studies.evidence import CLOSE, FEWEST_REPLICATES, Claim

PAPER_REPLICATES, PAPER_LOCATIONS = 100, 2000
CLEAR_SHIFT = 15  # from this shift on, the paper misses no outlier
LOW_FPR = 0.01  # our reading of "low": one ordinary location in a hundred
ERRORS = ["mise_beta", *(f"mise_alpha{k}" for k in range(1, 5))]
GROUPS = {  # the cells that make one claim
    **dict.fromkeys(
        ["mise_beta", "fpr", "fnr"], "surface and detection: outliers {outliers}, shift {shift:g}"
    ),
    **{f"mise_alpha{k}": "MISE of alpha1, alpha2, alpha3: both methods" for k in (1, 2, 3)},
    "mise_alpha4": "MISE of alpha4: {method}",
}


def verdicts(table: pd.DataFrame) -> list[Claim]:
    """The paper's conclusions, then its numbers. Too few replicates decide nothing."""
    rst, nst = by_method(table)
    clear = rst[rst["shift"] >= CLEAR_SHIFT]
    claims = []
    if len(rst):
        claims += [_no_worse(rst, nst), _low_fpr(rst)]
    if len(clear) > 1:
        claims += [_none_missed(clear), _stable(clear)]
    claims += _numbers(table)
    if table["replicates"].min() < FEWEST_REPLICATES:
        note = f"Needs {FEWEST_REPLICATES} replicates."
        return [replace(claim, holds=None, note=note) for claim in claims]
    return claims


def by_method(table: pd.DataFrame) -> list[pd.DataFrame]:
    """RST-GAM's rows and NST-GAM's, for each of the paper's scenarios once."""
    rows = table.dropna(subset="paper_mise_beta").drop_duplicates(["shift", "outliers", "method"])
    return [rows[rows["method"] == name].reset_index() for name in ("RST-GAM", "NST-GAM")]


def cells(table: pd.DataFrame) -> pd.DataFrame:
    """A row for each printed cell, with ``ours``, the ``paper``'s and its ``side``.

    The scenario that both designs share counts once.
    """
    table = table.drop_duplicates(["shift", "outliers", "method"])
    return pd.concat(
        table[["shift", "outliers", "method"]].assign(
            measure=name, ours=table[name], paper=table[f"paper_{name}"], side=sides(table, name)
        )
        for name in GROUPS
    ).dropna(subset="paper")


def sides(rows: pd.DataFrame, measure: str) -> pd.Series:
    """-1 where our mean is too far below the paper's, 1 where too far above, and otherwise 0.

    Too far is beyond a factor ``CLOSE`` (in the odds, for a rate) by over two standard errors of
    the difference. The paper prints no errors, so its own are taken from the spread of our
    replicates, and for a rate are at least binomial.
    """
    ours, error, printed = rows[measure], rows[f"{measure}_se"], rows[f"paper_{measure}"]
    variance = error**2 * rows["replicates"] / PAPER_REPLICATES
    low, high = printed / CLOSE, printed * CLOSE
    if measure in ("fpr", "fnr"):
        trials = rows["outliers"] if measure == "fnr" else PAPER_LOCATIONS - rows["outliers"]
        variance = np.maximum(variance, printed * (1 - printed) / (trials * PAPER_REPLICATES))
        low, high = (bound / (bound + (1 - printed)) for bound in (low, high))
    margin = 2 * np.sqrt(error**2 + variance)
    return (ours > high + margin).astype(int) - (ours < low - margin)


def _no_worse(rst: pd.DataFrame, nst: pd.DataFrame) -> Claim:
    ours, printed = (
        max((rst[prefix + name] / nst[prefix + name]).max() for name in ERRORS)
        for prefix in ("", "paper_")
    )
    worse = [
        rst[name] - CLOSE * nst[name] > 2 * np.hypot(rst[f"{name}_se"], nst[f"{name}_se"])
        for name in ERRORS
    ]
    return Claim(
        "RST-GAM's errors are comparable with NST-GAM's, or lower",
        f"At most {printed:.2f} times",
        f"At most {ours:.2f} times",
        f"No MISE of any function is over {CLOSE} times NST-GAM's by two standard errors",
        holds=not np.any(worse),
        topic="errors no worse than NST-GAM's",
    )


def _low_fpr(rst: pd.DataFrame) -> Claim:
    return Claim(
        "The FPR is low in every scenario",
        f"At most {rst['paper_fpr'].max():.2g}",
        f"At most {rst['fpr'].max():.2g}",
        f"None is over {LOW_FPR} by two standard errors",
        holds=bool((rst["fpr"] - 2 * rst["fpr_se"] <= LOW_FPR).all()),
        topic="a low FPR throughout",
        changed=True,
    )


def _none_missed(clear: pd.DataFrame) -> Claim:
    return Claim(
        f"No outlier of shift {CLEAR_SHIFT} or more is missed",
        f"FNR {clear['paper_fnr'].max():.2g}",
        f"FNR at most {clear['fnr'].max():.2g}",
        "Each FNR is 0, give or take two standard errors",
        holds=not sides(clear, "fnr").any(),
        topic="every clear outlier",
    )


def _stable(clear: pd.DataFrame) -> Claim:
    ends = clear.sort_values("mise_beta", kind="stable").iloc[[0, -1]]
    ours = ends["mise_beta"].max() / ends["mise_beta"].min()
    margin = np.exp(2 * np.hypot(*ends["mise_beta_se"] / ends["mise_beta"]))
    printed = clear["paper_mise_beta"].max() / clear["paper_mise_beta"].min()
    return Claim(
        f"RST-GAM's error in β is stable over the scenarios of shift {CLEAR_SHIFT} or more",
        f"The largest is {printed:.1f} times the smallest",
        f"The largest is {ours:.1f} times the smallest",
        f"That ratio is not over {CLOSE} times the paper's by two standard errors",
        holds=bool(ours <= CLOSE * printed * margin),
        topic="a stable error",
    )


def _numbers(table: pd.DataFrame) -> Iterator[Claim]:
    """A claim for each of the paper's scenarios in ``table``, then for its curves."""
    printed = cells(table)
    names = [GROUPS[cell["measure"]].format_map(cell) for cell in printed.to_dict("records")]
    for name, rows in printed.groupby(np.array(names), sort=False):
        ours, paper = (
            ", ".join(f"{measure} {value:.2g}" for measure, value in values.items())
            if name.startswith("surface")
            else f"{values.min():.2g} to {values.max():.2g}"
            for values in (
                rows[side].set_axis(rows["method"] + " " + rows["measure"])
                for side in ("ours", "paper")
            )
        )
        outside = [
            f"{cell.method}'s {cell.measure} is {'higher' if cell.side > 0 else 'lower'} "
            f"({cell.outliers} outliers, shift {cell.shift:g})."
            for cell in rows[rows["side"] != 0].itertuples()
        ]
        yield Claim(
            f"Table 1, {name}",
            paper,
            f"{ours}; {len(rows) - len(outside)} of {len(rows)} cells match",
            f"Every cell within a factor {CLOSE} of the paper's, give or take two standard errors",
            not outside,
            " ".join(outside),
            kind="number",
        )
