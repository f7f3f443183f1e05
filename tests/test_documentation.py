"""Run the examples of README.md and docs/: Python blocks, and shell lines that call rstgam."""

import re
import shlex
from pathlib import Path

import matplotlib.pyplot as plt
import nbformat
import pytest

from rstgam.cli import main
from rstgam.studies import us

ROOT = Path(__file__).parents[1]
BLOCK = re.compile(r"^```(\w*)\n(.*?)^```", re.MULTILINE | re.DOTALL)


def examples(page):
    """The page's examples in order, as ("python", code) or ("shell", arguments)."""
    for language, code in BLOCK.findall(page.read_text(encoding="utf-8")):
        if language == "python":
            yield "python", code
        elif language in ("sh", "bash", "shell"):
            for line in code.splitlines():
                if re.match(r"(\.venv/bin/)?rstgam ", line):
                    yield "shell", shlex.split(line, comments=True)[1:]


PAGES = [
    page for page in [ROOT / "README.md", *sorted(ROOT.glob("docs/*.md"))] if any(examples(page))
]


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_examples_run(page, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    plt.switch_backend("agg")
    names = {"__name__": "__main__"}
    for kind, example in examples(page):
        if kind == "python":
            if "us.load()" in example and not us.available():
                pytest.skip("the example needs the US county data, which are not here")
            exec(compile(example, str(page), "exec"), names)
        else:
            assert exit_status(example) == 0, example
    plt.close("all")


def exit_status(arguments):
    try:
        return main(arguments)
    except SystemExit as stop:  # as after --help
        return stop.code


def test_both_kinds_of_example_are_found():
    assert {kind for kind, _ in examples(ROOT / "docs/own-data.md")} == {"python", "shell"}


def test_every_command_can_be_pasted_into_cmd_or_powershell(tmp_path, capsys):
    """Neither continues a line after a backslash, and cmd has no comments; nor has it make."""
    pages = [*ROOT.glob("*.md"), *ROOT.glob("docs/**/*.md"), *ROOT.glob("notebooks/*.md")]
    texts = [page.read_text(encoding="utf-8") for page in pages]
    for path in ROOT.glob("notebooks/*.ipynb"):
        texts += [cell.source for cell in nbformat.read(path, 4).cells]
    blocks = [code for text in texts for kind, code in BLOCK.findall(text) if kind != "python"]
    for arguments in (["--help"], ["fit", "--help"], ["example", str(tmp_path)]):
        assert exit_status(arguments) == 0
        blocks.append(capsys.readouterr().out)
    unportable = re.compile(r".*\\$|^(?:rstgam|pip|python|conda|papermill|dask) .* #.*", re.M)
    assert unportable.findall("\n".join(blocks)) == []
