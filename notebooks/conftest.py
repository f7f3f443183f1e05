"""How nbval runs the notebooks: offline, without progress bars, and with one BLAS thread."""

import os
from pathlib import Path

from compendium import manifest as manifests  # the package sets the threads
from compendium.notebooks import read_all
from compendium.tidy import WARNING_SOURCE
from rstgam.studies import england, us

ROOT = Path(__file__).parents[1]
os.environ.update(RSTGAM_OFFLINE="1", TQDM_DISABLE="1")
# The articles are stored without outputs, and verify runs them.
collect_ignore = [notebook.path.name for notebook in read_all(ROOT) if notebook.is_article]


def pytest_collection_modifyitems(items):
    """The stored outputs are of the real data. On a stand-in, only assertions count."""
    manifest = manifests.read(ROOT / "results")
    absent = [files.sources().index for files in (us.FILES, england.FILES) if not files.available()]
    lacking = {
        manifest["runs"][study]["notebook"]
        for study, inputs in manifest["inputs"].items()
        if any(names.isin(list(inputs)).any() for names in absent)
    }
    for item in (item for item in items if item.path.suffix == ".ipynb"):
        item.parent.sanitize_patterns[WARNING_SOURCE] = ""  # stored warnings name no file
        if item.path.stem in lacking:
            item.options["check"] = False
