"""Every released name, signature, flag, make target and notebook parameter is still there."""

import inspect
import json
import pkgutil
import re
import runpy
import sys
from pathlib import Path

import pytest

from compendium.parameters import check_parameters, defaults_of
from rstgam.cli import main

ROOT = Path(__file__).parents[2]
RELEASES = Path(__file__).parent
PROMISED = {
    path.parent.name: json.loads(path.read_text("utf-8"))
    for path in sorted(RELEASES.glob("*/interface.json"))
}


def each(kind):
    return [(release, name) for release in PROMISED for name in PROMISED[release][kind]]


def broken_calls(old, new):
    """The parameters of the signature ``old`` that a caller can no longer use as before."""
    before, now = (list(signature.parameters.values()) for signature in (old, new))
    takes_any = any(p.kind == p.VAR_KEYWORD for p in now)
    for place, was in enumerate(before):
        same = new.parameters.get(was.name)
        if was.kind == was.VAR_KEYWORD:
            kept = takes_any
        elif same is None:
            kept = takes_any and was.kind == was.KEYWORD_ONLY
        else:
            placed = was.kind == was.KEYWORD_ONLY or (same.kind, now.index(same)) == (
                was.kind,
                place,
            )
            unlisted = was.default is ... and same.default is not same.empty
            kept = placed and (was.default is was.empty or unlisted or same.default == was.default)
        if not kept:
            yield was.name
    for added in now:
        variable = added.kind in (added.VAR_KEYWORD, added.VAR_POSITIONAL)
        if added.name not in old.parameters and added.default is added.empty and not variable:
            yield added.name


def signature(text):
    return inspect.signature(eval(f"lambda {text[1:-1]}: None"))


@pytest.mark.parametrize(("release", "name"), each("names"))
def test_a_name_takes_the_same_arguments_with_the_same_defaults(release, name):
    value, released = pkgutil.resolve_name(name), PROMISED[release]["names"][name]
    assert not released or not list(broken_calls(signature(released), inspect.signature(value)))


@pytest.mark.parametrize(
    ("new", "broken"),
    [
        ("(a, b=1, c=2, *, d=3)", []),
        ("(a, c=2, b=1)", ["b"]),
        ("(a, b=2)", ["b"]),
        ("(a, *, b=1)", ["b"]),
        ("(a, b=1, *, c)", ["c"]),
    ],
)
def test_the_check_of_signatures_sees_each_kind_of_break(new, broken):
    assert list(broken_calls(signature("(a, b=1)"), signature(new))) == broken


@pytest.mark.parametrize(("release", "command"), each("flags"))
def test_a_command_keeps_its_flags(release, command, capsys, monkeypatch):
    program, *words = command.split()
    monkeypatch.setattr(sys, "argv", [program, *words, "--help"])
    with pytest.raises(SystemExit):
        main() if words else runpy.run_path(f"{ROOT}/scripts/{program}.py", run_name="__main__")
    offered = re.findall(r"-[\w-]+", capsys.readouterr().out)
    assert set(PROMISED[release]["flags"][command]) <= set(offered)


def test_make_keeps_its_targets():
    rules = re.findall(r"^([a-z ]+):", (ROOT / "Makefile").read_text("utf-8"), re.MULTILINE)
    assert {target for _, target in each("targets")} <= set(" ".join(rules).split())


@pytest.mark.parametrize(
    "old", sorted(RELEASES.glob("*/notebooks/*")), ids=lambda path: f"{path.parts[-3]}-{path.stem}"
)
def test_a_notebook_still_takes_its_released_parameters(old):
    check_parameters(ROOT / "notebooks" / old.name, defaults_of(old))
