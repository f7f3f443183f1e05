import io

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
import pytest
import shapely
import square
from matplotlib.colors import Normalize

import rstgam
from rstgam import plots
from rstgam.plots.style import plain

HOSTILE = r"$\nosuch{x}$"
NAMES = [HOSTILE if place == 14 else f"p{place}" for place in range(36)]
EAST, NORTH = np.divmod(np.arange(36), 6)
LONGITUDE = (177.5 + EAST + 180) % 360 - 180  # across the date line
AREAS = pd.Series(shapely.box(LONGITUDE - 0.5, 59.5 + NORTH, LONGITUDE + 0.5, 60.5 + NORTH), NAMES)


@pytest.fixture(scope="module")
def fit():
    """Synthetic counts, with one high location and one low."""
    random = np.random.default_rng(0)
    mean = np.full(36, 50.0)
    mean[[14, 27]] = 400, 1
    places = pd.DataFrame({"place": NAMES, "lon": LONGITUDE, "lat": 60.0 + NORTH, "mean": mean})
    table = places.merge(pd.DataFrame({"day": range(4)}), how="cross")
    table["count"], table[HOSTILE] = random.poisson(table["mean"]), random.uniform(size=len(table))
    columns = {"count": "count", "location": "place", "time": "day", "coords": ("lon", "lat")}
    return rstgam.fit(table, **columns, smooth=[HOSTILE], lonlat=True, slack="both")


def as_svg(figure):
    with plt.rc_context({"svg.fonttype": "none"}):
        figure.savefig(text := io.StringIO(), format="svg")
    return text.getvalue()


@pytest.mark.parametrize("areas", [None, AREAS], ids=["points", "areas"])
@pytest.mark.parametrize(
    "name", ["surface", "standard_error", "flagged", "hotspots", "diagnostics"]
)
def test_maps_are_in_one_piece_and_in_proportion(fit, name, areas):
    ax = getattr(plots, name)(fit, areas=areas).axes[-1]
    assert 5 <= np.ptp(ax.get_xlim()) < 9
    assert ax.get_aspect() == pytest.approx(1 / np.cos(np.radians(62.5)), rel=0.02)


def test_users_text_is_not_read_as_mathematics(fit):
    assert HOSTILE in as_svg(plots.hotspots(fit))
    assert HOSTILE in as_svg(plots.curves(fit))


def test_hotspots_are_marked_where_they_are(fit):
    ax = plots.hotspots(fit, names=pd.Series({"p27": "Quiet town"})).axes[0]
    high, low = (marks.get_offsets() % 360 for marks in ax.collections[-2:])
    assert high.tolist() == [[179.5, 62]] and low.tolist() == [[181.5, 63]]
    assert [text.get_text() for text in ax.texts] == [f"1 {plain(HOSTILE)}", "2 Quiet town"]


@pytest.mark.parametrize("areas", [None, AREAS], ids=["points", "areas"])
def test_adjoining_hotspots_are_distinct_and_numbered_by_rank(fit, areas, monkeypatch):
    ranked = np.random.default_rng(0).permutation(24)
    found = pd.DataFrame({"direction": "high"}, np.array(NAMES)[ranked])
    monkeypatch.setattr(fit, "hotspots", lambda fdr: found)
    figure = plots.hotspots(fit, areas=areas, labels=0)
    figure.draw_without_rendering()
    (ax,) = figure.axes
    assert [text.get_text() for text in ax.texts] == [str(rank) for rank in range(1, 25)]
    pointed_at = np.array([text.xy for text in ax.texts]) % 360
    np.testing.assert_allclose(pointed_at, np.c_[LONGITUDE % 360, 60 + NORTH][ranked])
    boxes = [text.get_bbox_patch().get_window_extent() for text in ax.texts]
    assert all(box.count_overlaps(boxes) == 1 for box in boxes)
    assert ax.collections[-1].get_edgecolor().tolist() == [[1, 1, 1, 1]]
    legend = [text.get_text() for text in ax.get_legend().texts]
    assert legend == ["Hotspot, with its rank", "Not a hotspot"]


def test_the_title_says_when_some_hotspots_have_no_number(fit, monkeypatch):
    monkeypatch.setattr(plots.outliers, "MOST_NUMBERED", 1)
    assert plots.hotspots(fit).axes[0].get_title().endswith("there is room to number 1")


def test_curves_draw_the_fits_bands(fit):
    simultaneous, pointwise = plots.curves(fit, level=0.9).axes[0].collections[:2]
    curve = fit.curve(HOSTILE, level=0.9)
    assert simultaneous.get_paths()[0].vertices[:, 1].max() == curve["upper"].max()
    assert pointwise.get_paths()[0].vertices[:, 1].min() == curve["pointwise_lower"].min()


def test_tuning_path_rings_the_choice(fit):
    rings = [ax.lines[1].get_xdata()[0] for ax in plots.tuning_path(fit).axes]
    assert sorted(rings) == pytest.approx(sorted([fit.roughness, fit.sparsity]))


def test_mesh_draws_into_given_axes(fit):
    figure, ax = plt.subplots()
    assert plots.mesh(fit.mesh, ax) is figure
    assert set(fit.mesh.vertices[:, 0]) <= set(ax.lines[0].get_xdata())


