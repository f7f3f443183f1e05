import numpy as np
import pytest
import shapely

from rstgam import InputError
from rstgam.studies import horseshoe
from rstgam.studies.horseshoe.data import inside


@pytest.fixture(scope="module")
def table():
    return horseshoe.simulate(1)


def test_the_surface_at_known_points():
    x, y = np.array([[-0.5, 0], [1, 0.7], [1, -0.5], [-0.6, 0.6], [-1e-12, -0.5]]).T
    bend = np.pi / 8 + (0.6 * 2**0.5 - 0.5) ** 2
    expected = np.array([0, np.pi / 4 + 1.04, -np.pi / 4 - 1, bend, -np.pi / 4]) / 2
    np.testing.assert_allclose(horseshoe.surface(x, y), expected, atol=1e-9)


def test_the_mesh_covers_the_boundary_and_the_boundary_the_domain():
    x, y = np.random.default_rng(0).uniform((-1, -1), (4, 1), (50_000, 2)).T
    boundary, mesh = horseshoe.boundary(), horseshoe.mesh()
    assert shapely.contains_xy(boundary, x, y)[inside(x, y)].all()
    assert boundary.area == pytest.approx(0.8 * (6 + np.pi / 2) + 0.16 * np.pi, rel=0.003)
    assert mesh.outline.covers(boundary)
    assert not mesh.outline.intersects(shapely.LineString([(0.1, 0), (4, 0)]))
    assert len(mesh.triangles) == pytest.approx(109, rel=0.1)


def test_the_mean_is_the_sum_of_its_true_parts(table):
    parts = table.filter(like="true_").drop(columns="true_mean")
    np.testing.assert_allclose(np.log(table["true_mean"]), parts.sum(axis=1), atol=1e-12)
    pearson = (table["count"] - table["true_mean"]) ** 2 / table["true_mean"]
    assert pearson.mean() == pytest.approx(1, abs=0.06)
    assert (table[["true_x1", "true_x2", "true_x3"]].mean().abs() < 0.005).all()


def test_outliers_are_shifted_at_the_first_time_and_keep_their_ratio(table):
    first = table.query("time == 1 and true_slack > 0")
    assert len(first) == 50
    np.testing.assert_allclose(first["true_mean"] * (1 - np.exp(-first["true_slack"])), 30)
    assert (table.groupby("location")["true_slack"].nunique() == 1).all()


def test_the_fourth_covariate_holds_earlier_counts(table):
    earlier = table.groupby("location")["count"].cumsum() - table["count"]
    np.testing.assert_allclose(table["x4"], np.log1p(earlier))


def test_the_truth_follows_another_design_on_the_same_places(table):
    other = horseshoe.simulate(
        1,
        surface=lambda x, y: 1 + y,
        term=lambda generator, rows: rows["time"] / 10 + generator.normal(0, 0.1, len(rows)),
        outlier_places=lambda places: places["x3"] > 0.9,
        outlier_times=[3, 4],
    )
    parts = other.filter(like="true_").drop(columns="true_mean")
    np.testing.assert_allclose(np.log(other["true_mean"]), parts.sum(axis=1), atol=1e-12)
    assert other["true_surface"].equals(1 + other["y"])
    assert other["true_term"].groupby(other["time"]).mean()[4] == pytest.approx(0.4, abs=0.01)
    assert (other["true_slack"] > 0).equals(other.eval("x3 > 0.9 and time in [3, 4]"))
    assert other.loc[:, :"x3"].equals(table.loc[:, :"x3"])


def test_a_random_term_moves_no_other_draw(table):
    other = horseshoe.simulate(1, term=lambda generator, rows: 0 * generator.normal())
    assert other.drop(columns="true_term").equals(table)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"locations": 10}, "50 outliers do not fit"),
        ({"times": 0}, "times must be"),
        ({"outliers": 1.5}, "outliers must be"),
        ({"shift": -1}, "shift must be"),
        ({"outlier_times": [0]}, "outlier_times must be whole numbers from 1 to 5"),
        ({"outlier_places": [-1]}, "outlier_places must be"),
        ({"outlier_places": [True, False]}, "outlier_places must be"),
        ({"surface": lambda x, y: x[:3]}, "surface must give 2,000 numbers"),
        ({"term": lambda generator, rows: np.nan}, "term gave a value that is not finite"),
    ],
)
def test_impossible_scenarios_are_refused(options, message):
    with pytest.raises(InputError, match=message):
        horseshoe.simulate(0, **options)
