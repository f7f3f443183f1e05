"""The data of the penalized problem."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from scipy import sparse

from rstgam.core.families import Family, Poisson
from rstgam.core.linalg.design import Design
from rstgam.core.linalg.groups import Groups
from rstgam.core.profile import PoissonProfile, Profile
from rstgam.errors import InputError, name_some


@dataclass(frozen=True, eq=False, init=False)
class Problem:
    """Counts to fit by eta = Z c + slack[group], minimising over c and the slacks

        sum(loss(counts, eta)) + roughness / 2 * c' S c + sparsity * penalty(slack).

    ``dataclasses.replace`` gives the problem with any of its parts changed.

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
        design = _grouped(design, groups)
        rows, square = (design.rows,), (design.width, design.width)
        matrix = np.zeros(square) if roughness_matrix is None else roughness_matrix
        matrix = as_array("roughness_matrix", matrix, square)
        exposure = np.full(rows, exposure) if np.ndim(exposure) == 0 else exposure
        vars(self).update(
            design=design,
            counts=as_array("counts", counts, rows, least=0),
            roughness_matrix=matrix if (matrix == matrix.T).all() else (matrix + matrix.T) / 2,
            groups=design.groups.index,
            exposure=as_array("exposure", exposure, rows, least=0),
            family=Poisson() if family is None else family,
        )

    @cached_property
    def profile(self) -> Profile:
        """The loss as a function of the coefficients and the slacks."""
        kind = PoissonProfile if type(self.family) is Poisson else Profile
        return kind(self.design, self.counts, self.exposure, self.family)

    @cached_property
    def constant(self) -> float:
        """The log-likelihood plus the loss."""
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


def as_array(name: str, values: Any, shape: tuple[int, ...], least: float = -np.inf) -> np.ndarray:
    """``values`` as floats, if they have this ``shape``, are finite, and are at ``least`` that."""
    try:
        array = np.asarray(values.toarray() if sparse.issparse(values) else values, dtype=float)
    except (TypeError, ValueError) as error:
        raise InputError(f"{name} must be an array of numbers: {error}.") from error
    if array.shape != shape:
        raise InputError(f"{name} must have the shape {shape}, not {array.shape}.")
    good = np.isfinite(array) & (array >= least)
    if not good.all():
        fault = "missing, infinite or negative" if least == 0 else "missing or infinite"
        raise InputError(f"{name} is {fault} in row {name_some(np.unique(np.nonzero(~good)[0]))}.")
    return array


def _grouped(design: Design | ArrayLike, labels: ArrayLike | None) -> Design:
    if isinstance(design, Design) and (labels is None or labels is design.groups.index):
        return design
    shape = (design.rows, design.width) if isinstance(design, Design) else np.shape(design)
    if len(shape) != 2 or 0 in shape:
        raise InputError(f"design must be a matrix of rows and columns, not of shape {shape}.")
    labels = np.arange(shape[0]) if labels is None else np.asarray(labels)
    if labels.shape != shape[:1] or (labels != labels).any():
        raise InputError(f"groups must have a label for each of the {shape[0]:,} rows.")
    if isinstance(design, Design):
        return design.regrouped(Groups(labels))
    return Design(as_array("design", design, shape), Groups(labels))
