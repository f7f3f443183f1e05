"""The guide in notebooks/ lists notebooks under their make target; the glossary, real names."""

import inspect
import re
from pathlib import Path

import rstgam
from compendium.notebooks import find_studies
from rstgam.studies import horseshoe

ROOT = Path(__file__).parents[1]
GUIDE = (ROOT / "notebooks/README.md").read_text(encoding="utf-8")
GLOSSARY = (ROOT / "docs/glossary.md").read_text(encoding="utf-8")


def test_each_listed_notebook_is_under_its_target():
    paper, extensions = GUIDE.partition("`make reproduce`")[2].split("`make extensions`")
    for target, text in [("paper", paper), ("extensions", extensions)]:
        listed = re.findall(r"\((\d\w+)\.ipynb\)", text)
        assert listed and set(listed) <= {study.name for study in find_studies(ROOT, [target])}


def test_the_names_in_the_symbol_table_exist():
    table = horseshoe.simulate(0, locations=150, times=2, outliers=2)
    model = rstgam.Model(table, **horseshoe.COLUMNS, degree=2, family="poisson")
    owners = {"rstgam": rstgam, "model": model, "fit": model.solve()}
    names = re.findall(r"\b(rstgam|model|fit)\.(\w+)", GLOSSARY)
    assert len(names) > 20 and all(hasattr(owners[owner], name) for owner, name in names)
    assert set(re.findall(r"`(\w+)=", GLOSSARY)) <= set(inspect.signature(rstgam.fit).parameters)
