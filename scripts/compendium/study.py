"""What the compendium knows about one notebook."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, NamedTuple

from rstgam.studies.download import PinnedFiles
from rstgam.studies.evidence import Claim, Recomputed


@dataclass(frozen=True)
class Exhibit:
    """Files of a study to show a reviewer, and the figure or table of the paper they stand for.

    ``table(folder)`` is Markdown to show under the caption. ``comparison(folder)`` says how the
    exhibit compares with the paper's, and is asked only of a full-size run on real data.
    """

    paper: str
    caption: str
    files: Sequence[str]
    table: Callable[[Path], str] | None = None
    comparison: Callable[[Path], str] | None = None


class Summary(NamedTuple):
    """For the top of the report: whether a study's conclusions hold, and which numbers differ."""

    conclusion: str
    differences: Sequence[str] = ()


@dataclass(frozen=True)
class Study:
    """A notebook, the folder of its results, and how to run and check it.

    ``full`` and ``quick`` are parameters that replace the notebook's defaults. ``claims(folder)``
    judges the paper from the stored tables; ``recheck(folder, parameters)`` recomputes some rows.
    ``data`` names the downloads that the notebook reads.

    The report shows the numbered figures and tables of the studies whose ``target`` is "paper".
    Every other exhibit goes on the extensions page, and every claim in the ledger.

    The rest is asked only of a full-size run on real data. ``finding(folder)`` says what the study
    found, for the extensions page and, if ``in_readme``, for the README. ``remarks(folder)`` goes
    above its verdicts. ``qualify(claims, folders)`` revises them in the light of the other such
    runs, and ``summary(claims, folders)`` then puts them in plain words.
    """

    notebook: str
    folder: str
    title: str
    target: str = "extensions"
    full: Mapping[str, Any] = field(default_factory=dict)
    quick: Mapping[str, Any] = field(default_factory=dict)
    data: PinnedFiles | None = None
    exhibits: Sequence[Exhibit] = ()
    claims: Callable[[Path], Iterable[Claim]] | None = None
    recheck: Callable[[Path, dict[str, Any]], Iterable[Recomputed]] | None = None
    finding: Callable[[Path], str] | None = None
    in_readme: bool = False
    remarks: Callable[[Path], str] | None = None
    qualify: Callable[[list[Claim], Mapping[str, Path]], list[Claim]] | None = None
    summary: Callable[[list[Claim], Mapping[str, Path]], Summary] | None = None

    def path(self, root: Path) -> Path:
        """The notebook's file in the checkout at ``root``."""
        return root / "notebooks" / f"{self.notebook}.ipynb"
