"""The penalty on the slacks: the paper's weighted lasso, and what any other must offer."""

from dataclasses import dataclass
from typing import Protocol

import numpy as np

from rstgam.core.checks import as_floats, check_unlabelled, frozen
from rstgam.core.limits import HUGE, TINY
from rstgam.errors import InputError


class Penalty(Protocol):
    """Any object with these two methods. The objective holds ``sparsity * value(slack)``."""

    def value(self, slack: np.ndarray) -> float:
        """The penalty.

        Parameters
        ----------
        slack : array (n,)
        """

    def prox(self, slack: np.ndarray, step: float) -> np.ndarray:
        """The x that minimises step * value(x) + |x - slack|^2 / 2, within its own constraints.

        Parameters
        ----------
        slack : array (n,)
        step : float
        """


@dataclass(frozen=True, eq=False)
class Lasso(Penalty):
    """sum(weights * |slack|): the paper's adaptive lasso.

    Parameters
    ----------
    weights : float or array (n,)
        In the order of the groups. A weight of 0 frees a slack, and an infinite one forbids it.
    two_sided : bool
        Whether a slack may be negative. In the paper it may not.
    """

    weights: np.ndarray | float = 1.0
    two_sided: bool = False

    def __post_init__(self) -> None:
        check_unlabelled("weights", self.weights)
        object.__setattr__(self, "weights", frozen(as_floats("weights", self.weights)))
        if not np.all(self.weights >= 0):
            raise InputError("The lasso's weights must not be missing or negative.")

    def value(self, slack: np.ndarray) -> float:
        finite = np.minimum(self.weights, HUGE)  # a forbidden slack of 0 costs nothing
        return float((finite * np.abs(slack)).sum())

    def prox(self, slack: np.ndarray, step: float) -> np.ndarray:
        """Soft thresholding at step * weights. The paper's map lacks the step, by a misprint.

        Parameters
        ----------
        slack : array (n,)
        step : float
        """
        threshold = self.cost(step)
        shrunk = np.maximum(slack - threshold, 0)
        return shrunk + np.minimum(slack + threshold, 0) if self.two_sided else shrunk

    def cost(self, sparsity: float) -> np.ndarray:
        """The penalty on a unit of each slack. A forbidden one stays so at sparsity 0.

        Parameters
        ----------
        sparsity : float
        """
        return np.multiply(self.weights, max(sparsity, TINY))

    def gain(self, slack_gradient: np.ndarray) -> np.ndarray:
        """What a first unit of each slack takes off the loss.

        A slack stays 0 unless this is above its ``cost``. That is the paper's Proposition 2(d),
        less its lower bound: where slack >= 0, a count may fall any way short of its mean.

        Parameters
        ----------
        slack_gradient : array (n,)
            Of the loss, at zero slack.
        """
        return np.abs(slack_gradient) if self.two_sided else -slack_gradient
