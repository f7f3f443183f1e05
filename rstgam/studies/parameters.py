"""Keep a notebook's parameters meaningful when Jupyter or plain papermill runs it."""

import re
import sys
from itertools import pairwise
from pathlib import Path

from rstgam.errors import InputError


def anchored(folder: Path) -> Path:
    """``folder``, or if it is ``../scratch/...`` and we are in a checkout, that checkout's."""
    for root in [Path.cwd(), *Path.cwd().parents]:
        if folder.is_relative_to("../scratch") and (root / "scripts" / "compendium").is_dir():
            return root / folder.relative_to("..")
    return folder


def refuse_mistaken_lists() -> None:
    """Refuse text or a number that papermill has put in place of a list or a dict.

    Its ``-p`` reads no lists, and a loop would go through the text letter by letter. IPython keeps
    the cells that have run in ``In``, where papermill's own follows the one with the defaults.
    """
    notebook = vars(sys.modules["__main__"])
    for defaults, injected in pairwise(notebook["In"] if "get_ipython" in notebook else []):
        for name in re.findall(r"^(\w+)(?::.*)? = [\[{]", defaults, re.MULTILINE):
            single = re.match(rf"(?s)# Parameters.*\n{name} = [^\[{{]", injected)
            if single and isinstance(notebook.get(name), str | int | float):
                raise InputError(
                    f"{name} takes several values, not {notebook[name]!r}. papermill's -p passes "
                    f'only text or one number: use -y "{name}: [a, b]", or {{a: b}} for a dict.'
                )
