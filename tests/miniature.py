"""Write the notebooks of a miniature compendium, and run them."""

import nbformat

from compendium.notebooks import find_studies
from compendium.reproduce import reproduce

SQUARES = """
import pathlib, sys, warnings
folder = pathlib.Path(output)
rows = "".join(f"{x},{x * x + 0.5}\\n" for x in range(size))
(folder / "squares.csv").write_text("x,y\\n" + rows)
print("Wrote to", folder)
sys.stderr.write("\\rreplicates:  50%|##  | 1/2 [00:01<00:01,  1.09it/s]\\r      \\r")
warnings.warn("take care")
"""


def code(source, *tags):
    return nbformat.v4.new_code_cell(source, metadata={"tags": list(tags)})


def markdown(source, *tags):
    return nbformat.v4.new_markdown_cell(source, metadata={"tags": list(tags)})


def write(root, name, *cells):
    cells = [code(cell) if isinstance(cell, str) else cell for cell in cells]
    notebook = nbformat.v4.new_notebook(cells=cells, metadata={"language_info": {"name": "python"}})
    (root / "notebooks").mkdir(exist_ok=True)
    nbformat.write(notebook, root / "notebooks" / f"{name}.ipynb")


def write_squares(root, *cells, name="01_squares"):
    """A study of three cells that ends with ``cells``, and writes into the folder of its name."""
    output = f"../scratch/{name.partition('_')[2]}"
    parameters = f"size = 2\nseed = 7\nextra = None\noutput = {output!r}\nworkers = 1\ncache = None"
    full_size = code("FULL_SIZE = {'size': 3}", "full-size")
    write(root, name, code(parameters, "parameters"), full_size, SQUARES, *cells)


def reproduce_all(runner, *names, **options):
    plan = [(study, study.full_size) for study in find_studies(runner.root, names or ["all"])]
    reproduce(runner, plan, runner.results, **options)


def run_small(runner, destination, **parameters):
    reproduce(runner, [(find_studies(runner.root, ["01"])[0], parameters)], destination)


def edit(path, old, new):
    text = path.read_text("utf-8")
    assert old in text
    path.write_text(text.replace(old, new), "utf-8")
