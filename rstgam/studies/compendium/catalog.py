"""Every study of the compendium: its notebook, its sizes, its exhibits and its checks."""

from rstgam.studies.compendium.study import Study

STUDIES = (
    Study("01_method_tour", "tour", "A tour of the method", target="paper"),
    Study("02_horseshoe", "horseshoe", "Study 1, the horseshoe", target="paper"),
    Study(
        "03_synthetic_us",
        "synthetic_us",
        "Study 2, simulated counts on US counties",
        target="paper",
        us_data=True,
    ),
    Study("04_covid_phases", "covid", "COVID-19 in three phases", target="paper", us_data=True),
    Study("05_moving_window", "moving_window", "COVID-19 week by week", us_data=True),
    Study("06_theory", "theory", "The theory, by simulation"),
    Study("07_ablation", "ablation", "What each part of the method adds"),
    Study("08_calibration", "calibration", "Calibration of hotspots and bands"),
    Study("09_covid_hotspots", "covid_hotspots", "COVID-19 hotspots", us_data=True),
    Study("10_your_own_data", "own_data", "Your own data"),
)
