import matplotlib.pyplot as plt
import pandas as pd

from rstgam.studies.horseshoe import figures


def test_a_rate_plot_shows_both_slopes_that_are_judged():
    summary = pd.DataFrame({"times": [1, 4, 16], "slack_error": [1, 1, 0.25]})
    summary = summary.assign(method="oracle", slack_error_se=0.01)
    figure = figures.rates(summary, "times", ["slack_error"])
    titles = "".join(figure.axes[0].get_title(side) for side in ("left", "center"))
    plt.close(figure)
    assert titles == "Slope, all sizes: oracle -0.50\nSlope, larger half: oracle -1.00"
