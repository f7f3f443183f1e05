import os

import pytest

# Kernels and worker processes inherit these.
os.environ["RSTGAM_OFFLINE"] = "1"
os.environ["TQDM_DISABLE"] = "1"
os.environ["OPENBLAS_NUM_THREADS"] = os.environ["VECLIB_MAXIMUM_THREADS"] = "1"


@pytest.fixture(autouse=True)
def own_style():
    """A test's changes to Matplotlib's settings end with it."""
    import matplotlib  # only after the variables above are set, since it loads NumPy

    with matplotlib.rc_context():
        yield
