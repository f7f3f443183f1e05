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


@dataclass(frozen=True, eq=False)
class Smooths:
    """The design in which every penalty is diagonal, and its penalized ``parts``.

    Its columns are the model's, with each curve's turned into a slope and ever faster bends, and
    then those of time. The slope has its own penalty, so that a curve can shrink to nothing
    (Marra and Wood, 2011). For the paper's model, the design is the model's own.
    """

    design: Design
    parts: list[Smooth]
    turns: list[tuple[slice, np.ndarray]]  # a curve's coefficients, and its matrix to the model's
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
    def of(cls, bases: Bases) -> "Smooths":
        """With penalized curves and an effect of time, as far as the settings ask for them."""
        smooths = cls.plain(bases)
        for term in bases.penalized_curves:
            smooths = smooths._with_curve(bases, term)
        if smooths.turns:
            design, split = bases.design, bases.geography.space.dimension
            invariant = replace(
                design.invariant, dense=smooths.turned(design.invariant.dense, split)
            )
            coded = Coded.of(design)
            coded = replace(coded, table=smooths.turned(coded.table, invariant.width))
            smooths = replace(smooths, design=CodedDesign(coded, design.groups, invariant))
        return _timed(bases, smooths)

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
        columns = np.array(columns)
        for part, turn in self.turns:
            if first <= part.start < first + columns.shape[1]:
                own = slice(part.start - first, part.stop - first)
                columns[:, own] = columns[:, own] @ turn
        return columns

    def to_model(self, coefficients: np.ndarray) -> np.ndarray:
        """The model's coefficients, from this design's."""
        result = coefficients[: self.timed.start].copy()
        for part, turn in self.turns:
            result[part] = turn @ result[part]
        return result

    def from_model(self, coefficients: np.ndarray, timed: np.ndarray | float = 0.0) -> np.ndarray:
        """This design's coefficients, from the model's and those of time."""
        result = np.zeros(self.design.width)
        result[: self.timed.start], result[self.timed] = coefficients, timed
        for part, turn in self.turns:
            result[part] = np.linalg.solve(turn, result[part])
        return result

    def _with_curve(self, bases: Bases, term: Term) -> "Smooths":
        """The basis of Demmler and Reinsch (1975): uncorrelated over the rows, straight first."""
        part, design = bases.parts[term.name], bases.design
        correlations = design.unweighted.matrix[part, part] / design.rows
        lower = np.linalg.cholesky(correlations + JITTER * np.eye(len(correlations)))
        whitening = scipy.linalg.solve_triangular(lower, np.eye(len(lower)), lower=True).T
        root = roughness_root(np.array(term.knots), term.degree)[:, 1:][:, term.kept] / term.scale
        _, values, vectors = np.linalg.svd(root @ whitening)
        turn, energies = whitening @ vectors[::-1].T, values[: len(lower) - 1][::-1] ** 2

        means = design.unweighted.varying[:, part.start - design.invariant.width :][:, : len(turn)]
        between = design.groups.sizes @ (means @ turn[:, 0]) ** 2 if term.varying else design.rows
        where, within = np.arange(part.start, part.stop), max(1 - between / design.rows, 0.0)
        parts = [Smooth(f"slope of {term.name}", "slope", where[:1], np.ones(1), within)]
        if len(energies):
            ridge = energies / energies[0]
            parts.append(Smooth(f"bends of {term.name}", "bends", where[1:], ridge, within))
        return replace(self, parts=self.parts + parts, turns=[*self.turns, (part, turn)])

    def _with_time(self, timeline: Timeline) -> "Smooths":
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


def _timed(bases: Bases, smooths: Smooths) -> Smooths:
    """With the effect of time, less the parts that the user's own covariates already give.

    A covariate that is the time, or the weekday, could not be told from that part.
    """
    name = bases.columns.time
    if name is None or not bases.settings.time_effect or not np.ptp(bases.panel.times):
        return smooths
    timeline = Timeline.of(bases.panel, name)
    timed = smooths._with_time(timeline)
    bends = [part.where for part in smooths.parts if part.kind == "bends"]
    numbers = np.arange(bases.design.invariant.width, bases.design.width)
    spanned = _spanned(timeline, timed, np.setdiff1d(numbers, np.concatenate([[], *bends])))
    if not spanned:
        return timed
    if time.SHOCKS in spanned:
        return smooths
    return smooths._with_time(
        timeline.without([*spanned, time.BENDS] if time.SLOPE in spanned else spanned)
    )


def _spanned(timeline: Timeline, smooths: Smooths, covariates: np.ndarray) -> list[str]:
    """The parts of time whose every column is a mix of those with the numbers ``covariates``."""
    if not len(covariates):
        return []
    design, timed = smooths.design, smooths.timed
    gram, totals = design.unweighted.matrix, np.ones(design.rows) @ design
    centred = gram[covariates] - np.outer(totals[covariates], totals / design.rows)
    sums = centred[:, timed]
    explained = np.sum(sums * np.linalg.lstsq(centred[:, covariates], sums)[0], axis=0)
    whole, ends = gram.diagonal()[timed], np.cumsum(list(map(len, timeline.ridges.values())))
    return [
        part
        for part, columns in zip(timeline.parts, np.split(np.arange(ends[-1]), ends), strict=False)
        if explained[columns].sum() > (1 - SPANNED) * whole[columns].sum()
    ]
