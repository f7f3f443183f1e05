"""The check of the stored ranking of North Carolina's counties."""

from collections.abc import Iterator
from pathlib import Path
from typing import Any

import rstgam
from rstgam import examples, io
from rstgam.studies.evidence import Recomputed


def recheck(folder: Path, parameters: dict[str, Any]) -> Iterator[Recomputed]:
    """Fit 1974-78 again, with births as the exposure and no covariate."""
    names: dict[str, Any] = {"count": "deaths", "location": "county"}
    table = io.read_counts(examples.SIDS, **names, time="period", end=1974)
    fit = rstgam.fit(table, **names, coords=("lon", "lat"), lonlat=True, exposure="births")
    yield Recomputed("ranking.csv", fit.hotspots(fdr=1).reset_index(), ["county"])
