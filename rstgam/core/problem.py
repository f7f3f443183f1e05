"""The data of the penalized problem."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from rstgam.core.checks import as_array, as_floats, check_same_order, frozen, refuse_rows
from rstgam.core.families import Family, Poisson
from rstgam.core.linalg.design import Design
from rstgam.core.linalg.groups import Groups
from rstgam.core.profile import PoissonProfile, Profile
from rstgam.errors import InputError, name_some

# A solve stops at a gradient of 1e-7 in units of its noise. A column of size s makes the gradient
# s times smaller, so at this size its coefficient may stop a hundredth of a standard error short.
SMALLEST_COLUMN = 1e-5
# An S that was rounded to 7 digits may have eigenvalues below 0, by this share of its largest.
ROUNDING = 1e-6


@dataclass(frozen=True, eq=False, init=False)
class Problem:
    """Counts to fit by eta = Z c + slack[group], minimising over c and the slacks

        sum(loss(counts, eta)) + roughness / 2 * c' S c + sparsity * penalty(slack).

    It keeps read-only copies of its arrays. ``dataclasses.replace`` gives the problem with any of
    its parts changed.

    Parameters
    ----------
    design : array (N, p), or Design
        Z. No intercept is added.
    counts : array (N,)
    roughness_matrix : array (p, p), optional
        S, positive semi-definite; by default 0.
    groups : array (N,), optional
        Rows with the same label share a slack, and the slacks are in the order of the labels.
        By default they are the groups of a ``Design``, or each row is its own.
    exposure : float or array (N,)
        A factor on the mean, or the binomial's trials.
    family : Family, optional
        The likelihood; by default ``Poisson()``.
    """

    design: Design
    counts: np.ndarray
    roughness_matrix: np.ndarray
    groups: np.ndarray
    exposure: np.ndarray
    family: Family

    def __init__(
        self,
        design: Design | ArrayLike,
        counts: ArrayLike,
        roughness_matrix: ArrayLike | None = None,
        groups: ArrayLike | None = None,
        exposure: ArrayLike = 1.0,
        family: Family | None = None,
    ) -> None:
        check_same_order(design=design, counts=counts, groups=groups, exposure=exposure)
        design, family = _grouped(design, groups), Poisson() if family is None else family
        if not isinstance(family, Family):
            raise InputError(
                f"family must be an instance of a Family, such as core.Poisson(), not {family!r}."
            )
        rows, square = (design.rows,), (design.width, design.width)
        matrix = np.zeros(square) if roughness_matrix is None else roughness_matrix
        matrix = _semi_definite(as_array("roughness_matrix", matrix, square))
        _check_units(design, matrix)
        counts = as_array("counts", counts, rows, least=0)
        exposure = as_floats("exposure", exposure)
        exposure = np.full(rows, exposure) if exposure.ndim == 0 else exposure
        family.check_counts(counts, as_array("exposure", exposure, rows, least=0))
        vars(self).update(
            design=design,
            counts=frozen(counts),
            roughness_matrix=frozen(matrix),
            groups=design.groups.labels,
            exposure=frozen(exposure),
            family=family,
        )

    def __setstate__(self, state: dict[str, Any]) -> None:
        """NumPy's copies are writable, even those of arrays that are not."""
        vars(self).update(state)
        for array in (self.counts, self.roughness_matrix, self.groups, self.exposure):
            array.flags.writeable = False

    @cached_property
    def profile(self) -> Profile:
        """The loss as a function of the coefficients and the slacks."""
        kind = PoissonProfile if type(self.family) is Poisson else Profile
        return kind(self.design, self.counts, self.exposure, self.family)

    @cached_property
    def constant(self) -> float:
        """The part of the log-likelihood that the loss leaves out: loglik = constant - loss."""
        return float(np.sum(self.family.constant(self.counts, self.exposure)))

    @cached_property
    def scale(self) -> float:
        """The root of the total count: about the noise in a gradient."""
        return float(np.sqrt(max(self.counts.sum(), 1)))

    def __repr__(self) -> str:
        design = self.design
        return (
            f"<Problem of {design.rows:,} rows in {design.groups.count:,} groups, "
            f"{design.width:,} coefficients, family {self.family.name}>"
        )


def _grouped(design: Design | ArrayLike, labels: ArrayLike | None) -> Design:
    if isinstance(design, Design):
        if labels is None or labels is design.groups.labels:
            return design
        return design.regrouped(_groups(labels, design.rows))
    matrix = as_floats("design", design)
    if matrix.ndim != 2 or not matrix.size:
        raise InputError(
            f"design must be a matrix of rows and columns, not of shape {matrix.shape}."
        )
    groups = Groups(np.arange(len(matrix))) if labels is None else _groups(labels, len(matrix))
    return Design(matrix, groups)


def _groups(labels: Any, rows: int) -> Groups:
    # As objects, since among text a NaN would become a label like any other.
    given: np.ndarray = np.ma.asarray(labels, dtype=object)
    if given.shape != (rows,):
        raise InputError(f"groups must have a label for each of the {rows:,} rows.")
    try:
        missing = [label is None or bool(label != label) for label in given.tolist()]
        refuse_rows(np.array(missing), "groups has no label")
        return Groups(np.asarray(labels))
    except TypeError as error:
        raise InputError(
            f"groups must be all numbers or all text, with none missing: {error}."
        ) from error


def _semi_definite(matrix: np.ndarray) -> np.ndarray:
    """S made symmetric, unless c' S c can be negative: the objective may then have no minimum."""
    matrix = matrix if (matrix == matrix.T).all() else (matrix + matrix.T) / 2
    diagonal = matrix.diagonal()
    # Most of S is diagonal as a rule, and only the rest needs its eigenvalues computed.
    coupled = np.flatnonzero((matrix != 0).sum(axis=1) > (diagonal != 0))
    values = np.append(diagonal, np.linalg.eigvalsh(matrix[np.ix_(coupled, coupled)]))
    if values.min() < -ROUNDING * values.max():
        raise InputError(
            "roughness_matrix must be positive semi-definite, but has an eigenvalue of "
            f"{values.min():.3g}."
        )
    return matrix


def _check_units(design: Design, roughness_matrix: np.ndarray) -> None:
    """Refuse a column so small that any coefficient for it passes the test of convergence.

    A column of zeros has nothing to estimate, and the coefficient of a penalized one is set by S.
    """
    first = design.invariant.width
    penalized = roughness_matrix.diagonal()[first:] >= SMALLEST_COLUMN**2
    small = (design.largest > 0) & (design.largest < SMALLEST_COLUMN) & ~penalized
    if small.any():
        raise InputError(
            f"Column {name_some(first + np.flatnonzero(small))} of design is in units too small to "
            f"fit: no entry reaches {SMALLEST_COLUMN:g}. Rescale it, as by its standard deviation."
        )
