"""Compartments and the reproduction number."""

from collections.abc import Iterator
from pathlib import Path
from typing import Any

import pandas as pd

from catalog._words import span
from compendium.definitions import definitions
from compendium.study import Exhibit, Study
from rstgam.studies import Recomputed, us

NOTEBOOK = "15_compartments"
SCENARIOS = [
    "as assumed",
    "interval too short",
    "interval too long",
    "a quarter reported",
    "uneven reporting",
    "reporting rises",
    "superspreading",
]


def finding(folder: Path) -> str:
    """The error beside each scenario's best rival's, and how often it is clearly lower."""
    table = pd.read_csv(folder / "simulation.csv", index_col="scenario")
    outcomes = pd.read_csv(folder / "rivals.csv", index_col="scenario")
    errors = pd.DataFrame({rival: table[f"error_{rival}"] for rival in outcomes})
    against = [outcomes.loc[scenario, rival] for scenario, rival in errors.idxmin(axis=1).items()]
    return (
        f"In simulations, log R has {span(table['error'] / errors.min(axis=1), '.2f')} times the "
        f"best simple rival's error: lower in {against.count('lower')} scenarios, tied in "
        f"{against.count('tie')}, higher in {against.count('higher')}."
    )


def recheck(folder: Path, parameters: dict[str, Any]) -> Iterator[Recomputed]:
    """The summary of the stored epidemics; afresh, each scenario's first, a phase and a week."""
    notebook = definitions(NOTEBOOK, parameters)
    summary = notebook.summarise(pd.read_csv(folder / "replicates.csv"))
    yield Recomputed("simulation.csv", summary.reset_index(), ["scenario"])
    outcomes = notebook.outcomes(pd.read_csv(folder / "replicates.csv"))
    yield Recomputed("rivals.csv", outcomes.reset_index(), ["scenario"])
    scores = pd.DataFrame(notebook.score(scenario, 0) for scenario in notebook.scenarios)
    yield Recomputed("replicates.csv", scores, ["scenario", "replicate"])

    data, phase = us.load(), notebook.phases[-1]
    nation, _, found = notebook.fit_counties(
        **notebook.county_tasks(data, [phase], notebook.degree)[0]
    )
    yield Recomputed("phases.csv", pd.DataFrame([nation]), ["window"])
    yield Recomputed("hotspots.csv", found.reset_index().assign(window=phase), ["window", "fips"])
    last = pd.read_csv(folder / "national.csv")["window"].iloc[-1]
    nation, _, _ = notebook.fit_counties(**notebook.county_tasks(data, [last], degree=2)[0])
    yield Recomputed("national.csv", pd.DataFrame([nation]), ["window"])


STUDY = Study(
    NOTEBOOK,
    "compartments",
    "Compartments and the reproduction number",
    full={
        "scenarios": SCENARIOS,
        "replicates": 30,
        "phases": list(us.PHASES),
        "degree": 3,
        "step": 7,
    },
    data=us.FILES,
    exhibits=[
        Exhibit(
            "",
            "Simulated epidemics: R beside four rivals' estimates, also when the assumptions fail.",
            ["simulated.png", "simulation.csv", "rivals.csv", "replicates.csv"],
        ),
        Exhibit(
            "",
            "R in the US counties, its standard error, and the places of excess transmission.",
            ["reproduction.png", "uncertainty.png", "phases.csv", "hotspots.csv"],
        ),
        Exhibit("", "Susceptible, exposed, infectious and removed.", ["compartments.png"]),
        Exhibit("", "The national curve beside Cori's.", ["national.png", "national.csv"]),
    ],
    recheck=recheck,
    finding=finding,
    in_readme=True,
)
