"""When two spellings name the same location, and when a name is that of a total."""

import re
from collections import Counter
from collections.abc import Iterable

import numpy as np
import pandas as pd

TOTAL = re.compile(
    r"(.*\W)?(sub)?totals?(\W.*)?|(totale|totaal|(ins)?gesamt|summe|statewide):?"
    r"|all (areas|counties|districts|regions|states)",
    re.IGNORECASE,
)
ALL_TIMES = re.compile(rf"{TOTAL.pattern}|all( \w+)?", re.IGNORECASE)


def match_key(value: object) -> str:
    """The same text for 01001, 1001 and 1001.0, and for Anson and ANSON."""
    text = str(value).strip()
    code = re.fullmatch(r"0*([0-9]+)([.,]00?)?", text)
    return code[1] if code else text.casefold()


def one_spelling(names: Iterable[str]) -> dict[str, str]:
    """The spelling to keep for each name: with its leading zeros, in the others' letter case."""
    cases = {name: (name.isupper(), name.islower(), name.istitle()) for name in names}
    usual = Counter(cases.values())
    ranked = sorted(cases, key=lambda n: (n == n.strip(), len(n), usual[cases[n]], n.istitle(), n))
    chosen = {match_key(name): name for name in ranked}
    return {name: chosen[match_key(name)] for name in cases}


def natural_order(identifiers: pd.Index) -> np.ndarray:
    """Sort codes by number and names by letter, so that spelling does not change the thinning."""
    if identifiers.inferred_type != "string":
        return identifiers.argsort()
    keys = [
        (0, len(key), key) if key.isdigit() else (1, 0, key) for key in map(match_key, identifiers)
    ]
    return np.array(sorted(range(len(keys)), key=keys.__getitem__))


def positions(wanted: pd.Series, known: pd.Index) -> np.ndarray:
    """Where each of ``wanted`` is in ``known``, in any spelling; -1 where it is not."""
    number = {match_key(name): place for place, name in enumerate(known)}
    codes, distinct = pd.factorize(wanted)
    exact = known.get_indexer(distinct)
    found = [
        place if place >= 0 else number.get(match_key(name), -1)
        for place, name in zip(exact, distinct, strict=True)
    ]
    return np.array([*found, -1])[codes]
