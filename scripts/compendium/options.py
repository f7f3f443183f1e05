"""The command-line options that the scripts share."""

import argparse
import ast
import os
import signal
from pathlib import Path
from typing import Any

import joblib

from compendium.lanes import Sharing
from compendium.run import Runner
from rstgam.errors import InputError


def parser_with_workers(description: str | None) -> argparse.ArgumentParser:
    """A parser that has ``--workers`` and ``--scheduler``."""
    parser = argparse.ArgumentParser(
        description=description, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    parser.add_argument(
        "--workers",
        type=int,
        metavar="N",
        help="run one notebook at a time, on N processes (default: one process a core, "
        "and one more that runs the short notebooks beside the long)",
    )
    parser.add_argument(
        "--scheduler", metavar="ADDRESS", help="use this running Dask cluster, as tcp://HOST:PORT"
    )
    return parser


def runner_from(root: Path, options: argparse.Namespace, all_short: bool = False) -> Runner:
    """A runner for the checkout at ``root``, which computes where the options say.

    Runs that are ``all_short`` get one worker each, side by side.
    """
    workers = joblib.cpu_count() if options.workers is None else options.workers
    if workers < 1:
        raise InputError(f"--workers must be 1 or more, not {workers}.")
    signal.signal(signal.SIGTERM, signal.default_int_handler)  # clean up as after Ctrl-C
    sharing: Sharing = "short beside long" if options.workers is None else "in turn"
    return Runner(root, workers, options.scheduler, "one worker each" if all_short else sharing)


def parse_assignment(text: str) -> tuple[str, Any]:
    """Read NAME=VALUE. The value is a Python literal, an existing file, or else plain text."""
    name, equals, value = text.partition("=")
    if not equals:
        raise InputError(f"Write a parameter as NAME=VALUE, not {text!r}.")
    if name == "output":
        raise InputError("Choose the output folder with --out, not with a parameter.")
    try:
        return name, ast.literal_eval(value)
    except (ValueError, SyntaxError):
        path = os.path.expanduser(value)
        is_path = name == "cache" or os.path.isfile(path)  # notebooks run in their own folder
        return name, os.path.abspath(path) if is_path else value
