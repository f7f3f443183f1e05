"""Run a command: read, fit, write the results together, and report failure in one line."""

import filecmp
import io
import os
import re
import shlex
import sys
import textwrap
import warnings
from argparse import Namespace
from collections.abc import Sequence
from contextlib import suppress
from pathlib import Path

import matplotlib as mpl

from rstgam import examples
from rstgam.atomic import atomic_folder, check_own, own_files
from rstgam.cli import display, report
from rstgam.cli.analysis import Analysis, analyse, analyse_moving
from rstgam.cli.arguments import EXAMPLE, build_parser
from rstgam.cli.inputs import read_inputs
from rstgam.errors import ConvergenceWarning, DataWarning, InputError, OverdispersionWarning
from rstgam.interface.summary import WIDTH
from rstgam.io import write_csv

TABLES = ("hotspots.csv", "clusters.csv", "regions.csv", "locations.csv")
OUTPUTS = ("report.html", *TABLES, "fit.rstgam")
COMPANIONS = {".shp": (".dbf",), ".cas": (".geo", ".pop")}  # read without being named
PRINTED_ROWS = 30  # of each table, about a screenful; the CSV files have them all
OURS = (ConvergenceWarning, DataWarning, OverdispersionWarning)
FAILURES = {  # the exit status and the message; the first kind that fits counts
    InputError: (2, "{error}"),
    KeyboardInterrupt: (130, "interrupted."),
    MemoryError: (1, "out of memory. Fit a shorter window, or fewer covariates."),
    OSError: (1, "{error}"),
    Exception: (1, "unexpected {kind}: {error} (--debug shows where)"),
}


def main(arguments: Sequence[str] | None = None) -> int:
    """Run ``rstgam`` with ``arguments`` (by default the command line's); return the exit status."""
    arguments = sys.argv[1:] if arguments is None else arguments
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(errors="backslashreplace")
    options = build_parser().parse_args(arguments)
    try:
        if options.command == "example":
            text = copy_example(options.folder.expanduser())
        else:
            text = run_fit(options, _without_paths(arguments, options))
    except (Exception, KeyboardInterrupt) as error:
        if options.debug:
            raise
        status, message = next(FAILURES[kind] for kind in FAILURES if isinstance(error, kind))
        text = message.format(error=error, kind=type(error).__name__)
        print(display.printable(f"rstgam: error: {text}"), file=sys.stderr)
        return status
    with suppress(BrokenPipeError):
        print(display.printable(text), flush=True)
    return 0


def run_fit(options: Namespace, command: str) -> str:
    """Do ``rstgam fit``, and return the text to print. Warnings go to standard error."""
    mpl.use("agg")
    out, sources = options.out.expanduser(), _sources(options)
    _check_folder(out, sources)
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", UserWarning)
        try:
            inputs = read_inputs(options)
            if options.moving is None:
                analysis = analyse(inputs, inputs.table, options.fdr)
            else:
                analysis = analyse_moving(inputs, options.moving, options.step, options.fdr)
            findings = _findings(analysis, options)
            page = report.render(analysis, command, _texts(caught))
        finally:
            ours = [f"rstgam: warning: {text}" for text in _texts(caught)]
            for text in ours + _foreign(caught, options.debug):
                print(display.printable(text), file=sys.stderr)
    with own_files(out, sources) as drafts:
        (drafts / "report.html").write_text(page, encoding="utf-8", errors="replace")
        for name, table in analysis.files.items():
            write_csv(table, drafts / f"{name}.csv")
        analysis.fit.save(drafts / "fit.rstgam")
    return findings


