"""Regions: connected places where a simultaneous band puts the surface above the overall rate.

The tests of places and clusters ask what stands out from the surface, so they cannot see a rise
that is wide enough for the surface to follow. This test asks about the surface itself.
"""

from collections.abc import Callable
from dataclasses import replace

import numpy as np
import pandas as pd
import scipy

from rstgam.core import Binomial, Factored, Family
from rstgam.tables.bases import Bases
from rstgam.tables.geography import map_order, project
from rstgam.tables.meshing import unit_free

TAIL = 0.025  # on each side of the ratio's 95% interval
FAR = 100.0  # a predictor beyond any data, which brackets the search for a height
RADIUS = 0.499  # of the circle on an edge, over the edge's length: a half, less room for rounding


def find_regions(
    bases: Bases,
    family: Family,
    predictor: np.ndarray,
    places: pd.DataFrame,
    margins: Callable[[Factored], np.ndarray],
) -> pd.DataFrame:
    """The table of ``Fit.regions``.

    ``predictor`` is by row, without the slack, and ``places`` is ``Fit.locations``.
    ``margins(splines)`` gives a simultaneous band's half-widths.
    """
    groups = bases.design.groups
    covariates = predictor - groups.spread(places["surface"].to_numpy())

    def flat(height: float) -> np.ndarray:
        """Each location's expected total under a flat surface."""
        return groups.totals(family.mean(covariates + height, bases.panel.exposure))

    overall = _height(flat, places["observed"].sum())
    # Low outliers pull the overall rate below a flat surface, but not the surface's own average.
    threshold = max(overall, _height(flat, places["expected"].sum()))
    # A band is calibrated on a sample of the locations, which must not depend on their labels.
    order, half_widths = map_order(bases.panel), np.empty(len(places))
    splines = _centred(bases.splines(), places["expected"].to_numpy())
    half_widths[order] = margins(splines.take(order))
    above = np.flatnonzero(places["surface"] - half_widths > threshold)

    region = _pieces(project(bases.panel.points, bases.geography.centre), above)
    members = places.assign(locations=places.index, expected=flat(overall)).iloc[above]
    found = members.groupby(region).agg({"locations": list, "observed": "sum", "expected": "sum"})
    found = found.assign(ratio=found["observed"] / found["expected"]).query("ratio > 1")
    exposure, slack = bases.panel.exposure, groups.spread(places["slack"].to_numpy())
    fitted = family.mean(predictor + slack, exposure)
    by_place = pd.DataFrame(
        {
            "mean": groups.totals(fitted),
            "variance": groups.totals(_variance(family, fitted, exposure)),
        }
    )
    totals = by_place.iloc[above].groupby(region).sum(min_count=1).loc[found.index]
    lower, upper = _mean_interval(found["observed"], totals["variance"] / totals["mean"])
    found = found.assign(
        ratio_lower=lower / found["expected"], ratio_upper=upper / found["expected"]
    )

    excess = found["observed"] - found["expected"]
    found = found.iloc[np.argsort(-excess)]
    return found.set_axis(pd.RangeIndex(1, len(found) + 1, name="region"))


def _variance(family: Family, mean: np.ndarray, exposure: np.ndarray) -> np.ndarray:
    """Each count's variance. That of a user's own family is unknown, and so is its interval."""
    if not family.built_in:
        return np.full_like(mean, np.nan)
    if isinstance(family, Binomial):
        share = np.divide(mean, exposure, out=np.zeros_like(mean), where=exposure > 0)
        return mean * (1 - share)
    return mean + mean**2 / family.size  # a Poisson's size is infinite


def _mean_interval(total: pd.Series, dispersion: pd.Series) -> tuple[np.ndarray, np.ndarray]:
    """An interval for the mean of a ``total`` whose variance is ``dispersion`` times that mean.

    It is the exact Poisson interval (Garwood 1936) for total / dispersion, scaled back. It does not
    allow for the region having been picked because its counts are high.
    """
    effective = total.to_numpy(float) / dispersion.to_numpy()
    lower = scipy.stats.gamma.ppf(TAIL, effective, scale=dispersion)
    upper = scipy.stats.gamma.isf(TAIL, effective + 1, scale=dispersion)
    return lower, upper


def _height(flat: Callable[[float], np.ndarray], total: float) -> float:
    """The height of the flat surface that expects ``total``."""
    total = np.clip(total, flat(-FAR).sum(), flat(FAR).sum())
    return float(scipy.optimize.brentq(lambda height: flat(height).sum() - total, -FAR, FAR))


def _centred(splines: Factored, weights: np.ndarray) -> Factored:
    """The splines less their average: an error in the surface's level is in the overall rate too.

    The polynomials at a point sum to 1, so what is taken from the basis is taken from each row.
    """
    return replace(splines, basis=splines.basis - splines.transposed(weights / weights.sum()))


def _pieces(points: np.ndarray, chosen: np.ndarray) -> np.ndarray:
    """A label for each of the ``chosen`` points, which those that are connected share.

    Delaunay's edges connect them, except long ones, whose circle holds three other points. On a
    lattice the triangulation is not unique, so it is made from numbers that are free of the units.
    """
    spots, spot_of = np.unique(unit_free(points), axis=0, return_inverse=True)
    triangles = scipy.spatial.Delaunay(spots).simplices
    edges = np.stack([triangles.ravel(), np.roll(triangles, 1, axis=1).ravel()])
    one, other = spots[edges]
    distances, _ = scipy.spatial.KDTree(spots).query((one + other) / 2, [3])
    to_third_nearest = distances[:, 0]
    short = to_third_nearest >= RADIUS * np.linalg.norm(one - other, axis=1)
    edges = edges[:, short & np.isin(edges, spot_of[chosen]).all(axis=0)]
    links = scipy.sparse.coo_array((np.ones(edges.shape[1]), edges), (len(spots), len(spots)))
    return scipy.sparse.csgraph.connected_components(links, directed=False)[1][spot_of[chosen]]
