"""Fit the chosen window or each moving one, and collect the tables."""

import sys
import warnings
from dataclasses import dataclass, replace

import pandas as pd
from tqdm import tqdm

import rstgam
from rstgam import io
from rstgam.cli.inputs import Inputs
from rstgam.errors import InputError
from rstgam.io.cells import as_text
from rstgam.io.files import note


@dataclass(frozen=True)
class Analysis:
    """The fit of the last window, and the tables of all windows."""

    fit: rstgam.Fit
    latest: pd.DataFrame  # the hotspots of ``fit``
    labels: pd.DataFrame
    hotspots: pd.DataFrame
    locations: pd.DataFrame
    windows: pd.DataFrame | None = None  # a row for each moving window


def analyse(inputs: Inputs, table: pd.DataFrame, fdr: float) -> Analysis:
    """Fit ``table`` and test its locations."""
    table = table.astype(dict.fromkeys(inputs.categorical, pd.CategoricalDtype(ordered=True)))
    fit = rstgam.fit(table, **inputs.arguments)
    tests = fit.hotspots(1)
    hotspots, labels = fit.hotspots(fdr), inputs.labels
    # ``expected`` is the test's, as in the hotspot table; the model's own becomes ``fitted``.
    model = fit.locations.drop(columns="observed").rename(columns={"expected": "fitted"})
    locations = pd.concat([tests.loc[model.index], model], axis="columns")
    locations.insert(0, "hotspot", locations.index.isin(hotspots.index), allow_duplicates=True)
    return Analysis(
        fit, hotspots, labels, _labelled(hotspots, labels), _labelled(locations, labels)
    )


def analyse_moving(inputs: Inputs, length: int, step: int | None, fdr: float) -> Analysis:
    """Fit each window. One that cannot be fitted is a warning, unless none can."""
    time = inputs.arguments["time"]
    hotspots, locations, rows, last = [], [], [], None
    windows = io.moving_windows(inputs.table, time, length, step)
    for table in tqdm(windows, unit=" windows", leave=False, disable=not sys.stderr.isatty()):
        start, end = as_text(table[time].min()), as_text(table[time].max())
        with warnings.catch_warnings(record=True) as caught:
            try:
                found = analyse(inputs, table, fdr)
            except InputError as error:
                found, failure = None, error
                note(f"Not fitted. {error}")
        for warning in caught:
            warnings.warn(f"{start} to {end}: {warning.message}", warning.category, stacklevel=2)
        if found is not None:
            span, last = {"window_start": start, "window_end": end}, found
            hotspots.append(found.hotspots.assign(**span))
            locations.append(found.locations.assign(**span))
            total = found.fit.locations["observed"].sum()
            rows.append({**span, "total": total, "hotspots": found.hotspots.index.tolist()})
    if last is None:
        raise InputError(f"No window could be fitted. {failure}")
    return replace(
        last,
        hotspots=pd.concat(hotspots),
        locations=pd.concat(locations),
        windows=pd.DataFrame(rows),
    )


def _labelled(table: pd.DataFrame, labels: pd.DataFrame) -> pd.DataFrame:
    return pd.concat([labels.reindex(table.index), table], axis="columns")
