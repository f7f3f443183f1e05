import os
import re
import shutil
import subprocess
import sys
import tomllib
from pathlib import Path

import pytest
import yaml
from packaging.requirements import Requirement
from packaging.utils import canonicalize_name

import check_wheels

ROOT = Path(__file__).parents[1]
PROJECT = tomllib.loads((ROOT / "pyproject.toml").read_text())["project"]
EXTRAS = PROJECT["optional-dependencies"]
REQUIRED = [*PROJECT["dependencies"], *(line for extra in EXTRAS.values() for line in extra)]
MAKEFILE = (ROOT / "Makefile").read_text()
*CONDA, PIP = yaml.safe_load((ROOT / "environment.yml").read_text())["dependencies"]


def test_conda_lists_the_ten_packages_with_the_bounds_of_pyproject():
    packages = set(CONDA) - {"pip", f"python{PROJECT['requires-python']}"}
    assert packages <= set(REQUIRED)
    assert {Requirement(line).name for line in packages} == {
        *("jupyterlab", "nbconvert", "papermill", "numpy", "scipy"),
        *("pandas", "matplotlib", "seaborn", "pytest", "nbval"),
    }


def test_conda_and_make_install_the_same_extras():
    (extras,) = re.fullmatch(r"--editable \.\[(.*)\]", PIP["pip"][0]).groups()
    assert set(extras.split(",")) <= EXTRAS.keys()
    assert "$(call install,$(EVERYTHING))" in MAKEFILE and f"EVERYTHING := {extras}\n" in MAKEFILE


@pytest.mark.parametrize("python", check_wheels.PYTHONS)
def test_every_requirement_has_one_pin_within_its_bounds_on_every_system(python):
    lines = (ROOT / "constraints.txt").read_text().splitlines()
    pins = [Requirement(line) for line in lines if line and not line.startswith("#")]
    for system in check_wheels.SYSTEMS.values():
        here = [
            pin for pin in pins if not pin.marker or pin.marker.evaluate(system.markers(python))
        ]
        assert sorted(pin.name for pin in here) == sorted({pin.name for pin in pins})
        versions = {canonicalize_name(pin.name): str(pin.specifier).strip("=") for pin in here}
        for requirement in map(Requirement, REQUIRED):
            assert versions[canonicalize_name(requirement.name)] in requirement.specifier


def test_the_wheel_check_follows_dependencies_by_the_target_s_markers(monkeypatch):
    def wheels(pins, *_):
        found = {pin: {"version": pin.split("==")[1]} for pin in pins if "pywinpty" not in pin}
        for pin in found.keys() & {pin for pin in pins if pin.startswith("tqdm==")}:
            needs = ["pywinpty", "numpy<1", "unheard-of"]
            found[pin]["requires_dist"] = [f"{need}; os_name == 'nt'" for need in needs]
        return found

    monkeypatch.setattr(check_wheels, "wheels", wheels)
    assert check_wheels.problems("3.12", check_wheels.SYSTEMS["Linux ARM"]) == []
    found = "; ".join(check_wheels.problems("3.12", check_wheels.SYSTEMS["Windows x86-64"]))
    assert re.fullmatch(
        r"numpy\S+ is not <1; pywinpty\S+ has no wheel; unheard-of is not pinned", found
    )


@pytest.mark.skipif(not shutil.which("make"), reason="make is not installed")
@pytest.mark.parametrize(
    ("arguments", "extras"),
    [
        (["reproduce"], ["notebooks"]),
        (["reproduce", "SCHEDULER=tcp://127.0.0.1:1"], ["notebooks", "dask"]),
        (["extensions"], ["notebooks", "peers"]),
        (["test"], ["notebooks,lab,test,dask,geo,peers"]),
    ],
)
def test_on_a_fresh_machine_a_target_installs_only_what_it_needs(arguments, extras, tmp_path):
    for name in ("Makefile", "pyproject.toml", "constraints.txt"):
        shutil.copy(ROOT / name, tmp_path)
    plan = subprocess.check_output(
        ["make", "--dry-run", *arguments], cwd=tmp_path, text=True, env={"PATH": os.environ["PATH"]}
    )
    assert re.findall(r'--editable "\.\[(.*?)\]"', plan) == extras


def test_the_driver_starts_without_the_other_extras():
    absent = ["distributed", "esda", "jupyterlab", "libpysal", "pyogrio", "pyproj", "statsmodels"]
    code = f"import sys; sys.modules.update(dict.fromkeys({absent})); import reproduce"
    subprocess.run([sys.executable, "-c", code], cwd=ROOT / "scripts", check=True)


@pytest.mark.skipif(not shutil.which("sh"), reason="needs a POSIX shell")
@pytest.mark.parametrize(("beside", "given"), [(True, ""), (False, ""), (True, "own")])
def test_ci_names_the_data_beside_the_checkout_unless_told_otherwise(tmp_path, beside, given):
    data, script = tmp_path / "shared" / "data", tmp_path / "checkout" / ".ci" / "run"
    script.parent.mkdir(parents=True)
    shutil.copy(ROOT / ".ci" / "run", script)
    if beside:
        data.mkdir(parents=True)
    (tmp_path / "make").write_text('#!/bin/sh\necho "$1:$RSTGAM_DATA"\n')
    (tmp_path / "make").chmod(0o755)
    path = f"{tmp_path}{os.pathsep}{os.environ['PATH']}"
    environment = os.environ | {"PATH": path, "RSTGAM_DATA": given}
    shown = subprocess.check_output(["sh", script], env=environment, text=True)
    assert shown.strip() == f"test:{given or (data if beside else '')}"
