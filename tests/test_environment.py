import re
import tomllib
from pathlib import Path

import yaml
from packaging.requirements import Requirement
from packaging.utils import canonicalize_name

ROOT = Path(__file__).parents[1]
PROJECT = tomllib.loads((ROOT / "pyproject.toml").read_text())["project"]
EXTRAS = PROJECT["optional-dependencies"]
REQUIRED = [*PROJECT["dependencies"], *(line for extra in EXTRAS.values() for line in extra)]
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
    assert f'--editable ".[{extras}]"' in (ROOT / "Makefile").read_text()


def test_every_requirement_is_pinned_within_its_bounds():
    lines = (ROOT / "constraints.txt").read_text().splitlines()
    pins = dict(line.split("==") for line in lines if not line.startswith("#"))
    pins = {canonicalize_name(name): version for name, version in pins.items()}
    for requirement in map(Requirement, REQUIRED):
        assert pins[canonicalize_name(requirement.name)] in requirement.specifier
