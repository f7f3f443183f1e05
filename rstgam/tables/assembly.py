"""From a table to its ``Bases``, with the covariates' columns that the data can tell apart."""

from dataclasses import replace

import numpy as np

from rstgam.cleaning.cells import name_rows
from rstgam.core import Design, Factored, Groups, SplineSpace, one_thread
from rstgam.core.linalg.coded import Coded, CodedDesign
from rstgam.errors import DataWarning, InputError, check_limit, name_some
from rstgam.tables.bases import Bases
from rstgam.tables.geography import Geography, Region
from rstgam.tables.panel import Panel
from rstgam.tables.separation import NOTHING, open_directions, separated_rows
from rstgam.tables.settings import Columns, Settings
from rstgam.tables.terms import Term, blocks

DEPENDENT = 1e-10  # a column is redundant if less than this share of its variance is its own


@one_thread()
def choose_bases(panel: Panel, columns: Columns, settings: Settings, region: Region) -> Bases:
    """Make the mesh, and a term of each covariate. What cannot be estimated is in ``warnings``."""
    notes: list[Warning] = []
    geography, splines = Geography.of(panel, region, columns.lonlat, settings, notes)
    terms = [
        Term.of(panel.data[name], panel.starts, settings.knots if name in columns.smooth else None)
        for name in columns.covariates
    ]
    saturated = _check_size(panel, geography.space, terms, settings.curves == "penalized")
    raw = {term.name: _raw(panel, term) for term in terms}
    every_row = np.ones(len(panel.counts))
    terms = [term.standardized(raw[term.name], _repeats(panel, term, every_row)) for term in terms]
    notes += [
        DataWarning(f"Covariate {term.name!r} is constant and was left out.")
        for term in terms
        if not term.kept
    ]
    terms = [term for term in terms if term.kept]
    notes += [note for term in terms for note in term.doubts(panel.data[term.name], settings.knots)]
    design = build_design(panel, splines, terms, raw)
    distinct = _without_redundancy(design, geography.space, terms, notes, saturated)
    if distinct != terms:
        design = build_design(panel, splines, distinct, raw)
    return Bases(
        columns, settings, panel, region, geography, distinct, design, list(map(str, notes))
    )


def build_design(
    panel: Panel, splines: Factored, terms: list[Term], raw: dict[str, np.ndarray] | None = None
) -> Design:
    """The design of ``panel`` for standardized terms, whose ``raw`` columns may be at hand."""
    fixed = [np.empty((len(panel.starts), 0))]
    varying = Coded.dense(np.empty((len(panel.counts), 0)))
    for term in terms:
        columns = term.scaled(raw[term.name] if raw else _raw(panel, term))
        if term.coded:
            varying = varying.beside(Coded.lookup(term.level_of(panel.data[term.name]), columns))
        elif term.varying:
            varying = varying.beside(Coded.dense(columns))
        else:
            fixed.append(columns)
    place = np.arange(len(panel.starts)).repeat(np.diff(panel.starts, append=len(panel.counts)))
    groups, invariant = Groups(place), splines.beside(np.hstack(fixed))
    if any(term.coded for term in terms):
        return CodedDesign(varying, groups, invariant)
    return Design(varying.plain, groups, invariant)


def allow_for_separation(bases: Bases) -> Bases:
    """Warn of an infinite effect, and keep it out of the surface by centring on the other rows."""
    panel, rows = bases.panel, separated_rows(bases)
    if not rows.any():
        return bases
    terms = []
    for term in bases.terms:
        centre = np.average(_raw(panel, term)[:, term.kept], 0, _repeats(panel, term, 1.0 - rows))
        terms.append(replace(term, centre=tuple(centre.tolist())))
    bases = replace(bases, terms=terms, design=build_design(panel, bases.splines(), terms))
    directions = open_directions(bases, rows)
    causes = [
        f"{name!r} at {name_some(panel.data[name][rows].unique(), 3)}"
        for name in (term.name for term in terms)
        if (np.abs(directions[bases.parts[name]]) > NOTHING).any()
    ]
    counts = "is 0 or equals its trials" if panel.counts[rows].any() else "is 0"
    note = (
        f"The effect of {' and '.join(causes) or 'a part of the map'} cannot be estimated, because "
        f"every count there {counts} ({name_rows(panel.data.index, rows)}). Its interval is "
        "unbounded, and the size of its estimate means nothing."
    )
    return replace(bases, warnings=[*bases.warnings, note])


