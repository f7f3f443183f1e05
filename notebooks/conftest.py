"""How nbval runs the notebooks: offline, without progress bars, and with one BLAS thread."""

import os

from rstgam.studies import us
from rstgam.studies.compendium.catalog import STUDIES

os.environ.update(RSTGAM_OFFLINE="1", TQDM_DISABLE="1", OPENBLAS_NUM_THREADS="1")


def pytest_collection_modifyitems(items):
    """The stored US outputs are of the real data. On the stand-in, only assertions count."""
    if us.available():
        return
    on_stand_in = {f"{study.notebook}.ipynb" for study in STUDIES if study.us_data}
    for item in items:
        if item.path.name in on_stand_in:
            item.options["check"] = False
