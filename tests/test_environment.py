import json
import os
import re
import shlex
import shutil
import subprocess
import sys
import tomllib
from functools import partial
from pathlib import Path

import pandas as pd
import pytest
import yaml
from packaging.requirements import Requirement
from packaging.utils import canonicalize_name

import check_wheels
from rstgam.studies.fingerprint import versions

ROOT = Path(__file__).parents[1]
PROJECT = tomllib.loads((ROOT / "pyproject.toml").read_text())["project"]
EXTRAS = PROJECT["optional-dependencies"]
REQUIRED = [*PROJECT["dependencies"], *(line for extra in EXTRAS.values() for line in extra)]
MAKEFILE = (ROOT / "Makefile").read_text()
*CONDA, PIP = yaml.safe_load((ROOT / "environment.yml").read_text())["dependencies"]


def test_conda_pins_what_can_change_a_result_and_bounds_the_rest_as_pyproject_does():
    lines = [re.sub(r"(?<=\w)=(?=\d)", "==", line) for line in [*CONDA, *PIP["pip"][:-1]]]
    pins = dict(line.split("==") for line in lines if "==" in line)
    assert pins.keys() == versions().keys() - {"rstgam"}
    assert pins.pop("python") in check_wheels.PYTHONS
    bounds = {need.name: need.specifier for need in map(Requirement, REQUIRED)}
    assert all(version in bounds[name] for name, version in pins.items())
    others = {line for line in lines if "==" not in line} - {"pip"}
    assert others <= set(REQUIRED)
    names = {Requirement(line).name for line in others}
    assert names == {"jupyterlab", "latex2mathml", "nbconvert", "papermill", "pytest", "nbval"}


def test_make_lowest_finds_a_bound_for_all_that_users_install():
    (pattern,) = re.findall(r"grep -oE '(.*?)' pyproject.toml", MAKEFILE)
    assert {line for line in REQUIRED if not re.fullmatch(pattern, line)} <= set(EXTRAS["test"])


def test_codecheck_does_not_credit_the_workflow_to_the_paper_s_authors():
    check, citation = (
        yaml.safe_load((ROOT / name).read_text("utf-8"))
        for name in ("codecheck.yml", "CITATION.cff")
    )
    assert check["paper"]["authors"] == citation["authors"]


def test_jupyterlab_serves_the_folder_that_the_notebooks_link_into():
    (served,) = re.findall(r"-m jupyterlab (\S+)", MAKEFILE)
    assert (ROOT / served).resolve() == ROOT.resolve()


def test_jupyterlab_opens_on_the_guide_and_renders_it():
    (opened,) = re.findall(r"default_url=/lab/tree/(\S+)", MAKEFILE)
    assert (ROOT / opened).is_file() and opened.endswith(".md")
    (folder,) = re.findall(r"app_settings_dir=(\S+)", MAKEFILE)
    settings = json.loads((ROOT / folder / "overrides.json").read_text())
    viewers = settings["@jupyterlab/docmanager-extension:plugin"]["defaultViewers"]
    assert viewers == {"markdown": "Markdown Preview"}


def test_the_readme_s_papermill_line_runs_and_writes_into_the_checkout(tmp_path):
    checkout = tmp_path / "checkout"
    shutil.copytree(ROOT / "notebooks", checkout / "notebooks")
    (checkout / "scripts/compendium").mkdir(parents=True)
    (line,) = re.findall(r"^papermill .*", (ROOT / "README.md").read_text("utf-8"), re.MULTILINE)
    run = partial(subprocess.run, cwd=checkout, capture_output=True, text=True, input="")
    command = [sys.executable, "-m", *shlex.split(line)]
    done = run(command)
    assert done.returncode == 0, done.stderr
    assert list(tmp_path.iterdir()) == [checkout]
    table = pd.read_csv(checkout / "scratch/horseshoe/table1.csv")
    assert set(table.query("design == 'strength'")["shift"]) == {10}
    shutil.copy(ROOT / "pyproject.toml", checkout)
    linted = run([sys.executable, "-m", "ruff", "check", "--show-files"]).stdout.splitlines()
    assert {Path(file).parent.name for file in linted if file.endswith(".ipynb")} == {"notebooks"}
    refused = run([*command, "-p", "shifts", "[5, 10]"])
    assert refused.returncode and 'use -y "shifts: [a, b]"' in refused.stderr


def test_conda_and_make_install_the_same_extras():
    (extras,) = re.fullmatch(r"--editable \.\[(.*)\]", PIP["pip"][-1]).groups()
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
        (["lowest"], ["notebooks,lab,test,dask,geo,peers"]),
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