def test_area_map_aligns_values_by_location():
    scale = Normalize(0, 9)
    ax = plots.area_map(AREAS[:3], pd.Series({"p2": 5.0, "p0": 1.0}), norm=scale).axes[0]
    assert ax.collections[0].get_array().tolist() == [1.0, None, 5.0]
    assert ax.collections[0].norm is scale
    with pytest.raises(rstgam.InputError, match="location 'elsewhere'"):
        plots.area_map(AREAS, pd.Series({"elsewhere": 1.0}))


def test_only_the_parts_of_a_boundary_far_from_any_data_are_hatched(fit):
    assert plots.surface(fit).axes[0].get_legend() is None
    random = np.random.default_rng(0)
    table = pd.DataFrame(random.random((150, 2)), columns=["x", "y"]).reset_index()
    table["count"] = random.poisson(5, 150)
    columns = {"count": "count", "location": "index", "coords": ("x", "y")}
    wide = rstgam.fit(table, **columns, mesh=shapely.box(0, 0, 3, 1))
    ax = plots.surface(wide).axes[0]
    coloured = np.vstack([path.vertices for path in ax.collections[1].get_paths()])
    assert 1 < coloured[:, 0].max() < 1.6
    assert ax.get_legend().get_texts()[0].get_text() == "Far from any data"


def test_tuning_path_of_a_criterion_that_tried_every_pair(fit):
    columns = {"count": "count", "location": "place", "time": "day", "coords": ("lon", "lat")}
    options = {**columns, "lonlat": True, "family": "poisson"}
    grids = {"roughness": [1, 10], "sparsity": [1, 10, 100]}
    tuned = rstgam.fit(fit.data, **options, **grids, tuning=rstgam.ebic)
    axes = plots.tuning_path(tuned).axes
    assert [list(ax.lines[0].get_xdata()) for ax in axes] == [[1, 10, 100], [1, 10]]
    assert [ax.lines[1].get_xdata()[0] for ax in axes] == [tuned.sparsity, tuned.roughness]
    with pytest.raises(rstgam.InputError, match="no tuning path"):
        plots.tuning_path(rstgam.Model(fit.data, **options).solve())


def test_ticks_in_rates_and_ratios_stand_at_their_logarithms(fit):
    curve = plots.curves(fit, log=False).axes[0].yaxis
    bar = plots.surface(fit, log=False).axes[0].child_axes[0].yaxis
    for axis in curve, bar:
        labels = [float(label.get_text()) for label in axis.get_ticklabels()]
        assert len(labels) > 1
        np.testing.assert_allclose(np.exp(axis.get_ticklocs()), labels)


def test_fits_that_are_laid_over_each_other_get_a_legend(fit):
    figure = plots.curves(fit, label="first")
    plots.curves(fit, axes=figure.axes, colour="red", label="second")
    assert [text.get_text() for text in figure.axes[0].get_legend().texts] == ["first", "second"]
    assert len(figure.legends[0].texts) == 2


def test_maps_of_rates_that_share_a_norm_give_a_rate_one_colour():
    table, ticks = square.panel(100).assign(people=1e4), []
    for linear in [], ["b"]:
        one = square.model(table, linear=linear, exposure="people", family="poisson").solve()
        areas = pd.Series(shapely.buffer(shapely.points(one.locations[["x", "y"]]), 0.01))
        ax = plots.surface(one, areas=areas, norm=Normalize(-8, -5), log=False).axes[0]
        rates = np.exp(one.surface()["estimate"]) * np.exp(one.effects().sum(axis=1)).mean()
        np.testing.assert_allclose(np.exp(ax.collections[0].get_array()), rates)
        ticks.append(
            {t.get_text(): t.get_position()[1] for t in ax.child_axes[0].get_yticklabels()}
        )
    assert ticks[0] == ticks[1]
    assert ticks[0]["1"] == pytest.approx(np.log(1 / 1000))


@pytest.mark.parametrize("areas", [None, AREAS], ids=["points", "areas"])
@pytest.mark.parametrize("kind", ["clusters", "regions"])
def test_a_groups_outline_holds_its_members_alone(fit, areas, kind, monkeypatch):
    members = ["p0", "p1", "p6", "p7"]
    monkeypatch.setattr(fit, kind, lambda *_: pd.DataFrame({"locations": [members]}, [1]))
    ax = plots.hotspots(fit, areas=areas, **{kind: True}).axes[0]
    vertices = ax.collections[-1].get_paths()[0].vertices
    inside = shapely.contains_xy(shapely.Polygon(vertices % 360), LONGITUDE % 360, 60 + NORTH)
    assert np.array(NAMES)[inside].tolist() == members


def test_a_curve_without_bounds_says_so(fit, monkeypatch):
    curve = fit.curve(HOSTILE).assign(lower=-np.inf, upper=np.inf)
    assert "cannot be estimated" not in as_svg(plots.curves(fit))
    monkeypatch.setattr(fit, "curve", lambda name, level: curve)
    assert "cannot be estimated" in as_svg(plots.curves(fit, log=False))
