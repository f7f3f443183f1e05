import pandas as pd
import pytest

from rstgam.studies import us


def test_the_stand_in_must_be_asked_for(no_data):
    with pytest.raises(us.DataUnavailable):
        us.load()


def test_the_stand_in_is_announced_and_repeatable(no_data, synthetic, capsys):
    data = us.load(allow_stand_in=True)
    assert data.synthetic
    assert "SYNTHETIC" in repr(data)
    assert "SYNTHETIC DATA" in capsys.readouterr().err
    pd.testing.assert_frame_equal(data.window("early"), synthetic.window("early"))


def test_the_stand_in_has_the_real_layout(real, synthetic):
    assert not real.synthetic
    assert real.window("peak").dtypes.to_dict() == synthetic.window("peak").dtypes.to_dict()
