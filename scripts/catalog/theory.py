"""The theory, by simulation."""

from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any

from catalog._tables import read_table
from catalog._words import checked
from compendium.definitions import definitions
from compendium.study import Exhibit, Study, Summary
from rstgam.studies import Claim, Recomputed, summarise
from rstgam.studies.horseshoe import theory


def summary(claims: list[Claim], folders: Mapping[str, Path]) -> Summary:
    """How many of the checks are consistent with the theory."""
    outcomes = [claim.holds for claim in checked(claims, "theorem")]
    return Summary(
        f"**The proofs were not checked.** Simulations with the paper's tuning are consistent with "
        f"the theory in {outcomes.count(True)} of {len(outcomes)} checks."
    )


def remarks(folder: Path) -> str:
    """What a simulation can say of a theorem, and convergence."""
    fits = [read_table(folder, f"{name}_replicates")["converged"] for name in ("window", "sample")]
    return (
        "The statements are the paper's and the simulations ours, with the paper's tuning. They "
        "could contradict a theorem but cannot prove one, and the proofs are not checked. After "
        'the results were seen, the word "consistent" replaced "reproduced", and this tuning our '
        "default, whose fixed false discovery rate keeps the flagged set from becoming exact. "
        f"{sum(each.sum() for each in fits)} of {sum(map(len, fits))} fits converged."
    )


def recheck(folder: Path, parameters: dict[str, Any]) -> Iterator[Recomputed]:
    """Rerun a replicate at the two smallest sizes of each study, and rebuild the summaries."""
    fit = definitions(STUDY.notebook, parameters).fit
    studies = {
        "window": [(parameters["window_locations"], times) for times in parameters["windows"]],
        "sample": [(n, parameters["sample_times"]) for n in parameters["sample_sizes"]],
    }
    for name, sizes in studies.items():
        fresh, stored = theory.errors(sorted(sizes)[:2], 1, fit), f"{name}_replicates"
        yield Recomputed(f"{stored}.csv", fresh, ["scenario", "replicate", "method"])
        yield Recomputed(f"{name}.csv", summarise(read_table(folder, stored), theory.SIZE))


STUDY = Study(
    "06_theory",
    "theory",
    "The theory, by simulation",
    full={
        "windows": [2, 4, 8, 16, 32],
        "window_locations": 1000,
        "sample_sizes": [250, 1000, 4000, 16000],
        "replicates": 20,
        "solver_locations": 500,
    },
    quick={"windows": [2, 4], "sample_sizes": [250, 500], "replicates": 1},
    exhibits=[
        Exhibit(
            "Lemma 1, Theorem 1",
            "Errors as the window grows, and as the number of locations does.",
            ["window.png", "window.csv", "sample.png", "sample.csv"],
        ),
        Exhibit(
            "Proposition 1",
            "The three solvers' objective gaps, by iteration and by time.",
            ["solver_iterations.png", "solver_timings.png", "solver_timings.csv"],
        ),
    ],
    claims=theory.claims,
    recheck=recheck,
    remarks=remarks,
    summary=summary,
)
