from dataclasses import replace

import matplotlib.pyplot as plt
import pandas as pd
import pytest
from matplotlib.figure import Figure

from rstgam.studies import Output
from rstgam.studies.output import SYNTHETIC_MARK

TABLE = pd.DataFrame({"flagged": [3]})


@pytest.mark.parametrize("is_synthetic", [True, False])
def test_only_synthetic_output_is_marked(synthetic, tmp_path, is_synthetic):
    Output(tmp_path, replace(synthetic, synthetic=not is_synthetic).notice)
    out = Output(tmp_path, replace(synthetic, synthetic=is_synthetic).notice)
    out.table("table", TABLE)
    out.figure("blank", Figure())
    assert (tmp_path / SYNTHETIC_MARK).exists() == is_synthetic
    assert ("synthetic" in (tmp_path / "table.csv").read_text()) == is_synthetic
    assert (plt.imread(tmp_path / "blank.png").min() < 1) == is_synthetic
