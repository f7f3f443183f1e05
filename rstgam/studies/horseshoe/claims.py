"""Verdicts on what the paper says of its first study, from the stored Table 1."""

from collections.abc import Iterator
from pathlib import Path

import pandas as pd

from rstgam.studies.evidence import Claim

RST_RATIO, NST_RATIO, CURVE_RATIO = (0.5, 1.25), (0.67, 1.5), (0.5, 2)
FPR_LIMIT, FPR_LIMIT_AT_SHIFT_5 = 2.5e-3, 5e-3
FNR_GAP, FNR_GAP_IF_MISSED = 0.002, 0.05
CLEAR_SHIFT = 15
UNKNOWN = "We do not know why."
GRIDS = (
    "The paper does not give its tuning grids, which decide whether weak outliers are flagged; "
    "we do not know whether that is the whole reason."
)


def claims(folder: Path) -> Iterator[Claim]:
    """One claim for each row of the paper's Table 1 that was run, then those of its text."""
    table = pd.read_csv(folder / "table1.csv").dropna(subset="paper_mise_beta")
    table = table.set_index(["design", "shift", "outliers"])
    rst, nst = table[table["method"] == "RST-GAM"], table[table["method"] == "NST-GAM"]
    if rst.empty:
        return
    for (_, robust), (_, plain) in zip(rst.iterrows(), nst.iterrows(), strict=True):
        yield _scenario(robust, plain)
    yield _curves(table, ["alpha1", "alpha2", "alpha3"], "both methods", UNKNOWN)
    undefined = (
        "The paper does not say over which values of the time-varying covariate this error is "
        "taken. We use every row, and centre the true curve over them."
    )
    yield _curves(rst, ["alpha4"], "RST-GAM", undefined)
    yield _curves(nst, ["alpha4"], "NST-GAM", undefined)
    yield from _text(rst, nst)


def _scenario(rst: pd.Series, nst: pd.Series) -> Claim:
    design, shift, outliers = rst.name
    fpr_limit = FPR_LIMIT_AT_SHIFT_5 if shift == 5 else FPR_LIMIT
    fnr_gap = FNR_GAP_IF_MISSED if rst["paper_fnr"] else FNR_GAP
    ratios = [row["mise_beta"] / row["paper_mise_beta"] for row in (rst, nst)]
    misses = {
        "RST-GAM's MISE": not RST_RATIO[0] <= ratios[0] <= RST_RATIO[1],
        "NST-GAM's MISE": not NST_RATIO[0] <= ratios[1] <= NST_RATIO[1],
        "FPR": rst["fpr"] > fpr_limit,
        "FNR": abs(rst["fnr"] - rst["paper_fnr"]) > fnr_gap,
    }
    missed = ", ".join(name for name, miss in misses.items() if miss)
    finds_more = misses["FNR"] and rst["fnr"] < rst["paper_fnr"]
    reason = f"We find more of the outliers than the paper does. {GRIDS}" if finds_more else UNKNOWN

    def values(prefix: str) -> str:
        mises = f"RST {rst[prefix + 'mise_beta']:.2g}, NST {nst[prefix + 'mise_beta']:.2g}"
        return f"MISE of β: {mises}; FPR {rst[prefix + 'fpr']:.2g}; FNR {rst[prefix + 'fnr']:.2g}"

    return Claim(
        f"Table 1, {design}: shift {shift:g}, outliers {outliers}",
        values("paper_"),
        values(""),
        f"MISE over the paper's: RST {_span(RST_RATIO)}, NST {_span(NST_RATIO)}; "
        f"FPR ≤ {fpr_limit:g}; FNR within {fnr_gap:g} of the paper's",
        holds=not missed,
        note=f"Outside the rule: {missed}. {reason}" if missed else "",
    )


def _curves(table: pd.DataFrame, curves: list[str], who: str, reason: str) -> Claim:
    columns = [f"mise_{curve}" for curve in curves]
    rows = table.set_index("method", append=True)
    printed = rows[[f"paper_{column}" for column in columns]].set_axis(columns, axis=1)
    ratios = (rows[columns] / printed).stack()
    outside = ratios[~ratios.between(*CURVE_RATIO)]
    where = dict.fromkeys(
        f"shift {shift:g}, outliers {count}" for _, shift, count, *_ in outside.index
    )
    return Claim(
        f"Table 1: MISE of {', '.join(curves)}, {who}",
        f"{printed.min(axis=None):.2g} to {printed.max(axis=None):.2g}",
        f"{ratios.min():.2g} to {ratios.max():.2g} times the paper's; "
        f"{len(ratios) - len(outside)} of {len(ratios)} cells within the rule",
        f"every cell {_span(CURVE_RATIO)} times the paper's",
        holds=outside.empty,
        note=f"Outside the rule: {'; '.join(where)}. {reason}" if where else "",
    )


def _text(rst: pd.DataFrame, nst: pd.DataFrame) -> Iterator[Claim]:
    ours, printed = (rst[name] / nst[name] for name in ("mise_beta", "paper_mise_beta"))
    yield Claim(
        "RST-GAM's error in β is about NST-GAM's, or lower",
        f"at most {printed.max():.2f} times",
        f"at most {ours.max():.2f} times",
        "at most 1.1 times in every row",
        holds=bool(ours.max() <= 1.1),
    )
    ours, printed = (rst[name].max() / rst[name].min() for name in ("mise_beta", "paper_mise_beta"))
    yield Claim(
        "RST-GAM's error in β is stable across strengths and quantities",
        f"largest {printed:.1f} times the smallest",
        f"largest {ours:.1f} times the smallest",
        "a ratio no larger than the paper's",
        holds=bool(ours <= printed) if rst["mise_beta"].nunique() > 1 else None,
    )
    clear = rst[rst.index.get_level_values("shift") >= CLEAR_SHIFT]
    if len(clear):
        yield Claim(
            f"No outlier is missed unless it is weak (shift under {CLEAR_SHIFT})",
            f"FNR {clear['paper_fnr'].max():.2g}",
            f"FNR at most {clear['fnr'].max():.2g}",
            f"FNR ≤ {FNR_GAP:g} in each such row",
            holds=bool(clear["fnr"].max() <= FNR_GAP),
        )


def _span(limits: tuple[float, float]) -> str:
    return f"{limits[0]:.3g} to {limits[1]:.3g}"
