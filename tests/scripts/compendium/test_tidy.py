import pandas as pd
from nbformat import v4, writes

from compendium.tidy import tidy


def test_what_differs_between_two_runs_of_a_cell_is_removed():
    def run():
        table = pd.DataFrame({"x": [1]}).style.highlight_max()
        kept.append(table)  # so that the next one lies at another address
        shown = v4.new_output(
            "display_data", {"text/plain": repr(table), "text/html": table.to_html()}
        )
        return writes(tidy(v4.new_notebook(cells=[v4.new_code_cell(id="a", outputs=[shown])]), {}))

    kept = []
    assert run() == run()
