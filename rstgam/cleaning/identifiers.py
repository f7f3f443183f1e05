"""When two spellings name the same location."""

import re

import numpy as np
import pandas as pd


def match_key(value: object) -> str:
    """The same text for 01001, 1001 and 1001.0, and for Anson and ANSON."""
    text = str(value).strip()
    code = re.fullmatch(r"0*([0-9]+)([.,]00?)?", text)
    return code[1] if code else text.casefold()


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
