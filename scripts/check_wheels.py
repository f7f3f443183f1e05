"""Check that the pinned environment installs from wheels alone, wherever we say that it does.

For each stated Python on Linux, macOS and Windows, pip fetches the wheels and installs nothing.
pip judges markers by the Python that runs it, so the dependencies are followed here instead.
It needs the network, and takes some minutes.
"""

import argparse
import json
import re
import subprocess
import sys
import tempfile
import tomllib
from collections.abc import Iterable, Mapping
from itertools import chain
from pathlib import Path
from typing import Any, NamedTuple

from packaging.requirements import Requirement
from packaging.specifiers import SpecifierSet
from packaging.utils import canonicalize_name
from packaging.version import Version

ROOT = Path(__file__).resolve().parents[1]
PROJECT = tomllib.loads((ROOT / "pyproject.toml").read_text("utf-8"))["project"]
PYTHONS = re.findall(r"Python :: (3\.\d+)", "\n".join(PROJECT["classifiers"]))
# The tags of the wheels that glibc 2.28, the oldest that we state, can run.
GLIBC = ["manylinux2014", *(f"manylinux_2_{minor}" for minor in range(17, 29))]


class System(NamedTuple):
    """The oldest system of its kind that we state."""

    name: str
    machine: str
    tags: list[str]
    last_with_pyproj: str = "3.99"  # later Pythons have no wheel of it, in any version

    def extras(self, python: str) -> list[str]:
        """The extras that we state for this Python; geo and peers need pyproj."""
        with_pyproj = Version(python) <= Version(self.last_with_pyproj)
        everywhere = ["notebooks", "lab", "test", "dask"]
        return [*everywhere, "geo", "peers"] if with_pyproj else everywhere

    def markers(self, python: str) -> dict[str, str]:
        """The environment against which a requirement's marker is judged."""
        return {
            "python_version": python,
            "python_full_version": f"{python}.9",
            "implementation_version": f"{python}.9",
            "platform_system": self.name,
            "platform_machine": self.machine,
            "sys_platform": {"Windows": "win32"}.get(self.name, self.name.lower()),
            "os_name": "nt" if self.name == "Windows" else "posix",
        }


SYSTEMS = {
    "Linux x86-64": System("Linux", "x86_64", [f"{libc}_x86_64" for libc in GLIBC]),
    "Linux ARM": System("Linux", "aarch64", [f"{libc}_aarch64" for libc in GLIBC]),
    "macOS 13 Intel": System("Darwin", "x86_64", ["macosx_13_0_x86_64"], "3.14"),
    "macOS 13 ARM": System("Darwin", "arm64", ["macosx_13_0_arm64"], "3.12"),
    "macOS 14 ARM": System("Darwin", "arm64", ["macosx_14_0_arm64"]),
    "Windows x86-64": System("Windows", "AMD64", ["win_amd64"]),
}
Metadata = dict[str, Any]
_universal: dict[str, Metadata] = {}  # by pin: the wheels that suit every system


def pins_for(markers: Mapping[str, str]) -> dict[str, str]:
    """The line of constraints.txt that applies to each package, without its marker."""
    lines = (ROOT / "constraints.txt").read_text("utf-8").splitlines()
    pins = [Requirement(line) for line in lines if line and not line.startswith("#")]
    return {
        canonicalize_name(pin.name): f"{pin.name}{pin.specifier}"
        for pin in pins
        if not pin.marker or pin.marker.evaluate(dict(markers))
    }


def wheels(pins: Iterable[str], python: str, system: System) -> dict[str, Metadata]:
    """The metadata of those of ``pins`` that have a wheel for this Python and system."""
    found = {pin: _universal[pin] for pin in pins if pin in _universal}
    asked = {canonicalize_name(Requirement(pin).name): pin for pin in pins if pin not in found}
    while asked:
        with tempfile.TemporaryDirectory() as unused:
            command = [sys.executable, "-m", "pip", "install", "--dry-run", "--quiet", "--no-deps"]
            command += ["--ignore-installed", "--only-binary=:all:", "--report=-"]
            command += [f"--python-version={python}.9", f"--target={unused}"]
            command += [f"--platform={tag}" for tag in system.tags]
            done = subprocess.run(
                [*command, *asked.values()], capture_output=True, encoding="utf-8"
            )
        if missing := re.search(r"No matching distribution found for ([\w.-]+)", done.stderr):
            del asked[canonicalize_name(missing[1])]
            continue
        if done.returncode:
            sys.exit(f"error: pip failed:\n{done.stderr}")
        for wheel in json.loads(done.stdout)["install"]:
            pin = asked[canonicalize_name(wheel["metadata"]["name"])]
            found[pin] = wheel["metadata"]
            if wheel["download_info"]["url"].endswith("py3-none-any.whl"):
                _universal[pin] = wheel["metadata"]
        break
    return found


def problems(python: str, system: System) -> list[str]:
    """Follow our requirements and theirs, and say which cannot be met by a pinned wheel."""
    markers = system.markers(python)
    pins, faults = pins_for(markers), set()
    seen: set[tuple[str, str]] = set()  # each pin with an extra whose needs have been followed
    extras = [PROJECT["optional-dependencies"][name] for name in system.extras(python)]
    ours = chain(PROJECT["dependencies"], *extras)
    known: dict[str, Metadata] = {}
    pending = [(Requirement(line), "") for line in ours]
    while pending:
        needed = [
            need
            for need, extra in pending
            if not need.marker or need.marker.evaluate(markers | {"extra": extra})
        ]
        names = {canonicalize_name(need.name) for need in needed}
        fresh = {pins[name] for name in names & pins.keys()} - {pin for pin, _ in seen}
        known |= wheels(sorted(fresh), python, system)
        pending = []
        for need in needed:
            pin = pins.get(canonicalize_name(need.name))
            if pin is None:
                faults.add(f"{need.name} is not pinned")
                continue
            wheel = known.get(pin)
            if not wheel or f"{python}.9" not in SpecifierSet(wheel.get("requires_python", "")):
                faults.add(f"{pin} has no wheel")
                wheel = {}
            elif not need.specifier.contains(wheel["version"], prereleases=True):
                faults.add(f"{pin} is not {need.specifier}")
            for extra in {"", *need.extras}:
                if (pin, extra) not in seen:
                    seen.add((pin, extra))
                    pending += [
                        (Requirement(line), extra) for line in wheel.get("requires_dist", [])
                    ]
    return sorted(faults)


def main() -> None:
    """Print a line for each Python and system, and exit with status 1 if any fails."""
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--python", nargs="+", default=PYTHONS, metavar="3.X")
    parser.add_argument("--system", default="", metavar="TEXT", help="those that contain TEXT")
    options = parser.parse_args()
    names = [name for name in SYSTEMS if options.system.lower() in name.lower()]
    if not names:
        parser.error(f"choose a system from: {', '.join(SYSTEMS)}")
    failed = False
    for python in options.python:
        for name in names:
            found = problems(python, SYSTEMS[name])
            verdict = "; ".join(found) or f"ok with {','.join(SYSTEMS[name].extras(python))}"
            print(f"Python {python}, {name}: {verdict}", flush=True)
            failed |= bool(found)
    sys.exit(failed)


if __name__ == "__main__":
    main()
