from dataclasses import replace

import matplotlib.pyplot as plt
import pandas as pd
import pytest
from matplotlib.figure import Figure

from rstgam import InputError
from rstgam.studies import us
from rstgam.studies.output import SYNTHETIC_MARK

TABLE = pd.DataFrame({"flagged": [3]})


@pytest.mark.parametrize("is_synthetic", [True, False])
def test_only_synthetic_output_is_marked(synthetic, tmp_path, is_synthetic):
    us.CountyOutput(tmp_path, replace(synthetic, synthetic=not is_synthetic))
    out = us.CountyOutput(tmp_path, replace(synthetic, synthetic=is_synthetic))
    out.table("table", TABLE)
    out.figure("blank", Figure())
    assert (tmp_path / SYNTHETIC_MARK).exists() == is_synthetic
    assert ("synthetic" in (tmp_path / "table.csv").read_text()) == is_synthetic
    assert (plt.imread(tmp_path / "blank.png").min() < 1) == is_synthetic


def test_the_stand_in_does_not_replace_recorded_results(synthetic, tmp_path):
    us.CountyOutput(tmp_path / "covid", replace(synthetic, synthetic=False)).table("table", TABLE)
    (tmp_path / "manifest.json").write_text("{}")
    with pytest.raises(InputError, match="recorded results from the real data"):
        us.CountyOutput(tmp_path / "covid", synthetic)
    assert [path.name for path in (tmp_path / "covid").iterdir()] == ["table.csv"]