def _raw(panel: Panel, term: Term) -> np.ndarray:
    """A term's raw columns: by level, by row or by location."""
    if term.coded:
        return term.raw_levels
    column = panel.data[term.name]
    return term.raw(column if term.varying else column.iloc[panel.starts])


def _repeats(panel: Panel, term: Term, weights: np.ndarray) -> np.ndarray:
    """The ``weights`` of the table's rows, summed for each row of ``_raw``."""
    if term.coded:
        return np.bincount(term.level_of(panel.data[term.name]), weights, len(term.levels))
    return weights if term.varying else np.add.reduceat(weights, panel.starts)


def _check_size(panel: Panel, space: SplineSpace, terms: list[Term], penalized: bool) -> bool:
    """Refuse a model that is too large for the limits, or for its data.

    Returns whether it is saturated: with as many coefficients as data, but for the curves'
    penalties.
    """
    locations, rows = len(panel.starts), len(panel.counts)
    fixed = sum(term.raw_width for term in terms if not term.varying)
    varying = sum(term.raw_width for term in terms if term.varying)
    remedy = "use fewer covariates or knots, or make some covariates linear"
    check_limit("covariate coefficients", fixed + varying, remedy)
    coded = sum(term.raw_width for term in terms if term.coded)  # each location has their means
    entries = locations * (fixed + coded + space.nodes.shape[1] ** 2) + rows * (varying - coded)
    check_limit("design entries", entries, f"lower the degree, or {remedy}")
    flat = int(np.sum(space.penalty == 0))
    saturated = flat + fixed >= locations or flat + fixed + varying >= rows
    for term in terms:
        if penalized and term.kind == "curve":  # its slope may go free, but not all its bends
            bends = term.raw_width - 1
            fixed, varying = (fixed, varying - bends) if term.varying else (fixed - bends, varying)
    for free, amount, unit in [
        (flat + fixed, locations, "locations"),
        (flat + fixed + varying, rows, "rows"),
    ]:
        if free >= amount:
            raise InputError(
                f"The model has more coefficients than data: {free} unpenalized ones for "
                f"{amount} {unit}. Add {unit}, or {remedy}."
            )
    return saturated


def _without_redundancy(
    design: Design, space: SplineSpace, terms: list[Term], notes: list[Warning], saturated: bool
) -> list[Term]:
    """Drop each column that the surface's plane and the columns before it already span.

    In a ``saturated`` model the curves span everything, so their penalties settle them.
    """
    gram = design.unweighted.matrix
    places = {
        name: np.arange(design.width)[part] for name, part in blocks(terms, space.dimension).items()
    }
    plane = np.flatnonzero(space.penalty == 0)
    checked = [term for term in terms if not (saturated and term.kind == "curve")]
    order = np.concatenate([plane, *(places[term.name] for term in checked)])
    new = np.ones(design.width, dtype=bool)
    new[order] = _independent(gram, order)

    for number, term in enumerate(checked):
        own = places[term.name]
        rank = _independent(gram, own).sum()
        if new[own].sum() < rank:
            twins = [
                repr(other.name)
                for other in checked[:number]
                if _independent(gram, np.append(places[other.name], own))[-len(own) :].sum() < rank
            ]
            source = name_some(twins) or "the coordinates or a mix of other covariates"
            outcome = (
                "that part was left out, so read its effect with care"
                if new[own].any()
                else "it was left out"
            )
            extent = "partly repeats" if new[own].any() else "repeats"
            notes.append(DataWarning(f"Covariate {term.name!r} {extent} {source}: {outcome}."))
    return [term.keeping(new[places[term.name]]) for term in terms if new[places[term.name]].any()]


def _independent(gram: np.ndarray, order: np.ndarray) -> np.ndarray:
    """Whether each column adds to those before it in ``order``: Cholesky, skipping pivots."""
    matrix = gram[np.ix_(order, order)]
    factor = np.zeros_like(matrix)
    for column in range(len(order)):
        rest = matrix[column:, column] - factor[column:, :column] @ factor[column, :column]
        if rest[0] > DEPENDENT * matrix[column, column]:
            factor[column:, column] = rest / np.sqrt(rest[0])
    return np.diag(factor) > 0
