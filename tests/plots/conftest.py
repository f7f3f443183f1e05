import matplotlib.pyplot as plt
import pytest


@pytest.fixture(autouse=True)
def headless():
    plt.switch_backend("agg")
    with plt.style.context("default"):  # whatever style an earlier test has set
        yield
    plt.close("all")
