"""Whether our Table 1 matches the paper's. Every printed cell is judged by one rule."""

from collections.abc import Iterator
from pathlib import Path

import numpy as np
import pandas as pd

from rstgam.studies.evidence import CLOSE, FEWEST_REPLICATES, Claim

PAPER_REPLICATES, PAPER_LOCATIONS = 100, 2000
GROUPS = {  # the cells that make one claim
    **dict.fromkeys(
        ["mise_beta", "fpr", "fnr"], "surface and detection: outliers {outliers}, shift {shift:g}"
    ),
    **{f"mise_alpha{k}": "MISE of alpha1, alpha2, alpha3: both methods" for k in (1, 2, 3)},
    "mise_alpha4": "MISE of alpha4: {method}",
}


def claims(folder: Path) -> Iterator[Claim]:
    """``judge`` the table1.csv in ``folder``."""
    return judge(pd.read_csv(folder / "table1.csv"))


def judge(table: pd.DataFrame) -> Iterator[Claim]:
    """A claim for each of the paper's scenarios in ``table``, then for its curves.

    Too few replicates decide nothing.
    """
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
            not outside if table["replicates"].min() >= FEWEST_REPLICATES else None,
            " ".join(outside),
            kind="number",
        )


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
