"""Tables as people read them, for the terminal and for the report."""

import pandas as pd

from rstgam.cli.analysis import Analysis
from rstgam.errors import name_some
from rstgam.io.cells import as_text


def headline(analysis: Analysis, fdr: float) -> str:
    """How many hotspots the last window has."""
    fit, found = analysis.fit, len(analysis.latest)
    sentence = (
        f"{found or 'No'} hotspot{'' if found == 1 else 's'} among {len(fit.locations):,} "
        f"locations at a false discovery rate of {100 * fdr:g}%"
    )
    if fit.columns.time is None:
        return sentence
    times = fit.data[fit.columns.time]
    span = " to ".join(dict.fromkeys([as_text(times.min()), as_text(times.max())]))
    return f"{sentence} ({fit.columns.time} {span})"


def hotspot_rows(tests: pd.DataFrame, analysis: Analysis) -> pd.DataFrame:
    """Rows of the hotspot test, rounded, without the columns that say nothing for this fit."""
    fit = analysis.fit
    limits = zip(tests["ratio_lower"], tests["ratio_upper"], strict=True)
    columns = {
        "observed": [f"{value:,}" for value in tests["observed"]],
        "expected": [f"{value:,.1f}" for value in tests["expected"]],
        "ratio": [f"{value:,.2f}" for value in tests["ratio"]],
        "95% interval": [f"{lower:,.2f} to {upper:,.2f}" for lower, upper in limits],
        "p-value": [_probability(value) for value in tests["p_value"]],
        "q-value": [_probability(value) for value in tests["q_value"]],
    }
    if len(fit.data) > len(fit.locations):
        shares = tests["busiest_share"]
        columns["busiest time"] = ["" if pd.isna(share) else f"{share:.0%}" for share in shares]
    if fit.settings.slack == "both":
        columns["direction"] = tests["direction"].tolist()
    labels = analysis.labels.reindex(tests.index).astype(object).fillna("")
    shown = pd.concat([labels, pd.DataFrame(columns, tests.index)], axis="columns")
    return shown.reset_index(allow_duplicates=True)


def window_rows(windows: pd.DataFrame) -> pd.DataFrame:
    """Each moving window's total and hotspots."""
    return pd.DataFrame(
        {
            "from": windows["window_start"],
            "to": windows["window_end"],
            "total": windows["total"].map("{:,}".format),
            "hotspots": windows["hotspots"].map(len),
            "strongest": windows["hotspots"].map(name_some),
        }
    )


def printable(text: str) -> str:
    """``text`` with its control characters spelled out, so that they cannot steer a terminal."""
    return "".join(c if c.isprintable() or c == "\n" else repr(c)[1:-1] for c in text)


def _probability(value: float) -> str:
    return "<1e-12" if value < 1e-12 else f"{value:.2g}"
