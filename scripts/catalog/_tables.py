"""Read back what a notebook wrote."""

from pathlib import Path

import pandas as pd

TABLE_1 = {"shifts": [1, 5, 15, 30, 50, 100], "quantities": [1, 10, 50, 100, 150, 200]}


def read_table(folder: Path, name: str) -> pd.DataFrame:
    """``name``.csv with FIPS codes and labels as text, and without a stand-in's ``data`` column."""
    table = pd.read_csv(folder / f"{name}.csv", dtype={"fips": str, "value": str})
    return table.drop(columns="data", errors="ignore")
