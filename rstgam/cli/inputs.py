"""From the command's options to the table, the polygons and the arguments of ``rstgam.fit``."""

import re
from argparse import Namespace
from collections.abc import Iterable
from dataclasses import asdict, dataclass
from typing import Any

import numpy as np
import pandas as pd
import shapely

from rstgam import io
from rstgam.cli.arguments import MODEL_HELP
from rstgam.errors import InputError, name_some
from rstgam.io.absent import FILLED
from rstgam.io.areas import best_layer
from rstgam.io.cells import as_text
from rstgam.io.files import note, record, recording
from rstgam.io.identifiers import identified_rows
from rstgam.io.review import overview
from rstgam.io.roles import Roles
from rstgam.io.signs import LOST

LONGITUDE, LATITUDE = re.compile("lon|lng", re.IGNORECASE), re.compile("lat", re.IGNORECASE)
FAR_FROM_ORIGIN = 5  # degrees: if no other place is this near to 0, 0, that point is open sea
READING = ["count", "location", "time", "exposure", "covariates", "covariate_id", "absent", "sum"]
READING += ["line_list", "cumulative", "falls", "start", "end", "history", "missing", "zero"]
READING += ["masked", "sheet", "encoding", "decimal", "date_order", "periods", "layer", "as_is"]


@dataclass(frozen=True)
class Inputs:
    """What one run fits and draws."""

    table: pd.DataFrame
    arguments: dict[str, Any]  # of ``rstgam.fit``
    categorical: list[str]
    areas: pd.Series | None
    labels: pd.DataFrame  # by location: the column that --label names, or no column
    record: list[str]  # what was read, filled in, added up and left out
    whole: pd.DataFrame  # ``table`` and the times before it
    memory: int | None  # how many earlier times are a window's history
    equal_sizes: bool  # whether --exposure none says that size does not matter

    def history(self, rows: pd.DataFrame) -> pd.DataFrame | None:
        """The rows of the times before the window ``rows``, if --history asks for them."""
        time = self.arguments["time"]
        return io.history(self.whole, time, rows[time].min(), self.memory) if self.memory else None


def read_inputs(options: Namespace) -> Inputs:
    """Read every file that the options name."""
    _check_combination(options)
    label = [options.label] if options.label else []
    linear = options.linear + [name for name in options.categorical if name not in options.linear]
    with recording() as lines:
        if options.satscan is None:
            whole, roles, coords = _read_counts(options, [*options.smooth, *linear], label)
        else:
            whole, roles, coords = _read_satscan(options, [*options.smooth, *linear, *label])
        if options.moving is not None and roles.time is None:
            raise InputError("--moving needs --time.")
        whole, coords, areas, region = _placed(options, whole, roles, coords)
        table = _after_history(whole, roles, options)
    for line in (line for line in lines if line.endswith(LOST)):
        note(line)
    arguments = {
        **{name: getattr(options, name) for name in [*MODEL_HELP, "smooth", "lonlat", "as_is"]},
        **asdict(roles),
        **{"coords": coords, "linear": linear, "mesh": region},
        "upper": roles.upper if roles.upper in table else None,
    }
    labels = table.groupby(roles.location)[[n for n in label if n != roles.location]].first()
    lines.insert(0, overview(options.file.name, table, roles))
    return Inputs(
        table,
        arguments,
        options.categorical,
        areas,
        labels,
        lines,
        whole,
        options.history,
        options.equal_sizes,
    )


def _read_counts(
    options: Namespace, covariates: list[str], label: list[str]
) -> tuple[pd.DataFrame, Roles, list[str] | None]:
    columns = [*(options.coords or []), *filter(None, [options.exposure]), *covariates]

    def places(listed: list[str]) -> Iterable[object]:
        if not options.areas or not (options.absent or options.line_list or not options.time):
            return ()
        names = options.area_id or options.location
        layer = best_layer(options.areas, names, listed, options.layer, options.encoding)
        return identified_rows(layer.sheet, names)[1]

    table = io.read_counts(
        options.file,
        columns=columns + label,
        places=places,
        categorical=options.categorical + [name for name in label if name not in columns],
        **{name: getattr(options, name) for name in READING},
    )
    location, second = table.columns[:2]
    time = None if second == options.count else second
    coords = options.coords
    if coords and not coords[1:]:
        coords = [f"{coords[0]}_{axis}" for axis in "xy"]
        if coords[0] not in table:
            raise InputError("--coords takes two columns, or one whose cells are like POINT (x y).")
    return table, Roles(options.count, location, time, options.exposure), coords


def _read_satscan(options: Namespace, columns: list[str]) -> tuple[pd.DataFrame, Roles, list[str]]:
    others = options.covariates or options.coords or options.cumulative or options.line_list
    if others or set(columns) - {"weekday"} or len(options.satscan) > 2:
        raise InputError(
            "SaTScan's files are a case file, --satscan GEO POP, and no other table or column "
            "(but --linear weekday). For more, join them to io.read_satscan's table in Python."
        )
    names = ("start", "end", "history", "encoding", "date_order", "periods", "masked", "lonlat")
    given = {name: getattr(options, name) for name in names}
    table = io.read_satscan(
        options.file, *options.satscan, columns=columns, as_is=options.as_is, **given
    )
    time, exposure = (name if name in table else None for name in ("date", "population"))
    roles = Roles("cases", "_".join(options.location or ["location"]), time, exposure)
    table = table.rename(columns={"location": roles.location})
    return table, roles, ["lon", "lat"] if options.lonlat else ["x", "y"]


