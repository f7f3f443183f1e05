"""Bernstein polynomials on single triangles (Lai and Schumaker 2007, chapter 2)."""

from functools import cache
from math import factorial

import numpy as np
from scipy.special import factorial as factorials


@cache
def exponents(degree: int) -> np.ndarray:
    """Every (i, j, k) with i + j + k = ``degree``, in the order of the coefficients."""
    return np.array(
        [(i, j, degree - i - j) for i in range(degree + 1) for j in range(degree - i + 1)]
    )


def position(powers: np.ndarray, degree: int) -> np.ndarray:
    """The row of ``exponents(degree)`` for each triple on the last axis of ``powers``."""
    i, j = powers[..., 0], powers[..., 1]
    return i * (2 * degree + 3 - i) // 2 + j


def evaluate(coordinates: np.ndarray, degree: int) -> np.ndarray:
    """d! / (i! j! k!) b1^i b2^j b3^k at barycentric ``coordinates`` (m, 3), a column each."""
    powers = exponents(degree)
    table = coordinates[:, :, None] ** np.arange(degree + 1)
    products = table[:, 0, powers[:, 0]] * table[:, 1, powers[:, 1]] * table[:, 2, powers[:, 2]]
    return _multinomial(powers) * products


def roughness(corners: np.ndarray, areas: np.ndarray, degree: int) -> np.ndarray:
    """For each triangle, the matrix P with c'Pc = integral of f_xx^2 + 2 f_xy^2 + f_yy^2.

    It is exact: second derivatives are Bernstein polynomials of degree d - 2, whose products
    have integrals in closed form. ``corners`` (t, 3, 2) run anticlockwise.
    """
    opposite = np.roll(corners, -2, axis=1) - np.roll(corners, -1, axis=1)
    along_x = -opposite[..., 1] / (2 * areas[:, None])
    along_y = opposite[..., 0] / (2 * areas[:, None])
    mass = _mass(degree - 2)
    total = np.zeros(())
    for first, second, times in [
        (along_x, along_x, 1),
        (along_x, along_y, 2),
        (along_y, along_y, 1),
    ]:
        second_derivative = _derivative(second, degree - 1) @ _derivative(first, degree)
        total = total + times * second_derivative.transpose(0, 2, 1) @ mass @ second_derivative
    return areas[:, None, None] * total


def _multinomial(powers: np.ndarray) -> np.ndarray:
    return factorials(powers.sum(axis=-1)) / factorials(powers).prod(axis=-1)


def _derivative(direction: np.ndarray, degree: int) -> np.ndarray:
    """Matrices that take coefficients to those of the derivative along each ``direction``."""
    lower = exponents(degree - 1)
    matrices = np.zeros((len(direction), len(lower), len(exponents(degree))))
    for axis, step in enumerate(np.eye(3, dtype=int)):
        columns = position(lower + step, degree)
        matrices[:, np.arange(len(lower)), columns] = degree * direction[:, [axis]]
    return matrices


def _mass(degree: int) -> np.ndarray:
    """Integrals of the products of two polynomials, over a triangle of unit area."""
    powers = exponents(degree)
    # A product is a multiple of one polynomial of degree 2d, and all those have this integral.
    each = 2 * factorial(2 * degree) / factorial(2 * degree + 2)
    scale = _multinomial(powers)
    return each * np.outer(scale, scale) / _multinomial(powers[:, None] + powers[None, :])
