"""The covariates' curves, under their names in the US data."""

import pandas as pd
from matplotlib.figure import Figure

from rstgam.plots import lines
from rstgam.studies.us.data import CountyData


def curve_panels(curves: pd.DataFrame, data: CountyData, title: str) -> Figure:
    """A panel for each covariate, with a line for each method (the paper's Figure 4)."""
    labels = {name: data.label(name) for name in curves["covariate"].unique()}
    figure = lines.curve_panels(curves, labels, "method")
    figure.suptitle(f"{title}\nEach covariate from its 1st to its 99th percentile")
    return figure
