"""The rules by which study 1 is judged. Each ``table`` has the columns of table1.csv.

The words in quotation marks are those of the paper's section 6.1.
"""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np
import pandas as pd

from rstgam.studies.evidence import CLOSE, FEWEST_REPLICATES, Claim
from rstgam.studies.words import listed

PAPER_REPLICATES, PAPER_LOCATIONS = 100, 2000
CLEAR_SHIFT = 15  # from this shift on, the paper misses no outlier
LOW_FPR = 0.01  # our reading of "low": one ordinary location in a hundred
ALPHA = "\N{GREEK SMALL LETTER ALPHA}"
FUNCTIONS = {"mise_beta": "β"} | {f"mise_alpha{k}": ALPHA + "₁₂₃₄"[k - 1] for k in range(1, 5)}
ERRORS = list(FUNCTIONS)
MEASURES = {name: f"MISE of {symbol}" for name, symbol in FUNCTIONS.items()}
MEASURES |= {"fpr": "FPR", "fnr": "FNR"}
BY_SCENARIO = ["mise_beta", "fpr", "fnr"]  # these cells make one claim for each scenario
FIXED_CURVES = ["mise_alpha1", "mise_alpha2", "mise_alpha3"]  # and these one for the whole table
MATCH = f"Every cell is within a factor {CLOSE} of the paper's, give or take two standard errors"


def verdicts(table: pd.DataFrame) -> list[Claim]:
    """The paper's conclusions, then its numbers. Too few replicates decide nothing."""
    rst, nst = by_method(table)
    clear = rst["shift"] >= CLEAR_SHIFT
    claims = []
    if len(rst):
        claims += [_no_worse(rst, nst), _low_fpr(rst)]
    if clear.sum() > 1:
        claims += [_none_missed(rst[clear]), _stable(rst[clear], nst[nst["shift"] >= CLEAR_SHIFT])]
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
        for name in [*BY_SCENARIO, *FIXED_CURVES, "mise_alpha4"]
    ).dropna(subset="paper")


def sides(rows: pd.DataFrame, measure: str) -> pd.Series:
    """-1 where our mean is too far below the paper's, 1 where too far above, and otherwise 0.

    Too far is beyond a factor ``CLOSE`` (in the odds, for a rate) by over two standard errors of
    the difference. The paper prints no errors, so its own are taken from the spread of our
    replicates, and for a rate are at least binomial.
    """
    ours, our_error, printed = rows[measure], rows[f"{measure}_se"], rows[f"paper_{measure}"]
    paper_variance = our_error**2 * rows["replicates"] / PAPER_REPLICATES
    low, high = printed / CLOSE, printed * CLOSE
    if measure in ("fpr", "fnr"):
        trials = rows["outliers"] if measure == "fnr" else PAPER_LOCATIONS - rows["outliers"]
        binomial_variance = printed * (1 - printed) / (trials * PAPER_REPLICATES)
        paper_variance = np.maximum(paper_variance, binomial_variance)
        # The rates whose odds are the paper's, divided and multiplied by the factor.
        low, high = (bound / (bound + (1 - printed)) for bound in (low, high))
    margin = 2 * np.sqrt(our_error**2 + paper_variance)
    too_high, too_low = ours > high + margin, ours < low - margin
    return too_high.astype(int) - too_low.astype(int)


def _in_most(met: pd.Series) -> bool:
    """Whether a rule that asks for every scenario is at least ``met`` in more than half."""
    return bool(met.mean() > 0.5)


def _no_worse(rst: pd.DataFrame, nst: pd.DataFrame) -> Claim:
    ours = max((rst[name] / nst[name]).max() for name in ERRORS)
    printed = max((rst[f"paper_{name}"] / nst[f"paper_{name}"]).max() for name in ERRORS)
    worse = {
        name: rst[name] - CLOSE * nst[name] > 2 * np.hypot(rst[f"{name}_se"], nst[f"{name}_se"])
        for name in ERRORS
    }
    met = ~pd.DataFrame(worse).any(axis="columns")
    return Claim(
        "RST-GAM's errors are comparable with NST-GAM's, or lower",
        f"“comparable or lower MISE values”: at most {printed:.2f} times NST-GAM's",
        f"At most {ours:.2f} times NST-GAM's",
        f"In every scenario, no function's MISE is over {CLOSE} times NST-GAM's by two standard "
        "errors; partly, if that is so in most scenarios",
        holds=bool(met.all()),
        partly=_in_most(met),
        topic="errors no worse than NST-GAM's",
    )


def _low_fpr(rst: pd.DataFrame) -> Claim:
    met = rst["fpr"] - 2 * rst["fpr_se"] <= LOW_FPR
    return Claim(
        "Few ordinary locations are flagged, in every scenario",
        f"“low FPR across all scenarios”: at most {rst['paper_fpr'].max():.2g}",
        f"FPR at most {rst['fpr'].max():.2g}",
        f"No scenario's FPR is over {LOW_FPR} by two standard errors; partly, if that is so in "
        "most scenarios",
        holds=bool(met.all()),
        partly=_in_most(met),
        topic="a low false positive rate",
        changed=True,
    )


