"""Noise that neighbouring locations share, and what it adds to the covariates' errors.

The surface follows what changes slowly over the map, and the sandwich allows for what is each
location's own. Between them lies noise that is smooth over a few neighbours. A covariate that is
as smooth can match it by chance. Its covariance is fitted by likelihood, since products of
neighbouring residuals understate it: the fit has taken some of it away. The size of the surface's
prior is fitted again beside it, because that too was made to explain some of this noise.
"""

import math
from typing import NamedTuple

import numpy as np
import scipy

from rstgam.core import Solution
from rstgam.core.limits import TINY
from rstgam.tables.bases import Bases
from rstgam.tables.geography import project

RANGES = np.array([1.0, 1.6, 2.5, 4.0])  # of Gaussian correlations, in spacings of the places
SPACING = 3  # the neighbour that lies about one spacing, the root of a location's area, away
NEIGHBOURS = 200  # these reach twice the longest range
# The likelihood takes blocks of neighbours as independent. A block is over twice the longest range
# across, and a dozen blocks bound the cost on a large map.
BLOCK, MOST_BLOCKS = 128, 12
ROUNDS = 6  # of Fisher scoring: the variances need be only roughly right
LEAST_INFORMATION = 1e-3  # expected cases: a location with fewer says nothing of its level
VAGUE = 100.0  # the prior variance of each coefficient of a block's plane
LARGEST_RESIDUAL = 4.0  # in standard deviations, so that one outlier does not set a variance
FLOOR, JITTER = 1e-3, 1e-10  # of the sampling noise and the priors: they keep a block invertible
CHUNK = 2048  # locations whose neighbours are held at once
OWN_PARTS = 3  # of the covariance, before those of the ranges: see Block.parts
LEAST_SCALE = 1e-100  # so that a part with no information can be divided by its scale
SCORING_RIDGE = 1e-6  # near ranges are almost collinear, and the information must have a factor


class Block(NamedTuple):
    """Neighbouring locations: their levels, and the parts of the levels' covariance."""

    levels: np.ndarray  # (m,) the surface plus the working residual
    known: np.ndarray  # (m, m) from the plane
    parts: np.ndarray  # (k, m, m) the surface's prior, sampling, a place's own effect, the ranges


class SharedNoise(NamedTuple):
    """The fitted covariance of the noise that neighbours share."""

    points: np.ndarray  # (n, 2) in spacings of the places
    variances: np.ndarray  # for each of the ``RANGES``
    share: np.ndarray  # (n,) of each location's squared residual that this noise explains

    @classmethod
    def of(cls, bases: Bases, solution: Solution, dispersion: float) -> "SharedNoise":
        """From the residuals of the locations that have no slack."""
        points = project(bases.panel.points, bases.geography.centre)
        spots = np.unique(points, axis=0)
        neighbour = min(SPACING + 1, len(spots))  # the nearest of all is the spot itself
        spacings, _ = scipy.spatial.KDTree(spots).query(spots, [neighbour])
        points = points / np.median(spacings)
        _, sampling, lasting, *variances = _variances(_blocks(bases, solution, dispersion, points))
        whole = sum(variances) + lasting + sampling / solution.information.totals
        return cls(points, np.array(variances), sum(variances) / np.maximum(whole, TINY))

    def covariance(self, influence: np.ndarray, residuals: np.ndarray) -> np.ndarray:
        """What this noise adds to the covariance of some estimates, beyond what a sandwich has.

        ``influence`` (n, k) is how far the estimates move with the level of each location, and
        ``residuals`` (n,) are the sandwich's, on that scale.
        """
        points = self.points
        if not self.variances.any():
            return np.zeros((influence.shape[1],) * 2)
        total = -(influence.T * self.share * residuals**2) @ influence
        tree = scipy.spatial.KDTree(points)
        count = min(NEIGHBOURS, len(points))
        for own in np.array_split(np.arange(len(points)), math.ceil(len(points) / CHUNK)):
            distances, near = tree.query(points[own], count)
            shared = np.tensordot(self.variances, _correlations(distances), 1)
            row_starts = count * np.arange(len(own) + 1)
            covariance = scipy.sparse.csr_array(
                (shared.ravel(), near.ravel(), row_starts), (len(own), len(points))
            )
            total += influence[own].T @ (covariance @ influence)
        values, vectors = np.linalg.eigh((total + total.T) / 2)
        return (vectors * np.maximum(values, 0)) @ vectors.T  # it narrows no band


