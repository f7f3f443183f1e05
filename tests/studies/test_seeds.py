import numpy as np
import pytest

from rstgam import InputError
from rstgam.studies import seed_for


def test_a_seed_never_changes():
    assert seed_for("50 outliers, shift 30", 0) == 2299697329


def test_equal_numbers_give_one_seed_and_other_keys_another():
    assert seed_for("a", 30) == seed_for("a", 30.0) == seed_for("a", np.int64(30))
    assert len({seed_for("a", 30), seed_for("a", "30"), seed_for("a3", 0), seed_for(30, "a")}) == 4


def test_an_object_without_a_stable_value_is_refused():
    with pytest.raises(InputError, match="text and numbers"):
        seed_for(object())
