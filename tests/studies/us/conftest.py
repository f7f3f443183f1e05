from dataclasses import replace

import pytest

from rstgam import Mesh
from rstgam.studies import us


@pytest.fixture(scope="session")
def real():
    with pytest.MonkeyPatch.context() as patch:
        patch.setenv("RSTGAM_OFFLINE", "1")
        if not us.available():
            pytest.skip("the real US county data are not on this machine (see docs/data.md)")
        return us.load()


@pytest.fixture(scope="session")
def synthetic():
    return us.stand_in()


@pytest.fixture(scope="session")
def small(synthetic):
    """Every fifth county of the stand-in, on a coarse mesh."""
    counties = synthetic.counties.iloc[::5]
    return replace(
        synthetic,
        counties=counties,
        cumulative=[run.iloc[::5] for run in synthetic.cumulative],
        mobility=synthetic.mobility.iloc[::5],
        mesh=Mesh.around(counties[["lon", "lat"]], triangles=40),
    )