def _correlations(distances: np.ndarray) -> np.ndarray:
    return np.exp(-np.square(distances / RANGES[:, None, None]))


def _blocks(bases: Bases, solution: Solution, dispersion: float, points: np.ndarray) -> list[Block]:
    """Evenly chosen blocks of the locations that have no slack."""
    information, splines = solution.information.totals, bases.splines()
    noise = dispersion / information + np.median(1 / information)
    limit = LARGEST_RESIDUAL * np.sqrt(noise)
    residuals = np.clip(-solution.slack_gradient / information, -limit, limit)
    precisions = solution.function.roughness_penalty.diagonal()[: splines.width]
    bends = np.flatnonzero(precisions > 0)
    usable = np.flatnonzero((solution.slack == 0) & (information > LEAST_INFORMATION))
    if len(usable) <= SPACING:
        return []
    groups = _halved(points, usable)
    blocks = []
    for members in groups[:: math.ceil(len(groups) / MOST_BLOCKS)]:
        columns, here = splines.toarray(members)[:, bends], points[members]
        plane = np.column_stack([np.ones(len(here)), (here - here.mean(axis=0)) / np.sqrt(BLOCK)])
        known = VAGUE * plane @ plane.T
        prior = dispersion * columns / precisions[bends] @ columns.T
        own = [prior, np.diag(1 / information[members]), np.eye(len(here))]
        parts = np.concatenate([own, _correlations(scipy.spatial.distance.cdist(here, here))])
        levels = columns @ solution.coefficients[bends] + residuals[members]
        blocks.append(Block(levels, known, parts))
    return blocks


def _halved(points: np.ndarray, members: np.ndarray) -> list[np.ndarray]:
    """Cut across the longer side until each group is a block."""
    if len(members) <= BLOCK:
        return [members]
    along = points[members, np.ptp(points[members], axis=0).argmax()]
    halves = np.array_split(members[np.argsort(along, kind="stable")], 2)
    return [block for half in halves for block in _halved(points, half)]


def _variances(blocks: list[Block]) -> np.ndarray:
    """The factor on each part, none negative, by Fisher scoring (Anderson, 1973)."""
    count = OWN_PARTS + len(RANGES)
    variances = np.pad(np.ones(2), (0, count - 2))  # the fit's own model: its prior, and sampling
    for _ in range(ROUNDS if blocks else 0):
        information, score = np.zeros((count, count)), np.zeros(count)
        for levels, known, parts in blocks:
            prior, sampling, *_ = parts
            floor = FLOOR * sampling + JITTER * np.diag(np.diag(known + prior))
            inverse = np.linalg.inv(known + floor + np.tensordot(variances, parts, 1))
            weighted, products = inverse @ levels, inverse @ parts
            # Entry (i, j) is the trace of products[i] @ products[j].
            transposed = products.transpose(2, 1, 0).reshape(-1, count)
            information += products.reshape(count, -1) @ transposed
            score += parts @ weighted @ weighted - np.trace(products, axis1=1, axis2=2)
        # The scoring step, as a least-squares problem whose solution may not be negative.
        scale = np.sqrt(information.diagonal()) + LEAST_SCALE
        scaled = information / np.outer(scale, scale)
        lower = np.linalg.cholesky(scaled + SCORING_RIDGE * np.eye(count))
        target = np.linalg.solve(lower, (information @ variances + score) / scale)
        variances = scipy.optimize.nnls(lower.T, target)[0] / scale
    return variances
