"""Sentences and tables as people read them, for the terminal and for the report."""

import numpy as np
import pandas as pd

from rstgam import Fit
from rstgam.cli.analysis import Analysis, untested_sentence
from rstgam.errors import counted, name_some
from rstgam.io.cells import as_text
from rstgam.plots.scales import rate_unit

ADVICE = (
    " To ask what has risen instead, add --history N. The past is then the N times before --start"
    " or, if you leave --start out, the first N times."
)
MOST_COVARIATES = 8  # that the question names
SMALLEST_Q = 1e-12  # a smaller q-value says no more than this one


def headline(analysis: Analysis) -> str:
    """How many hotspots, clusters and regions the last window has, and what was not tested."""
    fit, fdr = analysis.fit, analysis.fdr
    hotspots, clusters, regions = len(fit.hotspots(fdr)), len(fit.clusters(fdr)), len(fit.regions())
    found = counted(hotspots, "hotspot") if hotspots else "No hotspots"
    found += f" among {counted(len(fit.hotspots(1)), 'location')}"
    if clusters:
        found += f", and {counted(clusters, 'cluster')},"
    span = "" if fit.columns.time is None else f" ({_span(fit, times_of(fit)[1])})"
    sentences = [f"{found} at a false discovery rate of {100 * fdr:g}%{span}."]
    if regions:
        verb = "is" if regions == 1 else "are"
        sentences.append(f"{counted(regions, 'region')} {verb} above the overall rate.")
    if untested := untested_sentence(fit):
        sentences.append(untested)
    return " ".join(sentences)


def question(fit: Fit) -> str:
    """What the test asked, in plain words."""
    count, exposure = fit.columns.count, fit.columns.exposure
    higher = "higher or lower" if fit.settings.slack == "both" else "higher"
    if fit.family == "binomial":
        measure = f"the share of {count} among {exposure}"
    else:
        measure = (
            f"the count of {count}"
            if exposure is None
            else f"the rate of {count} ({rate_unit(fit)[1]})"
        )
    covariates = name_some([*fit.columns.smooth, *fit.columns.linear], MOST_COVARIATES)
    allowing = f", allowing for {covariates}" if covariates else ""
    if fit.past is not None:
        return (
            f"Where is {measure} {higher} than the place's own past "
            f"({_span(fit, times_of(fit)[0])}) and its surroundings lead one to "
            f"expect{allowing}? A place that is as high as it always was is not flagged."
        )
    _, window = times_of(fit)
    can_have_history = len(window) > 1 and fit.family != "binomial"
    advice = ADVICE if can_have_history else ""
    return (
        f"Where is {measure} {higher} than the surrounding places lead one to expect{allowing}? "
        f"No earlier times were used, so a place that is always high is flagged too.{advice}"
    )


def times_of(fit: Fit) -> tuple[list[object], list[object]]:
    """The times of the history and those of the window, each in their true order."""
    past = fit.model.past
    return [] if past is None else list(past.panel.periods), list(fit.model.bases.panel.periods)


def hotspot_rows(tests: pd.DataFrame, analysis: Analysis, timing: bool = True) -> pd.DataFrame:
    """Rows of the hotspot test, rounded, without the columns that say nothing for this fit."""
    fit = analysis.fit
    columns = _totals(fit, fit.tested, tests, [[location] for location in tests.index])
    limits = zip(tests["ratio_lower"], tests["ratio_upper"], strict=True)
    columns["95% interval"] = [f"{lower:,.2f} to {upper:,.2f}" for lower, upper in limits]
    columns |= _q_values(tests)
    if timing and fit.tested[fit.columns.location].duplicated().any():
        columns["onset"] = ["" if pd.isna(time) else as_text(time) for time in tests["onset"]]
        columns["ratio since"] = _filled(tests["ratio_since_onset"], "{:,.2f}")
        columns["busiest time"] = _filled(tests["busiest_share"], "{:.0%}")
    if fit.settings.slack == "both":
        columns["direction"] = tests["direction"].tolist()
    labels = analysis.inputs.labels.reindex(tests.index).astype(object).fillna("")
    shown = pd.concat([labels, pd.DataFrame(columns, tests.index)], axis="columns")
    return shown.reset_index(allow_duplicates=True)


