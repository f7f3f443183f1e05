"""Show figures, sentences and tables of text in a notebook. Outside one, nothing is shown."""

import sys

import matplotlib.pyplot as plt
import pandas as pd
from matplotlib.figure import Figure


def markdown(*blocks: str) -> None:
    """Show these blocks of Markdown, leaving out the empty ones."""
    if _in_notebook():
        from IPython.display import Markdown, display

        display(Markdown("\n\n".join(filter(None, blocks))))


def figure(figure: Figure) -> None:
    """Show ``figure`` now, and not again when its cell ends."""
    if _in_notebook():
        from IPython.display import display

        display(figure)
        plt.close(figure)


def text_table(frame: pd.DataFrame) -> str:
    """The columns of ``frame`` as a table in Markdown."""
    rows = [frame.columns, ["---"] * frame.shape[1], *frame.itertuples(index=False)]
    cells = ([" ".join(str(cell).replace("|", r"\|").split()) for cell in row] for row in rows)
    return "\n".join(f"| {' | '.join(row)} |" for row in cells)


def claims_table(claims: pd.DataFrame) -> str:
    """Rows of claims.csv as a table in Markdown, with the ledger's column if they have it."""
    changed = claims["rule_changed_after_results"]
    marked = claims["rule"] + ". *Changed after the results were seen.*"
    shown = claims.assign(
        verdict="**" + claims["verdict"] + "**", rule=claims["rule"].where(changed == "", marked)
    ).filter(["claim", "paper", "ours", "verdict", "at other settings", "rule", "note"])
    return text_table(shown.rename(columns=str.capitalize))


def _in_notebook() -> bool:
    return "IPython" in sys.modules and sys.modules["IPython"].get_ipython() is not None
