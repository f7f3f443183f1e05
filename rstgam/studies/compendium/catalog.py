"""Every study of the compendium: its notebook, its sizes, its exhibits and its checks."""

from rstgam.studies import sids, tour
from rstgam.studies.calibration import scores as calibration
from rstgam.studies.compendium.study import Exhibit, Study
from rstgam.studies.horseshoe import ablation, table1, theory
from rstgam.studies.horseshoe.claims import claims as horseshoe_claims
from rstgam.studies.us import PHASES, covid_claims, planted_claims, rechecks

STUDIES = (
    Study(
        "01_method_tour",
        "tour",
        "A tour of the method",
        target="paper",
        quick={"locations": 600, "outliers": 15},
        exhibits=[
            Exhibit(
                "",
                "One synthetic data set, fitted with and without slack.",
                ["overview.png", "curves.png", "scores.csv"],
            )
        ],
        recheck=tour.recheck,
    ),
    Study(
        "02_horseshoe",
        "horseshoe",
        "Study 1, the horseshoe",
        target="paper",
        full={"shifts": table1.SHIFTS, "quantities": table1.QUANTITIES, "replicates": 100},
        quick={"shifts": [30], "quantities": [50]},
        exhibits=[
            Exhibit("Figure 1", "The true functions, and our mesh.", ["figure1_truth.png"]),
            Exhibit(
                "Table 1",
                "Errors and detection rates with their standard errors, and each replicate's.",
                ["table1.csv", "replicates.csv"],
            ),
            Exhibit(
                "Figure 2",
                "The surface's error, by the outliers' strength and quantity.",
                ["figure2_surface_mise.png"],
            ),
            Exhibit("Supplement", "The same for each curve.", ["curves_mise.png"]),
        ],
        claims=horseshoe_claims,
        recheck=table1.recheck,
    ),
    Study(
        "03_synthetic_us",
        "synthetic_us",
        "Study 2, simulated counts on US counties",
        target="paper",
        full={"draws": 20},
        quick={"tuning": "auto"},
        us_data=True,
        exhibits=[
            Exhibit("Figure 3", "The true and the estimated surfaces.", ["surfaces.png"]),
            Exhibit("Table 2", "Detection and errors in the first draw.", ["table2.csv"]),
            Exhibit("Figure 4", "The true and the estimated curves.", ["curves.png", "curves.csv"]),
            Exhibit("", "The spread over draws.", ["spread.png", "spread.csv", "draws.csv"]),
        ],
        claims=planted_claims.claims,
        recheck=rechecks.synthetic_us,
    ),
    Study(
        "04_covid_phases",
        "covid",
        "COVID-19 in three phases",
        target="paper",
        full={"published": True, "repeats": 4},
        quick={"phases": ["early"]},
        us_data=True,
        exhibits=[
            Exhibit("Table 3", "The covariates. Mobility is a substitute.", ["dictionary.csv"]),
            Exhibit("Figure 5", "The mesh.", ["mesh.png"]),
            Exhibit(
                "Figure 6",
                "Surfaces and flagged counties: their number, their names, and other seeds' flags.",
                ["phases.png", "phases.csv", "flagged.csv", "seeds.csv"],
            ),
            Exhibit("Figure 7", "The early curves, by both methods.", ["curves.png", "curves.csv"]),
            Exhibit(
                "Figure 8",
                "Urban rate and age across the phases, and the size of every effect.",
                ["urban_and_age.png", "effects.csv"],
            ),
        ],
        claims=covid_claims.claims,
        recheck=rechecks.covid,
    ),
    Study(
        "05_moving_window",
        "moving_window",
        "COVID-19 week by week",
        full={"step": 7},
        quick={"step": 280},
        us_data=True,
        exhibits=[
            Exhibit(
                "",
                "Cases, flagged counties and dispersion, and the gaps in the data.",
                ["timeline.png", "windows.csv", "gaps.csv"],
            ),
            Exhibit("", "Each covariate's effect over time.", ["effects.png", "effects.csv"]),
            Exhibit("", "Each window's surface and flags.", ["surfaces.png", "flagged.png"]),
        ],
        recheck=rechecks.moving_window,
    ),
    Study(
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
        recheck=theory.recheck,
    ),
    Study(
        "07_ablation",
        "ablation",
        "What each part of the method adds",
        full={"shifts": [5, 30], "outliers": 50, "locations": 2000, "replicates": 20},
        quick={"replicates": 1},
        exhibits=[
            Exhibit(
                "",
                "Plain lasso, thinning folds, the two tunings and the oracle, on the horseshoe.",
                ["ablation.png", "summary.csv", "replicates.csv"],
            )
        ],
        recheck=ablation.recheck,
    ),
    Study(
        "08_calibration",
        "calibration",
        "Calibration of hotspots and bands",
        full={"designs": calibration.DESIGNS},
        exhibits=[
            Exhibit(
                "",
                "False flags, power and coverage under several kinds of noise, by both rules.",
                ["calibration.png", "calibration.csv", "replicates.csv"],
            )
        ],
        recheck=calibration.recheck,
    ),
    Study(
        "09_covid_hotspots",
        "covid_hotspots",
        "COVID-19 hotspots",
        full={"phases": list(PHASES), "degree": 3},
        us_data=True,
        exhibits=[
            Exhibit(
                "",
                "The paper's flags beside the tested hotspots, and the hotspots by name.",
                ["maps.png", "hotspots.csv", "fits.csv"],
            ),
            Exhibit(
                "",
                "The curves with bands, and which of the paper's findings survive them.",
                ["curves.png", "findings.csv"],
            ),
            Exhibit(
                "",
                "The surface's standard error, and the early phase's residuals.",
                ["standard_errors.png", "diagnostics.png"],
            ),
        ],
        recheck=rechecks.covid_hotspots,
    ),
    Study(
        "10_your_own_data",
        "own_data",
        "Your own data",
        exhibits=[
            Exhibit(
                "",
                "Sudden infant deaths in North Carolina (Cressie 1993), and where Anson ranks.",
                ["hotspots.png", "ranking.csv", "anson.csv"],
            )
        ],
        recheck=sids.recheck,
    ),
)