def group_rows(analysis: Analysis, kind: str, most: int = 5) -> pd.DataFrame:
    """Each "cluster" or "region" of the last window, named by its ``most`` highest counts."""
    fit = analysis.fit
    found = fit.regions() if kind == "region" else fit.clusters(analysis.fdr)
    totals = fit.locations if kind == "region" else fit.hotspots(1)
    observed, labels = totals["observed"], analysis.inputs.labels
    names = {} if labels.empty else labels.iloc[:, 0].dropna().to_dict()
    groups = [list(observed.loc[group].nlargest(len(group)).index) for group in found["locations"]]
    columns = {
        kind: [f"{kind[0].upper()}{number}" for number in found.index],
        "locations": [name_some((names.get(p, p) for p in group), most) for group in groups],
        **_totals(fit, fit.data if kind == "region" else fit.tested, found, groups),
    }
    return pd.DataFrame(columns | _q_values(found))


def effect_rows(fit: Fit) -> pd.DataFrame:
    """Each slope and category as a ratio, with as many digits as its standard error supports."""
    rows = []
    for term, effect in fit.linear_effects().iterrows():
        with np.errstate(all="ignore"):
            ratio, lower, upper = np.exp(effect[["estimate", "lower", "upper"]])
        if np.isfinite(effect).all():
            digits = 2 - np.log10(effect["standard_error"])  # down to the error's second digit
            form = f".{int(np.clip(digits, 3, 12))}g"
            rows.append((term, f"{ratio:{form}}", f"{lower:{form}} to {upper:{form}}"))
        else:
            rows.append((term, "cannot be estimated", "unbounded"))
    kind = "odds" if fit.family == "binomial" else "rate"
    return pd.DataFrame(rows, columns=["term", f"{kind} ratio", "95% interval"])


def window_rows(windows: pd.DataFrame) -> pd.DataFrame:
    """Each moving window's total, regions, clusters and hotspots."""
    return pd.DataFrame(
        {
            "from": windows["window_start"],
            "to": windows["window_end"],
            "total": windows["total"].map("{:,}".format),
            "regions": windows["regions"].map(len),
            "clusters": windows["clusters"].map(len),
            "hotspots": windows["hotspots"].map(len),
            "strongest": windows["hotspots"].map(name_some),
        }
    )


def printable(text: str) -> str:
    """``text`` with its control characters spelled out, so that they cannot steer a terminal."""
    return "".join(c if c.isprintable() or c == "\n" else repr(c)[1:-1] for c in text)


def _totals(
    fit: Fit, rows: pd.DataFrame, tests: pd.DataFrame, groups: list[list[object]]
) -> dict[str, list[str]]:
    """Observed and expected totals, rates and ratio, for ``groups`` of the ``rows``' locations."""

    def summed(values: pd.Series) -> np.ndarray:
        by_location = values.astype(float).groupby(rows[fit.columns.location]).sum().to_dict()
        return np.array([sum(by_location[place] for place in group) for group in groups])

    columns = {"observed": _filled(tests["observed"], "{:,.0f}")}
    if fit.columns.upper is not None:
        counts = rows[fit.columns.count]
        limits = zip(summed(counts), summed(rows[fit.columns.upper].fillna(counts)), strict=True)
        columns["observed"] = [
            f"{low:,.0f} to {high:,.0f}" if low < high else f"{low:,.0f}" for low, high in limits
        ]
    columns["expected"] = _filled(tests["expected"], "{:,.1f}")
    if fit.columns.exposure is not None:
        units = summed(rows[fit.columns.exposure]) / rate_unit(fit)[0]
        columns["rate"] = _filled(tests["observed"] / units, "{:,.1f}")
        columns["expected rate"] = _filled(tests["expected"] / units, "{:,.1f}")
    return columns | {"ratio": _filled(tests["ratio"], "{:,.2f}")}


def _span(fit: Fit, times: list[object]) -> str:
    return f"{fit.columns.time} " + " to ".join(dict.fromkeys(map(as_text, [times[0], times[-1]])))


def _filled(values: pd.Series, form: str) -> list[str]:
    return ["" if pd.isna(value) else form.format(value) for value in values]


def _q_values(tests: pd.DataFrame) -> dict[str, list[str]]:
    """The column of q-values, if ``tests`` has them."""
    if "q_value" not in tests:
        return {}
    floor = f"<{SMALLEST_Q:g}"
    return {"q-value": [floor if q < SMALLEST_Q else f"{q:.2g}" for q in tests["q_value"]]}
