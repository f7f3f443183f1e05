"""How nbval runs the notebooks: offline, without progress bars, and with one BLAS thread."""

import os

from catalog import STUDIES
from compendium.tidy import WARNING_SOURCE

os.environ.update(RSTGAM_OFFLINE="1", TQDM_DISABLE="1")  # the catalog has set the threads


def pytest_collection_modifyitems(items):
    """The stored outputs are of the real data. On a stand-in, only assertions count."""
    lacking = {f"{s.notebook}.ipynb" for s in STUDIES if s.data and not s.data.available()}
    for item in (item for item in items if item.path.suffix == ".ipynb"):
        item.parent.sanitize_patterns[WARNING_SOURCE] = ""  # stored warnings name no file
        if item.path.name in lacking:
            item.options["check"] = False
