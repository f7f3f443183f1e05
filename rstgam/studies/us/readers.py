"""Read the published files, each with its quirks; docs/data.md lists them."""

from pathlib import Path

import numpy as np
import pandas as pd

from rstgam import Mesh
from rstgam.studies.us.data import DICTIONARY, CountyData
from rstgam.studies.us.geography import NEW_YORK_CITY

RECODED = {"46102": "46113"}  # Oglala Lakota County, under its Census 2010 code
INDEX_RANGE = (5, 300)  # percent of normal mobility


def read_county_data(files: dict[str, Path]) -> CountyData:
    """Assemble the real data from the paths of the files in ``sources.csv``."""
    year_2020 = read_cases_2020(files["Infected_county_2021-01-01.tsv"])
    fips = year_2020.index
    snapshots = [files[name] for name in sorted(files) if name.startswith("us-counties-recent")]
    counties = read_covariates(files["OtherFactors.csv"]).loc[fips]
    index = read_mobility_index(files["DL-us-m50_index.csv"], fips)
    vertices, triangles = (np.loadtxt(files[f], delimiter=",") for f in ["V20.csv", "Tr20.csv"])
    return CountyData(
        counties=counties,
        cumulative=[year_2020, *(read_snapshot(path).loc[fips] for path in snapshots)],
        mobility=mobility_substitute(index, counties["log_population"]),
        mesh=Mesh(vertices, triangles - 1),  # the file numbers its vertices from 1
        synthetic=False,
        mobility_source="substitute",
    )


def read_cases_2020(path: Path) -> pd.DataFrame:
    """Cumulative cases of 2020, county by day."""
    table = _by_fips(pd.read_csv(path, sep="\t")).drop(columns=["County", "State"])
    table.columns = pd.to_datetime(table.columns, format="X%Y.%m.%d")
    return table.sort_index(axis=1)


def read_snapshot(path: Path) -> pd.DataFrame:
    """Cumulative cases of one 30-day snapshot, county by day, cleaned as the 2020 file was.

    A count that a later day revises downwards is lowered to it: ``y[t] = min(raw[t:])``.
    """
    rows = pd.read_csv(path, dtype={"fips": str}, parse_dates=["date"])
    rows.loc[rows["county"] == "New York City", "fips"] = NEW_YORK_CITY
    raw = rows.dropna(subset="fips").pivot(index="fips", columns="date", values="cases")
    return raw.rename(RECODED).iloc[:, ::-1].cummin(axis=1).iloc[:, ::-1]


def read_covariates(path: Path) -> pd.DataFrame:
    """Coordinates, log population and the 12 fixed covariates under the paper's names."""
    names = {
        "Longtitude": "lon",
        "Latitude": "lat",
        "Pop_log": "log_population",
        **{column: name for name, column in DICTIONARY["source_column"].dropna().items()},
    }
    return _by_fips(pd.read_csv(path))[list(names)].rename(columns=names)


def read_mobility_index(path: Path, fips: pd.Index) -> pd.DataFrame:
    """Distance moved in percent of normal, county by day, with no blanks.

    A blank takes its state's value, and a day that the publisher withheld is interpolated.
    """
    rows = pd.read_csv(path, dtype={"fips": str}).dropna(subset="fips").set_index("fips")
    index = rows.filter(regex=r"^\d{4}-").rename(RECODED).astype(float)
    own, state = index.reindex(fips).to_numpy(), index.loc[fips.str[:2]].to_numpy()
    by_day = pd.DataFrame(
        np.where(np.isnan(own), state, own).T, pd.to_datetime(index.columns), fips
    )
    return by_day.asfreq("D").interpolate().T


def mobility_substitute(index: pd.DataFrame, log_population: pd.Series) -> pd.DataFrame:
    """Stand for log trips by the log of population times relative distance moved."""
    return np.log(index.clip(*INDEX_RANGE) / 100).add(log_population, axis=0)


def _by_fips(table: pd.DataFrame) -> pd.DataFrame:
    fips = pd.Index(table["ID"].astype(str).str.zfill(5), name="fips")
    return table.drop(columns="ID").set_index(fips).sort_index()
