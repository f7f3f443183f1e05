"""Put computed numbers into sentences."""

import textwrap
from collections.abc import Iterable
from typing import Any

import numpy as np

OUT_OF_DATE = "Out of date"


def say(sentence: str, holds: Any) -> str:
    """An author's ``sentence``, marked as out of date unless its condition still ``holds``.

    ``make verify`` fails on an article that shows the mark.
    """
    if holds:
        return sentence
    return f"**[{OUT_OF_DATE}: the results no longer bear out the next sentence.]** {sentence}"


def paragraph(*sentences: str) -> str:
    """The sentences in a row, leaving out the empty ones."""
    return " ".join(filter(None, sentences))


def listed(items: Iterable[Any]) -> str:
    """The items as "a, b and c", or "none"."""
    *first, last = [str(item) for item in items] or ["none"]
    return f"{', '.join(first)} and {last}" if first else last


def span(values: Any, form: str = ".2g") -> str:
    """The lowest to the highest of ``values``, or just one if they print the same."""
    ends = [format(end(np.asarray(values)), form) for end in (np.min, np.max)]
    return " to ".join(dict.fromkeys(ends))


def bullets(texts: Iterable[str]) -> str:
    """A list in Markdown."""
    wrap = textwrap.TextWrapper(100, "- ", "  ", break_on_hyphens=False, break_long_words=False)
    return "\n".join(map(wrap.fill, texts))