def _none_missed(rst: pd.DataFrame) -> Claim:
    met = sides(rst, "fnr") == 0
    return Claim(
        "No outlier is missed, unless the outliers are weak",
        f"“zero FNR except when outlier strength is low”: 0 from shift {CLEAR_SHIFT} on",
        f"FNR at most {rst['fnr'].max():.2g} from shift {CLEAR_SHIFT} on",
        f"From shift {CLEAR_SHIFT} on, every scenario's FNR is 0, give or take two standard "
        "errors; partly, if that is so in most of them",
        holds=bool(met.all()),
        partly=_in_most(met),
        topic="the detection of every clear outlier",
    )


def _stable(rst: pd.DataFrame, nst: pd.DataFrame) -> Claim:
    ours, printed, without_slacks = (
        errors.max() / errors.min()
        for errors in (rst["mise_beta"], rst["paper_mise_beta"], nst["mise_beta"])
    )
    extremes = rst.sort_values("mise_beta", kind="stable").iloc[[0, -1]]
    error_of_log_ratio = np.hypot(*extremes["mise_beta_se"] / extremes["mise_beta"])
    return Claim(
        "RST-GAM's error in the surface changes little as the outliers grow in strength or number",
        f"“robust over a wide range”: the largest MISE is {printed:.1f} times the smallest",
        f"The largest MISE is {ours:.1f} times the smallest",
        f"From shift {CLEAR_SHIFT} on, that ratio is not over {CLOSE} times the paper's by two "
        "standard errors; partly, if it is at least below NST-GAM's",
        holds=bool(ours <= CLOSE * printed * np.exp(2 * error_of_log_ratio)),
        partly=bool(ours < without_slacks),
        topic="a stable error in the surface",
    )


def _numbers(table: pd.DataFrame) -> Iterator[Claim]:
    """A claim for each of the paper's scenarios in ``table``, then for its curves."""
    printed = cells(table)
    of_scenarios = printed[printed["measure"].isin(BY_SCENARIO)]
    for _, rows in of_scenarios.groupby(["shift", "outliers"], sort=False):
        scenario = _scenario(rows["outliers"].iloc[0], rows["shift"].iloc[0])
        yield Claim(
            f"Table 1: the surface's errors and the detection rates, with {scenario}",
            _each_cell(rows, "paper"),
            f"{_each_cell(rows, 'ours')}; {_matching(rows)}",
            MATCH,
            holds=not rows["side"].any(),
            note=_differences(rows, name_scenarios=False),
            topic=f"Table 1's row for {scenario}",
            kind="number",
        )
    fixed = printed[printed["measure"].isin(FIXED_CURVES)]
    if len(fixed):
        yield _curve_claim("both methods' errors in the first three curves", fixed)
    for method, rows in printed[printed["measure"] == "mise_alpha4"].groupby("method", sort=False):
        yield _curve_claim(f"{method}'s error in the fourth curve", rows)


def _curve_claim(topic: str, rows: pd.DataFrame) -> Claim:
    return Claim(
        f"Table 1: {topic}",
        f"MISE {rows['paper'].min():.2g} to {rows['paper'].max():.2g}",
        f"MISE {rows['ours'].min():.2g} to {rows['ours'].max():.2g}; {_matching(rows)}",
        MATCH,
        holds=not rows["side"].any(),
        note=_differences(rows, name_scenarios=True),
        topic=topic,
        kind="number",
    )


def _scenario(outliers: int, shift: float) -> str:
    return f"{outliers} {'outlier' if outliers == 1 else 'outliers'} of shift {shift:g}"


def _each_cell(rows: pd.DataFrame, column: str) -> str:
    return ", ".join(
        f"{cell['method']}'s {MEASURES[cell['measure']]} {cell[column]:.2g}"
        for cell in rows.to_dict("records")
    )


def _matching(rows: pd.DataFrame) -> str:
    return f"{(rows['side'] == 0).sum()} of {len(rows)} cells match"


def _differences(rows: pd.DataFrame, name_scenarios: bool) -> str:
    """A sentence for each measure that is too low or too high in some of the cells."""
    sentences = []
    differing = rows[rows["side"] != 0].groupby(["method", "measure", "side"], sort=False)
    for (method, measure, side), found in differing:
        direction = "higher" if side == 1 else "lower"
        sentence = f"{method}'s {MEASURES[str(measure)]} is {direction} than in the paper"
        if name_scenarios:
            sentence += f" with {listed(map(_scenario, found['outliers'], found['shift']))}"
        sentences.append(f"{sentence}.")
    return " ".join(sentences)