def _placed(
    options: Namespace, table: pd.DataFrame, roles: Roles, coords: Any
) -> tuple[pd.DataFrame, list[str], pd.Series | None, shapely.Geometry | None]:
    """The table with its positions, the names of their columns, the polygons and the region."""
    areas, region, location = None, None, roles.location
    if roles.exposure is not None:
        table = _without_unknown_places(table, roles)
    if options.areas:
        identifier = options.area_id or options.location or location
        areas = io.read_areas(
            options.areas,
            identifier,
            like=table[location],
            lonlat=options.lonlat,
            layer=options.layer,
            encoding=options.encoding,
        ).rename_axis(location)
        region = shapely.union_all(areas.to_numpy())
        axes = ["lon", "lat"] if options.lonlat else ["x", "y"]
        coords = coords or [f"centre_{name}" if name in table else name for name in axes]
        for name, (_, centre) in zip(coords, io.centroids(areas).items(), strict=True):
            own = table.get(name, centres := table[location].map(centre))
            # Some places are known only from the polygons.
            unplaced = own.isna() & (table.index == FILLED) & options.lonlat
            table = table.assign(**{name: own.mask(unplaced, centres)})
        table = _unplaced(table, coords, ~table[location].isin(areas.index))
    if options.boundary:
        layer = options.layer if options.areas in (None, options.boundary) else None
        layer = options.boundary_layer or layer
        region = io.read_boundary(options.boundary, lonlat=options.lonlat, layer=layer)
    return _checked_degrees(table, roles, coords, options.lonlat), coords, areas, region


def _after_history(table: pd.DataFrame, roles: Roles, options: Namespace) -> pd.DataFrame:
    """The rows to fit: those from --start on or, without it, those after the first --history."""
    if options.history is None or roles.time is None:
        return table
    times = table[roles.time].drop_duplicates().sort_values()
    if options.start is None and len(times) <= options.history:
        raise InputError(
            f"--history {options.history} leaves none of the {len(times)} times to fit."
        )
    rows = io.window(table, roles.time, options.start or times.iloc[options.history])
    found = len(times) - rows[roles.time].nunique()
    (record if found == options.history else note)(
        f"The history is the {found} times before the window, from {as_text(times.iloc[0])}."
    )
    return rows


def _check_combination(options: Namespace) -> None:
    if not options.coords and not options.areas and options.satscan is None:
        raise InputError("Say where the locations are, with --coords X Y or --areas FILE.")
    for name, needed in [("step", "moving"), ("area_id", "areas"), ("covariate_id", "covariates")]:
        if getattr(options, name) is not None and getattr(options, needed) is None:
            raise InputError(f"--{name.replace('_', '-')} needs --{needed}.")


def _without_unknown_places(table: pd.DataFrame, roles: Roles) -> pd.DataFrame:
    """Leave out the places that only another file lists, with neither a count nor an exposure."""
    known = table[roles.exposure].notna() | (table.index != FILLED)
    kept = table[roles.location].isin(table.loc[known, roles.location])
    if not kept.all():
        note(
            f"Left out the locations that have no row, and no {roles.exposure!r} in --covariates: "
            f"{name_some(table.loc[~kept, roles.location].unique())}."
        )
    return table[kept]


def _unplaced(table: pd.DataFrame, coords: list[str], rows: pd.Series) -> pd.DataFrame:
    """``table`` with no position in these ``rows``, which are then tested against the whole map."""
    return table.assign(**{name: table[name].mask(rows) for name in coords})


def _checked_degrees(
    table: pd.DataFrame, roles: Roles, coords: list[str], lonlat: bool
) -> pd.DataFrame:
    """Catch swapped or undeclared degrees, and places that were put at 0, 0 for want of any."""
    (east, north), points = coords, table[coords].apply(pd.to_numeric, errors="coerce")
    swapped = LATITUDE.search(east) and LONGITUDE.search(north)
    if lonlat and swapped:
        raise InputError(f"Longitude comes first: write --coords {north} {east}.")
    from_origin = points.abs().max(axis=1, skipna=False)
    if lonlat:
        unknown = (from_origin == 0) & (from_origin[from_origin > 0].min() > FAR_FROM_ORIGIN)
        if unknown.any():
            names = name_some(table.loc[unknown, roles.location].unique())
            record(f"Longitude 0 and latitude 0 was read as an unknown position, for {names}.")
        return _unplaced(table, coords, unknown)
    named = swapped or (LONGITUDE.search(east) and LATITUDE.search(north))
    # Degrees are within range, have fractions, and seldom have 0, 0 on their map.
    remote = np.hypot(*points.mean()) > (points.max() - points.min()).max()
    in_range = (np.sort(points.abs().max()) <= [90, 180]).all()
    if in_range and (named or (remote and (points % 1 > 0).any(axis=None))):
        note("The coordinates look like longitude and latitude. If they are, add --lonlat.")
    return table
