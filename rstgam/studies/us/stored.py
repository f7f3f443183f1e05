"""Read back what a US notebook wrote."""

from pathlib import Path

import pandas as pd


def read_table(folder: Path, name: str) -> pd.DataFrame:
    """``name``.csv with FIPS codes as text, and without the stand-in's ``data`` column."""
    table = pd.read_csv(folder / f"{name}.csv", dtype={"fips": str})
    return table.drop(columns="data", errors="ignore")
