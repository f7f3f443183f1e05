"""Answers from independent software; see reference/README.md."""

from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import rstgam
from rstgam.tables.geography import Geography

REFERENCE = Path(__file__).parent / "reference"


def read(name):
    return pd.read_csv(REFERENCE / f"{name}.csv")


def mesh(name):
    return rstgam.Mesh(read(f"{name}_vertices"), read(f"{name}_triangles"))


def fit(**options):
    return rstgam.fit(
        read("horseshoe_panel"),
        count="count",
        location="location",
        time="time",
        coords=("x", "y"),
        smooth=["x1", "x2", "x3", "x4"],
        mesh=mesh("horseshoe"),
        degree=2,
        family="poisson",
        **options,
    )


@pytest.mark.parametrize(
    ("name", "degree", "dimension", "energy"),
    [
        ("horseshoe", 2, 60, 256.448136259),
        ("horseshoe", 3, 226, 251.092817270),
        ("horseshoe", 5, 885, 269.135617686),
        ("ring", 2, 30, 293.276380195),
        ("ring", 3, 118, 257.712733337),
        ("ring", 5, 468, 281.122802027),
    ],
)
def test_smoothing_matches_bpst(name, degree, dimension, energy):
    space, data = Geography(mesh(name), None, degree, 1).space, read(f"{name}_smooth")
    basis = space.at(data[["x", "y"]].to_numpy()).toarray()
    coefficients = np.linalg.solve(
        basis.T @ basis + 0.01 * np.diag(space.penalty), basis.T @ data["z"]
    )
    assert space.dimension == dimension
    assert space.penalty @ coefficients**2 == pytest.approx(energy, abs=1e-8)
    np.testing.assert_allclose(basis @ coefficients, data[f"fit_d{degree}_r1"], rtol=0, atol=1e-8)


def test_smoothness_two_reaches_schumakers_bound():
    assert Geography(mesh("horseshoe"), None, 5, 2).space.dimension == 21 + 6 * 135 - 15 * 27


def test_fixed_penalties_match_glum():
    found, expected = fit(roughness=2, sparsity=8, folds=0), read("horseshoe_fixed")
    assert found.converged
    assert found.objective == pytest.approx(-8726.3935994741, abs=1e-5)
    assert found.locations["flagged"].sum() == 24
    for column in ("surface", "slack"):
        np.testing.assert_allclose(found.locations[column], expected[column], rtol=0, atol=1e-5)


def test_published_tuning_matches_the_authors_package():
    found = fit(
        roughness=[0.1, 0.5, 2, 8, 30], sparsity=[0.1, 0.5, 2, 10, 50], folds=1, tuning="published"
    )
    planted = read("horseshoe_panel").groupby("location")["planted"].first() == 1
    assert (found.roughness, found.sparsity) == (30, 2)
    assert found.locations["flagged"].tolist() == planted.tolist()
    assert found.edf == pytest.approx(89.268, abs=0.001)
    assert found.dispersion == pytest.approx(0.9755, abs=0.03)
    for column in ("surface", "slack"):
        np.testing.assert_allclose(
            found.locations[column], read("horseshoe_tuned")[column], rtol=0, atol=0.03
        )