def copy_example(folder: Path) -> str:
    """Do ``rstgam example``, and return the text to print."""
    sources = {source.name: source for source in (examples.SIDS, examples.SIDS_COUNTIES)}
    counts, areas = (shlex.quote((folder / name).as_posix()) for name in sources)
    sources["sids_README.md"] = examples.SIDS.with_name("README.md")
    with atomic_folder(folder) as drafts:
        for name, source in sources.items():
            copy = folder / name
            if os.path.lexists(copy) and not (copy.is_file() and filecmp.cmp(copy, source, False)):
                raise InputError(f"{copy} exists and is not the example's: choose another folder.")
            (drafts / name).write_bytes(source.read_bytes())
    return (
        f"Copied North Carolina's SIDS counts (Cressie 1993); see {folder / 'sids_README.md'}. "
        f"Now try\n\n{EXAMPLE.format(counts=counts, areas=areas)}"
    )


def _paths(options: Namespace) -> list[Path]:
    """The files that the options name."""
    named = [options.file, options.covariates, options.areas, options.boundary]
    return [*filter(None, named), *(options.satscan or ())]


def _sources(options: Namespace) -> list[Path]:
    """The files that are read: those that are named, and those that go with them."""
    named = [path.expanduser() for path in _paths(options)]
    beside = [
        path.with_suffix(spelling)
        for path in named
        for suffix in COMPANIONS.get(path.suffix.lower(), ())
        for spelling in (suffix, suffix.upper())
    ]
    return [path for path in named + beside if path.is_file()]


def _without_paths(arguments: Sequence[str], options: Namespace) -> str:
    """The command for the report, which names each file but not the folders that lead to it."""
    paths, shown = [*_paths(options), options.out], ["rstgam"]
    for argument in arguments:
        value = re.sub(r"^--[\w-]+=", "", argument)
        name = Path(value).name if Path(value) in paths else value
        shown.append(argument.removesuffix(value) + (name or value))
    return shlex.join(shown)


def _check_folder(out: Path, sources: list[Path]) -> None:
    """Find out before the fit that the results could not be written, or would replace a file."""
    nearest = next(path for path in (out, *out.absolute().parents) if path.exists())
    if not nearest.is_dir() or not os.access(nearest, os.W_OK):
        raise InputError(f"--out: {nearest} is not a folder that can be written to.")
    for target in (out / name for name in OUTPUTS):
        if target.exists() and any(map(target.samefile, sources)):
            raise InputError(f"The results would replace the input {target}: choose another --out.")
    check_own(out, OUTPUTS)


def _texts(caught: list[warnings.WarningMessage]) -> list[str]:
    """The package's own warnings, each once."""
    return list(dict.fromkeys(str(w.message) for w in caught if issubclass(w.category, OURS)))


def _foreign(caught: list[warnings.WarningMessage], debug: bool) -> list[str]:
    """Other libraries' warnings, under their own names. Only ``debug`` shows deprecations."""
    lines = (
        f"{warning.category.__name__}: {warning.message}"
        for warning in caught
        if not issubclass(warning.category, OURS)
        and (debug or not re.search("Deprecat|Future", str(warning.category.__mro__)))
    )
    return list(dict.fromkeys(lines))


def _findings(analysis: Analysis, options: Namespace) -> str:
    fit, fdr = analysis.fit, analysis.fdr
    parts = ["\n".join(analysis.inputs.record)]
    if analysis.windows is not None:
        parts += [display.window_rows(analysis.windows).to_string(index=False), "Last window:"]
    parts += [
        fit.summary(),
        textwrap.fill(display.question(fit), WIDTH),
        display.headline(analysis),
    ]
    for name, rows in [
        ("hotspots", display.hotspot_rows(fit.hotspots(fdr), analysis)),
        ("clusters", display.group_rows(analysis, "cluster")),
        ("regions", display.group_rows(analysis, "region")),
    ]:
        if len(rows):
            parts.append(rows.head(PRINTED_ROWS).to_string(index=False))
        if len(rows) > PRINTED_ROWS:
            parts.append(f"{len(rows) - PRINTED_ROWS:,} more are in {name}.csv.")
    return "\n\n".join([*parts, f"Wrote {', '.join(OUTPUTS)} into {options.out}"])
