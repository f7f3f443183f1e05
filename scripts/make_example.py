"""Rebuild the North Carolina example that ships in rstgam/examples.

    pip download --no-deps libpysal==4.14.1
    python scripts/make_example.py libpysal-4.14.1-py3-none-any.whl

It needs the extra ``geo``. The source and its terms are in rstgam/examples/README.md.
"""

import argparse
import json
import tempfile
import zipfile
from pathlib import Path

import numpy as np
import pandas as pd
import shapely

from rstgam import examples, io
from rstgam.atomic import atomic_path

FOLDER = "libpysal/examples/sids2"


def read_source(wheel: Path) -> tuple[pd.DataFrame, pd.Series]:
    """The attributes and the outlines of sids2, by county name."""
    with zipfile.ZipFile(wheel) as archive, tempfile.TemporaryDirectory() as folder:
        archive.extractall(folder, [f"{FOLDER}/sids2.{kind}" for kind in ("shp", "shx", "dbf")])
        shapefile = Path(folder, FOLDER, "sids2.shp")
        areas = io.read_areas(shapefile, "NAME")
        return io.read_table(shapefile).set_index("NAME").loc[areas.index], areas


def period_rows(source: pd.DataFrame, centres: pd.DataFrame, year: int) -> pd.DataFrame:
    """The counties in the period that starts in ``year``."""
    births = source[f"BIR{year % 100}"]
    columns = {
        "fips": source["FIPS"],
        "period": year,
        "deaths": source[f"SID{year % 100}"],
        "births": births,
        "nonwhite_share": source[f"NWBIR{year % 100}"] / births,
        "lon": centres["x"],
        "lat": centres["y"],
    }
    return pd.DataFrame(columns).round(4).rename_axis("county")


def feature(county: str, fips: int, area: shapely.Geometry) -> str:
    """One county as a line of GeoJSON."""
    outline = shapely.transform(shapely.orient_polygons(area), lambda xy: np.round(xy, 4))
    properties = {"county": county, "fips": str(fips)}
    record = {"type": "Feature", "properties": properties, "geometry": outline.__geo_interface__}
    return json.dumps(record, separators=(",", ":"))


def main() -> None:
    """Write the table and the outlines."""
    parser = argparse.ArgumentParser(description="Rebuild the North Carolina example.")
    parser.add_argument("wheel", type=Path, help="the libpysal wheel")
    source, areas = read_source(parser.parse_args().wheel)
    table = pd.concat(period_rows(source, io.centroids(areas), year) for year in (1974, 1979))
    with atomic_path(examples.SIDS) as draft:
        table.to_csv(draft, lineterminator="\n")
    features = ",\n".join(map(feature, areas.index, source["FIPS"], areas))
    with atomic_path(examples.SIDS_COUNTIES) as draft:
        draft.write_bytes(f'{{"type":"FeatureCollection","features":[\n{features}\n]}}\n'.encode())


if __name__ == "__main__":
    main()
