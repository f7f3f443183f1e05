"""Choose the covariates' columns that the data can tell apart, and put the design together."""

from dataclasses import replace

import numpy as np
from scipy import sparse

from rstgam.cleaning.cells import name_rows
from rstgam.errors import DataWarning, InputError, name_some
from rstgam.limits import check_limit
from rstgam.model.design import Design
from rstgam.splines.space import SplineSpace
from rstgam.tables.panel import Panel
from rstgam.tables.separation import NOTHING, open_directions, separated_rows
from rstgam.tables.settings import Columns, Settings
from rstgam.tables.terms import Term, blocks

DEPENDENT = 1e-10  # a column is redundant if less than this share of its variance is its own


def build_design(
    panel: Panel, space: SplineSpace, polynomials: sparse.csr_array, terms: list[Term]
) -> Design:
    """The design of ``panel`` for terms that are already standardized."""
    return _design(
        panel, space, polynomials, terms, {term.name: _raw(panel, term) for term in terms}
    )


def choose_design(
    panel: Panel,
    space: SplineSpace,
    polynomials: sparse.csr_array,
    columns: Columns,
    settings: Settings,
    notes: list[Warning],
) -> tuple[list[Term], Design]:
    """Make a term of each covariate. Those that cannot be estimated are reported in ``notes``."""
    terms = [
        Term.of(panel.data[name], panel.starts, settings.knots if name in columns.smooth else None)
        for name in columns.covariates
    ]
    _check_size(panel, space, terms)
    raw = {term.name: _raw(panel, term) for term in terms}
    repeats = np.diff(panel.starts, append=len(panel.counts))
    terms = [term.standardized(raw[term.name], None if term.varying else repeats) for term in terms]
    notes += [
        DataWarning(f"Covariate {term.name!r} is constant and was left out.")
        for term in terms
        if not term.kept
    ]
    terms = [term for term in terms if term.kept]
    design = _design(panel, space, polynomials, terms, raw)
    distinct = _without_redundancy(design, terms, notes)
    if distinct != terms:
        design = _design(panel, space, polynomials, distinct, raw)
    separated = separated_rows(design, panel.counts, settings.family == "binomial")
    if separated.any():
        distinct = [_centred(term, raw[term.name], ~separated, design) for term in distinct]
        design = _design(panel, space, polynomials, distinct, raw)
        notes.append(_separation(panel, design, distinct, separated))
    return distinct, design


def _centred(term: Term, raw: np.ndarray, rows: np.ndarray, design: Design) -> Term:
    """Centre over ``rows`` alone, so that an infinite effect elsewhere stays out of the surface."""
    weights = rows if term.varying else design.totals(rows.astype(float))
    return replace(term, centre=tuple(np.average(raw[:, term.kept], 0, weights).tolist()))


def _separation(panel: Panel, design: Design, terms: list[Term], rows: np.ndarray) -> DataWarning:
    directions, parts = open_directions(design, rows), blocks(terms, design.space.dimension)
    causes = [
        f"{term.name!r} at {name_some(panel.data[term.name][rows].unique(), 3)}"
        for term in terms
        if (np.abs(directions[parts[term.name]]) > NOTHING).any()
    ]
    counts = "is 0 or equals its trials" if panel.counts[rows].any() else "is 0"
    return DataWarning(
        f"The effect of {' and '.join(causes) or 'a part of the map'} cannot be estimated, because "
        f"every count there {counts} ({name_rows(panel.data.index, rows)}). Its interval is "
        "unbounded, and the size of its estimate means nothing."
    )


def _raw(panel: Panel, term: Term) -> np.ndarray:
    column = panel.data[term.name]
    return term.raw(column if term.varying else column.iloc[panel.starts])


def _design(
    panel: Panel,
    space: SplineSpace,
    polynomials: sparse.csr_array,
    terms: list[Term],
    raw: dict[str, np.ndarray],
) -> Design:
    fixed, varying = [np.empty((len(panel.starts), 0))], [np.empty((len(panel.counts), 0))]
    for term in terms:
        (varying if term.varying else fixed).append(term.scaled(raw[term.name]))
    return Design(
        space,
        polynomials,
        np.hstack(fixed),
        np.hstack(varying),
        panel.starts,
        exposure=panel.exposure,
    )


def _check_size(panel: Panel, space: SplineSpace, terms: list[Term]) -> None:
    locations, rows = len(panel.starts), len(panel.counts)
    fixed = sum(term.raw_width for term in terms if not term.varying)
    varying = sum(term.raw_width for term in terms if term.varying)
    remedy = "use fewer covariates or knots, or make some covariates linear"
    check_limit("covariate coefficients", fixed + varying, remedy)
    entries = locations * (fixed + space.nodes.shape[1] ** 2) + rows * varying
    check_limit("design entries", entries, f"lower the degree, or {remedy}")
    flat = int(np.sum(space.penalty == 0))
    for free, amount, unit in [
        (flat + fixed, locations, "locations"),
        (flat + fixed + varying, rows, "rows"),
    ]:
        if free >= amount:
            raise InputError(
                f"The model has more coefficients than data: {free} unpenalized ones for "
                f"{amount} {unit}. Add {unit}, or {remedy}."
            )


def _without_redundancy(design: Design, terms: list[Term], notes: list[Warning]) -> list[Term]:
    """Drop each column that the surface's plane and the columns before it already span."""
    gram = design.unweighted_gram(np.zeros(design.locations, dtype=bool))
    places = {
        name: np.arange(design.width)[part]
        for name, part in blocks(terms, design.space.dimension).items()
    }
    plane = np.flatnonzero(design.space.penalty == 0)
    order = np.concatenate([plane, *(places[term.name] for term in terms)])
    new = np.zeros(design.width, dtype=bool)
    new[order] = _independent(gram, order)

    for number, term in enumerate(terms):
        own = places[term.name]
        rank = _independent(gram, own).sum()
        if new[own].sum() < rank:
            twins = [
                repr(other.name)
                for other in terms[:number]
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
