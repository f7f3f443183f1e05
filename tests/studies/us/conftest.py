from dataclasses import replace

import pytest

from rstgam import Mesh
from rstgam.studies import us
from rstgam.studies.us import download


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


@pytest.fixture(scope="session")
def fits(small):
    return us.fit_windows(small, ["peak", "2020-07-01"], ["RST-GAM", "NST-GAM"])


@pytest.fixture
def no_data(tmp_path, monkeypatch):
    """A machine with empty data folders, on which downloading is forbidden."""
    monkeypatch.setenv("RSTGAM_OFFLINE", "1")
    monkeypatch.setenv("RSTGAM_DATA", str(tmp_path / "chosen"))
    monkeypatch.setattr(download, "BESIDE_CHECKOUT", tmp_path / "beside")
    monkeypatch.setattr(download.pooch, "os_cache", lambda name: tmp_path / "cache")
    for folder in ["chosen", "beside", "cache"]:
        (tmp_path / folder).mkdir()
    return tmp_path
