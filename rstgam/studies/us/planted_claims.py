"""The claims of the paper's second study, judged on the stored results."""

from collections.abc import Iterator
from pathlib import Path

from rstgam.studies.evidence import Claim
from rstgam.studies.us.planted import CURVES, misses_note
from rstgam.studies.us.stored import read_table

OUR_TRUTH = "The paper shows its true functions only as pictures, so ours are different ones."


def claims(folder: Path) -> Iterator[Claim]:
    """Table 2 and the MISEs are judged on the first draw, as the paper shows one."""
    first, draws = read_table(folder, "table2").iloc[0], read_table(folder, "draws")

    def spread(column: str) -> str:
        low, high = draws[column].agg(["min", "max"])
        return f"{first[column]:.3g} ({low:.3g} to {high:.3g} over {len(draws)} draws)"

    yield Claim(
        "Table 2: every planted outlier is found",
        "200 of 200",
        spread("true_positive"),
        f"The first draw misses none of its {first['outliers']}",
        bool(first["false_negative"] == 0),
        misses_note(draws),
    )
    yield Claim(
        "Table 2: hardly any other county is flagged",
        "1 of 2,904",
        spread("false_positive"),
        "At most 5",
        bool(first["false_positive"] <= 5),
    )
    for method, paper, suffix in [("RST-GAM", "0.74", "rst"), ("NST-GAM", "19.91", "nst")]:
        ours, rule = spread(f"mise_beta_{suffix}"), "Needs the paper's true surface"
        yield Claim(f"Figure 3: {method}'s MISE of beta", paper, ours, rule, None, OUR_TRUTH)
    ratio = first["mise_beta_nst"] / first["mise_beta_rst"]
    yield Claim(
        "Figure 3: RST-GAM estimates the surface far better than NST-GAM",
        "MISE 27 times smaller",
        f"MISE {ratio:,.0f} times smaller",
        "At least 10 times smaller",
        bool(ratio >= 10),
    )
    better = [name for name in CURVES if first[f"mise_{name}_rst"] < first[f"mise_{name}_nst"]]
    yield Claim(
        "Figure 4: RST-GAM estimates the curves better too",
        "All 6, by eye",
        f"{len(better)} of {len(CURVES)}",
        "A smaller MISE for every curve",
        len(better) == len(CURVES),
    )
    yield _flattened(folder)


def _flattened(folder: Path) -> Claim:
    curves = read_table(folder, "curves").groupby(["method", "covariate"])["estimate"].std()
    kept = curves["NST-GAM"] / curves["truth"]
    return Claim(
        "Figure 4: NST-GAM's curves are near zero for some covariates",
        "Some, by eye",
        f"The flattest, {kept.idxmin()}, has {kept.min():.0%} of the true standard deviation",
        "Some curve has under 25% of its true standard deviation over the counties",
        bool(kept.min() < 0.25),
        OUR_TRUTH,
    )
