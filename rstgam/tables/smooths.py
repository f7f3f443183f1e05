"""The parts of the default model that have a penalty each: the surface, the curves and time."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np
import scipy

from rstgam.core import Design
from rstgam.core.linalg.coded import Coded, CodedDesign
from rstgam.core.splines.curves import roughness_root
from rstgam.errors import check_limit
from rstgam.tables import timeline as time
from rstgam.tables.bases import Bases
from rstgam.tables.terms import Term
from rstgam.tables.timeline import Timeline

SPANNED = 1e-8  # covariates stand in for a part of time if they leave less than this share of it
JITTER = 1e-9  # on the diagonal of a curve's correlations, which ties can make singular


class Smooth(NamedTuple):
    """The coefficients that share one penalty."""

    name: str
    kind: str  # "surface", "slope", "bends" (the gentlest first) or "levels"
    where: np.ndarray
    ridge: np.ndarray  # their diagonal of S
    within: float  # the share of the part's variance that lies within locations


class Rotation(NamedTuple):
    """The change of one curve's basis, from B-splines to a slope and bends."""

    where: slice  # the curve's coefficients
    matrix: np.ndarray  # times those of the slope and the bends, it gives the B-splines'
    steps: np.ndarray  # and this, the differences between neighbouring B-splines' heights


@dataclass(frozen=True, eq=False)
class Smooths:
    """The design in which every penalty is diagonal, and its penalized ``parts``.

    Its columns are the model's, with each curve's rotated into a slope and ever faster bends, and
    then those of time. The slope has its own penalty, so that a curve can shrink to nothing
    (Marra and Wood, 2011). For the paper's model, the design is the model's own.
    """

    design: Design
    parts: list[Smooth]
    rotations: list[Rotation]
    timeline: Timeline | None

    @classmethod
    def plain(cls, bases: Bases) -> "Smooths":
        """The paper's model, whose surface alone is penalized: each territory's by itself."""
        parts = []
        for number, ridge in enumerate(bases.surface_ridges, 1):
            name = "surface" if number == 1 else f"surface of territory {number}"
            parts.append(Smooth(name, "surface", np.flatnonzero(ridge), ridge[ridge > 0], 0.0))
        return cls(bases.design, parts, [], None)

    @classmethod
    def with_curves(cls, bases: Bases, design: Design) -> "Smooths":
        """With a penalty on the surface and on every curve in ``design``, and no effect of time.

        ``design`` is the model's own, or its first columns. Or it has more columns, which stand
        last among those that do not change with time.
        """
        parts, rotations = cls.plain(bases).parts, []
        added = design.invariant.width - bases.design.invariant.width
        for term in bases.terms:
            first = bases.parts[term.name].start + (added if term.varying else 0)
            if term.kind != "curve" or first >= design.width:
                continue
            matrix, energies = _demmler_reinsch(bases, term)
            where = slice(first, first + len(matrix))
            rotations.append(Rotation(where, matrix, _steps(term, matrix)))
            within = _share_within_locations(bases, term, slope=matrix[:, 0])
            slope, bends = np.array([first]), first + 1 + np.arange(len(energies))
            parts.append(Smooth(f"slope of {term.name}", "slope", slope, np.ones(1), within))
            if len(bends):
                ridge = energies / energies[0]
                parts.append(Smooth(f"bends of {term.name}", "bends", bends, ridge, within))
        return cls(_rotated_design(design, rotations), parts, rotations, None)

    @classmethod
    def of(cls, bases: Bases) -> "Smooths":
        """With penalized curves and an effect of time, as far as the settings ask for them."""
        if bases.penalized_curves:
            return _timed(bases, cls.with_curves(bases, bases.design))
        return _timed(bases, cls.plain(bases))

    @cached_property
    def ridges(self) -> np.ndarray:
        """The diagonal of each part's penalty, a row for each."""
        ridges = np.zeros((len(self.parts), self.design.width))
        for ridge, part in zip(ridges, self.parts, strict=True):
            ridge[part.where] = part.ridge
        return ridges

    @property
    def timed(self) -> slice:
        """Where the coefficients of time stand: after all the model's."""
        count = 0 if self.timeline is None else self.timeline.basis.shape[1]
        return slice(self.design.width - count, self.design.width)

    def turned(self, columns: np.ndarray, first: int = 0) -> np.ndarray:
        """Some of the model's ``columns``, from number ``first`` on, as those of this design."""
        return _rotated_columns(columns, first, self.rotations)

    def to_model(self, coefficients: np.ndarray) -> np.ndarray:
        """The model's coefficients, from this design's."""
        result = coefficients[: self.timed.start].copy()
        for where, matrix, _ in self.rotations:
            result[where] = matrix @ result[where]
        return result

    def from_model(self, coefficients: np.ndarray, timed: np.ndarray | float = 0.0) -> np.ndarray:
        """This design's coefficients, from the model's and those of time."""
        result = np.zeros(self.design.width)
        result[: self.timed.start], result[self.timed] = coefficients, timed
        for where, matrix, _ in self.rotations:
            result[where] = np.linalg.solve(matrix, result[where])
        return result

    def penalty_to_model(self, penalty: np.ndarray) -> np.ndarray:
        """The matrix that penalizes the model's coefficients as ``penalty`` does this design's."""
        result = penalty.copy()
        for where, matrix, _ in self.rotations:
            inverse = np.linalg.inv(matrix)
            result[where, where] = inverse.T @ penalty[where, where] @ inverse
        return result

    def _with_time(self, timeline: Timeline) -> "Smooths":
        """With the columns of the ``timeline`` at the end, and a penalty for each of its parts."""
        groups, first, parts = self.design.groups, self.design.width, list(self.parts)
        for name, ridge in timeline.ridges.items():
            kind = {time.SLOPE: "slope", time.BENDS: "bends"}.get(name, "levels")
            parts.append(Smooth(name, kind, first + np.arange(len(ridge)), ridge, 1.0))
            first += len(ridge)
        entries = (groups.count + len(timeline.times)) * (first - self.design.width)
        check_limit("design entries", entries, "fit a shorter window, or set time_effect=False")
        coded = Coded.of(self.design).beside(Coded.lookup(timeline.of_row, timeline.basis))
        design = CodedDesign(coded, groups, self.design.invariant)
        return replace(self, design=design, parts=parts, timeline=timeline)


