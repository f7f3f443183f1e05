"""Run the examples of README.md and docs/: Python blocks, and shell lines that call rstgam."""

import re
import shlex
from pathlib import Path

import matplotlib.pyplot as plt
import nbformat
import pytest
from scipy import stats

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


def test_the_worked_example_of_a_hotspot_quotes_the_numbers_of_the_code():
    page = ROOT / "docs/hotspots.md"
    names = {}
    exec(next(examples(page))[1], names)
    table, ranking = names["table"].set_index("county"), names["ranking"]
    anson, second = ranking.iloc[0], ranking.iloc[1]
    deaths, births, mean = anson["observed"], table.loc["Anson", "births"], anson["expected"]
    state_rate = table["deaths"].sum() / table["births"].sum()
    poisson_mid_p = stats.poisson.sf(deaths, mean) + stats.poisson.pmf(deaths, mean) / 2

    # The steps between the expectation and the p-value are in no public table.
    detector = names["fit"]._detector
    whole, place = detector._whole, detector.panel.locations.get_loc("Anson")
    effect, error = whole.null.effect_variance, whole.expected.log_variance[place]
    variance = whole.null.variance(whole.expected)[place]
    degrees, score = whole.null.degrees(whole.expected)[place], whole.normal_effect_scores[place]

    # The page's reasoning: no other rule of the test has a say here.
    assert whole.null.dispersion == 1
    assert anson["p_value"] == pytest.approx(stats.t.sf(score, degrees), rel=0.01)
    assert anson["q_value"] == pytest.approx(len(ranking) * anson["p_value"])
    assert list(names["fit"].hotspots(fdr=0.05).index) == ["Anson"]

    quoted = [
        f"{anson.name} County had {deaths} deaths among {births:,.0f} births",
        f"{1000 * mean / births:.2f} deaths per 1,000 births",
        f"the whole state's {1000 * state_rate:.2f}. So {mean:.2f} deaths were expected",
        f"is {anson['ratio']:.1f}, with a 95% interval",
        f"from {anson['ratio_lower']:.1f} to {anson['ratio_upper']:.1f}",
        f"would have the variance {mean:.2f}",
        f"a relative variance of {effect:.3f}, or by about {effect**0.5:.0%}",
        f"adds a relative variance of {error:.3f}",
        f"{mean:.2f} + ({effect:.3f} + {error:.3f}) \N{MULTIPLICATION SIGN} {mean:.2f}²",
        f"² = {variance:.2f}",
        f"half that of exactly {deaths}, is then {stats.norm.sf(score):.6f}",
        f"a plain Poisson count it would be {poisson_mid_p:.6f}",
        f"the same tail beyond {score:.2f}",
        f"on {degrees:.0f} degrees of freedom. That gives the p-value, {anson['p_value']:.6f}",
        f"its q-value is {len(ranking)} times that, or {anson['q_value']:.4f}",
        f"{second.name}, has a p-value of {second['p_value']:.4f}",
        f"but a q-value of {second['q_value']:.2f}",
    ]
    text = " ".join(page.read_text(encoding="utf-8").split())
    assert [phrase for phrase in quoted if phrase not in text] == []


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
