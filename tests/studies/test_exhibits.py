from itertools import product

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
import pytest

from rstgam import InputError
from rstgam.studies import boxplots, score_table
from rstgam.studies.horseshoe import figures, table1

METHODS = ["mine", "RST-GAM", "NST-GAM"]


@pytest.fixture
def scores():
    rows = product(["wide", "narrow"], range(3), METHODS)
    rows = pd.DataFrame(rows, columns=["scenario", "replicate", "method"])
    return rows.assign(mise_beta=rows["replicate"] + 1.0, fpr=rows["replicate"] / 10)


def test_the_table_keeps_the_order_given_and_says_where_replicates_are_missing(scores):
    scores.loc[0, "fpr"] = np.nan
    table = score_table(scores, ["mise_beta", "fpr"])
    assert table.index.tolist() == ["wide", "narrow"]
    assert table.columns.tolist() == list(product(METHODS, ["MISE of β", "FPR"]))
    assert table.loc["wide", "mine"].tolist() == ["2.00 (0.58)", "0.150 (0.050), n = 2"]
    with pytest.raises(InputError, match="no score 'mise'"):
        score_table(scores, ["mise"])


def test_each_method_has_its_colour_and_a_zero_is_not_lost_to_a_log_scale(scores):
    figure = boxplots(scores, ["mise_beta", "fpr"])
    (legend,) = figure.legends
    assert [text.get_text() for text in legend.get_texts()] == METHODS
    assert len({handle.get_edgecolor() for handle in legend.legend_handles}) == 3
    assert [ax.get_yscale() for ax in figure.axes] == ["log", "linear"]
    plt.close(figure)


def test_the_papers_means_stay_on_their_boxes_beside_a_third_method(scores):
    layout = table1.layout([5], [])
    scores = scores.assign(scenario=layout["scenario"].item())
    figure = figures.boxplots(layout, scores, ["mise_beta"], table1.paper())
    diamonds = figure.axes[0].collections[-1].get_offsets()
    assert sorted(diamonds[:, 0]) == pytest.approx([0, 0.8 / 3])
    plt.close(figure)