def _demmler_reinsch(bases: Bases, term: Term) -> tuple[np.ndarray, np.ndarray]:
    """The matrix of a curve's ``Rotation``, and the roughness of each bend.

    In the basis of Demmler and Reinsch (1975), the columns have unit variance and are uncorrelated
    over the rows, and the integral of the squared second derivative is a weighted sum of squared
    coefficients. The straight line comes first. But for signs, the basis depends only on the
    space that the B-splines span, and not on which of them was left out.
    """
    where, design = bases.parts[term.name], bases.design
    identity = np.eye(len(term.kept))
    correlations = design.unweighted.matrix[where, where] / design.rows
    lower = np.linalg.cholesky(correlations + JITTER * identity)
    whitening = scipy.linalg.solve_triangular(lower, identity, lower=True).T

    of_all_splines = roughness_root(np.array(term.knots), term.degree)
    root = of_all_splines[:, 1:][:, term.kept] / term.scale
    _, singular_values, roughest_first = np.linalg.svd(root @ whitening)
    bends = len(identity) - 1
    return whitening @ roughest_first[::-1].T, singular_values[:bends][::-1] ** 2


def _steps(term: Term, matrix: np.ndarray) -> np.ndarray:
    """The ``steps`` of a ``Rotation``. A B-spline that the model leaves out has the height 0."""
    heights = np.zeros((term.raw_width + 1, len(matrix)))
    heights[np.add(term.kept, 1)] = matrix / np.array(term.scale)[:, None]
    return np.diff(heights, axis=0)


def _share_within_locations(bases: Bases, term: Term, slope: np.ndarray) -> float:
    """How much of a covariate's variance is left about each location's own mean.

    ``slope`` has the curve's coefficients for a straight line of unit variance.
    """
    if not term.varying:
        return 0.0
    design = bases.design
    first = bases.parts[term.name].start - design.invariant.width
    location_means = design.unweighted.varying[:, first : first + len(slope)] @ slope
    between = design.groups.sizes @ location_means**2 / design.rows
    return max(1 - between, 0.0)


def _rotated_columns(columns: np.ndarray, first: int, rotations: list[Rotation]) -> np.ndarray:
    """A design's ``columns`` from number ``first`` on, with the curves among them rotated."""
    columns = np.array(columns)
    for where, matrix, _ in rotations:
        if first <= where.start < first + columns.shape[1]:
            own = slice(where.start - first, where.stop - first)
            columns[:, own] = columns[:, own] @ matrix
    return columns


def _rotated_design(design: Design, rotations: list[Rotation]) -> Design:
    """The same kind of design, since a plain one is the faster to multiply."""
    if not rotations:
        return design
    invariant = design.invariant
    first_dense = invariant.width - invariant.dense.shape[1]
    invariant = replace(invariant, dense=_rotated_columns(invariant.dense, first_dense, rotations))
    if isinstance(design, CodedDesign):
        coded = design.coded
        table = _rotated_columns(coded.table, invariant.width, rotations)
        return CodedDesign(replace(coded, table=table), design.groups, invariant)
    distinct = _rotated_columns(design.distinct, invariant.width, rotations)
    return Design(design.patterns.spread(distinct), design.groups, invariant)


def _timed(bases: Bases, smooths: Smooths) -> Smooths:
    """With the effect of time, less the parts that the user's own covariates already give.

    A covariate that is the time, or the weekday, could not be told from that part.
    """
    name = bases.columns.time
    if name is None or not bases.settings.time_effect or not np.ptp(bases.panel.times):
        return smooths
    timeline = Timeline.of(bases.panel, name)
    timed = smooths._with_time(timeline)
    is_line = np.arange(bases.design.width) >= bases.design.invariant.width  # of those that vary
    for part in smooths.parts:
        if part.kind == "bends":
            is_line[part.where] = False
    spanned = _spanned(timeline, timed, np.flatnonzero(is_line))
    if not spanned:
        return timed
    if time.SHOCKS in spanned:  # the covariates give each time its own level
        return smooths
    if time.SLOPE in spanned:  # the user has modelled the trend
        spanned.append(time.BENDS)
    return smooths._with_time(timeline.without(spanned))


def _spanned(timeline: Timeline, smooths: Smooths, covariates: np.ndarray) -> list[str]:
    """The parts of time that a regression on the columns numbered ``covariates`` gives exactly."""
    if not len(covariates):
        return []
    design, timed = smooths.design, smooths.timed
    ones = np.ones(design.rows)
    gram, totals = design.gram(ones).matrix, ones @ design  # ``design.unweighted`` would be kept
    centred = gram[covariates] - np.outer(totals[covariates], totals / design.rows)
    slopes = np.linalg.lstsq(centred[:, covariates], centred[:, timed])[0]
    explained = np.zeros(design.width)  # of each column's sum of squares
    explained[timed] = np.sum(centred[:, timed] * slopes, axis=0)
    return [
        part.name
        for part in smooths.parts[-len(timeline.parts) :]
        if explained[part.where].sum() > (1 - SPANNED) * gram.diagonal()[part.where].sum()
    ]
