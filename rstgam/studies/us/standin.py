"""A made-up epidemic over the real counties, for when the real data can't be had.

It has the real data's layout and gaps, and covariates of a similar range. No number in it
describes a real county.
"""

import numpy as np
import pandas as pd
import shapely
from scipy.special import expit

from rstgam import Mesh
from rstgam.studies.us.data import CountyData
from rstgam.studies.us.geography import counties, mainland

SEED = 2020
DAYS = pd.date_range("2020-03-01", "2021-05-02")
RUNS = [("2020-03-01", "2020-12-31"), ("2021-01-26", "2021-05-02")]
LAST_MOBILITY = "2021-04-20"
OUTBREAK_CHANCE = 0.01  # per county and four weeks
OUTBREAK_RATIO = 8
NOISE_SIZE = 8  # of the negative binomial


def stand_in() -> CountyData:
    """Generate the synthetic data; every call gives the same."""
    rng = np.random.default_rng(SEED)
    table = _covariates(rng)
    shape = (len(table), len(DAYS))
    activity = rng.normal(0, 0.3, shape)
    outbreak = rng.random(shape) < OUTBREAK_CHANCE
    mean = _usual_cases(table) * np.exp(0.3 * activity)
    mean[outbreak[:, np.arange(len(DAYS)) // 28]] *= OUTBREAK_RATIO
    cases = rng.negative_binomial(NOISE_SIZE, NOISE_SIZE / (NOISE_SIZE + mean))
    cumulative = pd.DataFrame(cases.cumsum(axis=1), table.index, DAYS)
    mobility = pd.DataFrame(activity, table.index, DAYS).shift(-7, axis=1)
    return CountyData(
        counties=table,
        cumulative=[cumulative.loc[:, first:last] for first, last in RUNS],
        mobility=mobility.add(table["log_population"], axis=0).loc[:, :LAST_MOBILITY],
        mesh=Mesh.around(table[["lon", "lat"]], triangles=522, boundary=mainland()),
        synthetic=True,
        mobility_source="synthetic",
    )


def _covariates(rng: np.random.Generator) -> pd.DataFrame:
    areas = counties()["area"]
    lon, lat = shapely.get_coordinates(shapely.point_on_surface(areas.to_numpy())).T

    def score() -> np.ndarray:
        """A regional wave plus local noise, of about unit variance."""
        east, north, phase = rng.normal(0, [0.15, 0.3, 3])
        return np.sin(east * lon + north * lat + phase) + rng.normal(0, 0.7, len(areas))

    size = score()
    columns = {
        "lon": lon,
        "lat": lat,
        "log_population": 10.3 + 1.3 * size,
        "Affluence": score(),
        "Gini": 0.43 + 0.035 * score(),
        "Disadvantage": score(),
        "RUrban": np.clip(0.4 + 0.15 * size + 0.25 * score(), 0, 1),
        "ExpHealth": 4 * expit(score() - 2),
        "RHealCov": 50 * expit(0.5 * score() - 0.6),
        "Bed": np.clip(0.45 + 0.3 * score(), 0, None),
        "RAA": 90 * expit(1.5 * score() - 3),
        "RHL": 95 * expit(1.3 * score() - 3),
        "RMF": np.exp(0.08 * score()),
        "Pop": 1.65 + 0.6 * size + 0.3 * score(),
        "ROld": 60 * expit(0.35 * score() - 0.75),
    }
    return pd.DataFrame(columns, index=areas.index)


def _usual_cases(table: pd.DataFrame) -> np.ndarray:
    """Mean daily cases, county by day: one winter wave, and a pattern that drifts east."""
    day = np.arange(len(DAYS))
    per_head = 3e-5 + 4e-4 * np.exp(-(((day - 280) / 90) ** 2))
    lon, lat = table[["lon"]].to_numpy(), table[["lat"]].to_numpy()
    pattern = 0.8 * np.sin(lon / 9 - day / 60) * np.cos((lat - 38) / 8)
    level = table["log_population"] + 0.4 * table["RUrban"] - 0.01 * table["ROld"]
    return per_head * np.exp(level.to_numpy()[:, None] + pattern)
