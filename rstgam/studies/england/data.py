"""Read the English data, or make up a stand-in when they can't be had."""

import json
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pandas as pd
import shapely
from scipy.special import softmax

from rstgam import io
from rstgam.studies.download import PinnedFiles

FILES = PinnedFiles("English variant data", Path(__file__).with_name("sources.csv"))
VARIANTS = ["Alpha", "Delta", "other"]
UNKNOWN_LINEAGES = ["None", "Lineage data suppressed"]
WEEKS = pd.date_range("2020-09-05", "2021-07-24", freq="7D", name="week")
STAND_IN_NOTICE = (
    "SYNTHETIC DATA: the English genomes could not be had, so this run uses made-up places and "
    "counts. Its results say nothing about any real variant or local authority."
)
# The stand-in. Its numbers are made up, and only roughly like England's.
AUTHORITIES, STAND_IN_SEED = 317, 2021
STAND_IN_CORNERS = [(-5, 50), (1.5, 51), (-2, 55)]  # longitude and latitude
MIDDLE_LON, MIDDLE_LAT = -2, 52
ALPHA_GAIN, DELTA_GAIN = 0.07, 0.11  # in log odds a day, over the lineages that each replaces
ALPHA_DAY, DELTA_DAY = 100, 255  # when each draws level with those, in the middle of the map
ALPHA_EASTWARD, DELTA_NORTHWARD = 0.5, 0.3  # the lead in log odds for each degree
HEAD_START, SHARE_WITH_HEAD_START = 2.5, 0.02  # the outliers' log odds, and their share of places
GENOMES_SHAPE, GENOMES_SCALE = 2, 12  # of the gamma distribution of a place's genomes a week


@dataclass(frozen=True, repr=False)
class VariantData:
    """The genomes and where they were sampled; ``load`` makes one.

    Attributes
    ----------
    places : by authority code: ``name``, ``lon``, ``lat`` and ``area`` (shapely, in degrees).
    genomes : a row for each ``authority`` and ``week`` (its last day), with the number of genomes
        of ``Alpha``, ``Delta`` and ``other`` lineages. Zeros are included.
    synthetic : True for the stand-in.
    """

    places: pd.DataFrame
    genomes: pd.DataFrame
    synthetic: bool

    @property
    def notice(self) -> str | None:
        """What to tell the reader of a result from the stand-in; None for the real data."""
        return STAND_IN_NOTICE if self.synthetic else None

    def __repr__(self) -> str:
        kind = "SYNTHETIC stand-in" if self.synthetic else "Real data"
        total = self.genomes[VARIANTS].to_numpy().sum()
        return f"{kind}: {total:,} genomes of known lineage from {len(self.places)} authorities"


def load(*, allow_stand_in: bool = False) -> VariantData:
    """Read the English data, downloading the files that are not on this machine.

    If a file can't be had, raise ``DataUnavailable`` or, with ``allow_stand_in``, say so and
    return synthetic data.
    """
    if not (files := FILES.fetch_all(STAND_IN_NOTICE if allow_stand_in else None)):
        return _stand_in()
    places = _read_places(files["uk.geojson"])
    return VariantData(
        places, read_genomes(files["lineages_by_ltla_and_week.tsv"], places.index), False
    )


def read_genomes(path: Path, authorities: pd.Index) -> pd.DataFrame:
    """Add up the lineages into ``VARIANTS``, without the genomes whose lineage is unknown."""
    rows = pd.read_csv(path, sep="\t", keep_default_na=False, parse_dates=["WeekEndDate"])
    rows = rows[~rows["Lineage"].isin(UNKNOWN_LINEAGES)]
    lineage = rows["Lineage"]
    is_delta = (lineage == "B.1.617.2") | lineage.str.startswith("AY.")
    variant = np.select([lineage == "B.1.1.7", is_delta], VARIANTS[:2], VARIANTS[2])
    counts = rows.groupby(["LTLA", "WeekEndDate", variant])["Count"].sum().unstack(fill_value=0)
    return counts.reindex(_cells(authorities), columns=VARIANTS, fill_value=0).reset_index()


def _read_places(path: Path) -> pd.DataFrame:
    features = json.loads(path.read_bytes())["features"]
    places = pd.DataFrame(feature["properties"] for feature in features).set_index("lad19cd")
    places = places.rename(columns={"lad19nm": "name", "long": "lon"})[["name", "lon", "lat"]]
    places = places[places.index.str.startswith("E")].sort_index()
    return places.assign(area=io.read_areas(path, "lad19cd")).rename_axis("authority")


def _cells(authorities: pd.Index) -> pd.MultiIndex:
    return pd.MultiIndex.from_product([authorities, WEEKS], names=["authority", "week"])


def _stand_in(size: int = AUTHORITIES) -> VariantData:
    """Two variants sweep a triangle of made-up places, each with a head start in a few."""
    random = np.random.default_rng(STAND_IN_SEED)
    outline = shapely.Polygon(STAND_IN_CORNERS)
    points = random.dirichlet(np.ones(3), size) @ shapely.get_coordinates(outline)[:3]
    cells = shapely.voronoi_polygons(shapely.multipoints(points), extend_to=outline, ordered=True)
    codes = pd.Index([f"X{number:03}" for number in range(size)], name="authority")
    places = pd.DataFrame(points, codes, ["lon", "lat"]).assign(
        name="Made-up " + codes, area=shapely.intersection(shapely.get_parts(cells), outline)
    )

    day = 7 * np.arange(len(WEEKS))
    lon, lat = points[:, [0]], points[:, [1]]
    is_early = random.random((2, size, 1)) < SHARE_WITH_HEAD_START
    alpha_start, delta_start = np.where(is_early, HEAD_START, 0.0)
    # The log odds of each variant against the other lineages.
    alpha = ALPHA_GAIN * (day - ALPHA_DAY) + ALPHA_EASTWARD * (lon - MIDDLE_LON) + alpha_start
    delta = (
        alpha + DELTA_GAIN * (day - DELTA_DAY) + DELTA_NORTHWARD * (lat - MIDDLE_LAT) + delta_start
    )
    shares = softmax(np.stack([alpha, delta, 0 * alpha], axis=-1), axis=-1)
    sequenced = random.poisson(random.gamma(GENOMES_SHAPE, GENOMES_SCALE, (size, 1)), alpha.shape)
    counts = random.multinomial(sequenced, shares).reshape(-1, 3)
    return VariantData(places, pd.DataFrame(counts, _cells(codes), VARIANTS).reset_index(), True)
