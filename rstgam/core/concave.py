"""Penalties such as MCP and SCAD, which are concave in the size of each slack.

A tangent bounds such a penalty from above, and a tangent is a weighted lasso. So the objective
falls each time that the lasso is solved and the tangent taken anew (Zou and Li, 2008).
"""

from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from rstgam.core.checks import as_floats
from rstgam.core.penalty import Lasso
from rstgam.errors import InputError

# The slacks at which a slope is checked: from 0.1% more cases to more than any count could show.
PROBES = (0.0, *np.geomspace(1e-3, 30, 24))
ROUNDING = 1e-9  # the share by which a constant slope may seem to rise
PANELS = 64  # of Simpson's rule, for each slack: a kink takes about 15, and a jump about 30
PRECISION = 1e-9  # the error allowed in a panel, as a share of the integral


@dataclass(frozen=True, eq=False)
class Concave:
    """The penalty that is 0 at no slack, and grows by weights * slope(|slack|, sparsity).

    A solution is a stationary point, which need not be the lowest and may depend on the start.

    Parameters
    ----------
    slope : function of (slack, sparsity)
        The penalty's derivative in each slack, for an array (n,) of slacks >= 0. It includes the
        sparsity, and must be finite, never negative and never rising.
    weights, two_sided
        As in ``Lasso``.
    """

    slope: Callable[[np.ndarray, float], ArrayLike]
    weights: np.ndarray | float = 1.0
    two_sided: bool = False

    def __post_init__(self) -> None:
        if not callable(self.slope):
            raise InputError(f"slope must be a function of (slack, sparsity), not {self.slope!r}.")
        object.__setattr__(self, "weights", Lasso(self.weights).weights)

    def tangent(self, slack: np.ndarray, sparsity: float) -> Lasso:
        """The lasso that, at a sparsity of 1, has this penalty's slopes at ``slack``.

        Parameters
        ----------
        slack : array (n,)
        sparsity : float
        """
        return Lasso(self._weighted(self._slope(np.abs(slack), sparsity)), self.two_sided)

    def value(self, slack: np.ndarray, sparsity: float) -> float:
        """The whole penalty, by integrating the slope.

        Parameters
        ----------
        slack : array (n,)
        sparsity : float
        """
        active = np.flatnonzero(slack)

        def slopes(sizes: np.ndarray) -> list[np.ndarray]:
            whole = np.zeros((len(sizes), len(slack)))
            whole[:, active] = sizes
            return [slope[active] for slope in self._checked_slopes(whole, sparsity)]

        areas = np.zeros(len(slack))
        areas[active] = _integrals(slopes, np.abs(slack[active]))
        return float(self._weighted(areas)[active].sum())

    def check(self, groups: int, sparsity: float) -> None:
        """Refuse a slope that is negative, not finite or rising, even where no slack will lie.

        Parameters
        ----------
        groups : int
            The number of slacks.
        sparsity : float
        """
        for _ in self._checked_slopes((np.full(groups, size) for size in PROBES), sparsity):
            pass

    def _weighted(self, values: np.ndarray) -> np.ndarray:
        """A forbidden slack stays so where the slope is 0."""
        return self.weights * np.where(np.isinf(self.weights), 1, values)

    def _checked_slopes(
        self, growing: Iterable[np.ndarray], sparsity: float
    ) -> Iterator[np.ndarray]:
        """The slopes at each of these ever larger slacks, unless one rises."""
        before: np.ndarray | float = np.inf
        for slack in growing:
            slope = self._slope(slack, sparsity)
            rising = slope > before * (1 + ROUNDING)
            _refuse(
                rising, "must not rise, or it is not concave: it rises to", slope, slack, sparsity
            )
            before = slope
            yield slope

    def _slope(self, slack: np.ndarray, sparsity: float) -> np.ndarray:
        with np.errstate(all="ignore"):
            slope = as_floats("The penalty's slope", self.slope(slack.copy(), sparsity))
        slope = np.full(slack.shape, slope) if slope.ndim == 0 else slope
        if slope.shape != slack.shape:
            raise InputError(f"The penalty's slope has the shape {slope.shape}, not {slack.shape}.")
        _refuse(~np.isfinite(slope), "must be finite, but is", slope, slack, sparsity)
        _refuse(slope < 0, "must not be negative, but is", slope, slack, sparsity)
        return slope


def _refuse(
    bad: np.ndarray, fault: str, slope: np.ndarray, slack: np.ndarray, sparsity: float
) -> None:
    if bad.any():
        raise InputError(
            f"The penalty's slope {fault} {slope[bad][0]:.3g} at a slack of {slack[bad][0]:.3g} "
            f"and a sparsity of {sparsity:.3g}."
        )


def _integrals(heights: Callable[[np.ndarray], list[np.ndarray]], ends: np.ndarray) -> np.ndarray:
    """From 0 to each of ``ends``, by Simpson's rule, halving the worst panel of each in turn.

    SciPy's rules for many integrals share their panels, which every slack's kink would then split.
    A panel's error is gauged by its second difference.
    """
    lefts, widths, areas, errors = np.zeros((4, PANELS, len(ends)))
    widths[0], columns = ends, np.arange(len(ends))
    for new in range(1, PANELS):
        worst = errors.argmax(axis=0), columns
        half = widths[worst] / 2
        nodes = lefts[worst] + np.outer(np.linspace(0, 2, 5), half)
        values = heights(nodes)
        added = np.full(len(ends), new), columns
        # Of the five nodes, the left half has the first three, and the right half the last three.
        for panel, first in [(worst, 0), (added, 2)]:
            left, middle, right = values[first : first + 3]
            lefts[panel], widths[panel] = nodes[first], half
            areas[panel] = half * (left + 4 * middle + right) / 6
            errors[panel] = half * np.abs(left - 2 * middle + right)
        if (errors.max(axis=0) <= PRECISION * areas.sum(axis=0)).all():
            break
    return areas.sum(axis=0)
