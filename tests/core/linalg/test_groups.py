"""Groups sum over the rows that belong together, and hand each row its group's value."""

import numpy as np
import pytest

from rstgam.core import Groups

LABELS = {
    "in order and of one size": list("aabbcc"),
    "in order and of unequal sizes": list("abbbcc"),
    "shuffled and of one size": list("cabcba"),
}


@pytest.mark.parametrize("labels", LABELS.values(), ids=LABELS)
def test_totals_and_spread_are_the_products_with_the_indicators(labels):
    groups, random = Groups(labels), np.random.default_rng(0)
    indicators = np.array(labels)[:, None] == np.array(["a", "b", "c"])
    by_row, by_group = random.normal(size=6), random.normal(size=(3, 2))
    np.testing.assert_allclose(groups.totals(by_row), by_row @ indicators)
    np.testing.assert_allclose(groups.spread(by_group), indicators @ by_group)
    assert groups.starts.tolist() == [labels.index(label) for label in "abc"]
    assert groups.sizes.tolist() == [labels.count(label) for label in "abc"]
