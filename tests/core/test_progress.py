"""A long fit shows its progress to a person, and stays quiet in a log."""

import io
import sys
from concurrent.futures import ThreadPoolExecutor
from functools import partial

import pytest
import square
from tqdm import tqdm

from rstgam.core import progress
from rstgam.studies import run_tasks


class Terminal(io.StringIO):
    def isatty(self):
        return True


def fit():
    return square.fit(square.panel(40), degree=2, family="poisson", tuning="published", folds=0)


def in_a_thread():
    with ThreadPoolExecutor(1) as pool:
        pool.submit(fit).result()


@pytest.mark.parametrize(
    ("stream", "delay", "work", "shows"),
    [
        (Terminal, 1e-9, fit, True),
        (Terminal, 1e9, fit, False),
        (io.StringIO, 1e-9, fit, False),
        (Terminal, 1e-9, in_a_thread, False),
        (Terminal, 1e-9, partial(run_tasks, fit, [{}], workers=1), False),
    ],
)
def test_only_a_long_fit_that_someone_watches_shows_its_steps(
    monkeypatch, stream, delay, work, shows
):
    monkeypatch.setattr(progress, "tqdm", partial(tqdm, disable=False, mininterval=0))
    monkeypatch.setattr(progress, "DELAY", delay)
    monkeypatch.setattr(sys, "stderr", stream())
    work()
    assert ("Fitting: 2 steps" in sys.stderr.getvalue()) == shows
