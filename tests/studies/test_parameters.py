import pytest

from rstgam.errors import InputError
from rstgam.studies import check_parameters

DEFAULTS = """
shifts = [5, 30]  # to try
phases = ["early"]
designs = {"a": 1}
published = True
fdr = 0.05
replicates: int = 2
first = "2020-04-01"
roughness = "auto"
trips = None
output = "../scratch/x"
"""


def after(*cells):
    """A notebook's names as IPython leaves them after these cells."""
    names = {"In": ["", *cells]}
    exec("\n".join(cells), names)
    check_parameters(names)
    return names


@pytest.mark.parametrize(
    ("name", "given", "meant"),
    [
        ("published", "false", False),
        ("published", "TRUE", True),
        ("published", 0, False),
        ("fdr", "1e-2", 0.01),
        ("replicates", "1e2", 100),
        ("replicates", 2**60 + 1, 2**60 + 1),
        ("output", 2024, "2024"),
        ("first", 20200401, "20200401"),
        ("shifts", 10, [10]),
        ("shifts", ["1e1", 2.5], [10, 2.5]),
        ("phases", "peak", ["peak"]),
        ("phases", [20200701], ["20200701"]),
        ("roughness", [1, 2], [1, 2]),
        ("trips", "trips.csv", "trips.csv"),
    ],
)
def test_a_value_with_one_reading_takes_the_kind_of_its_default(name, given, meant):
    assert repr(after(DEFAULTS, f"# Parameters\n{name} = {given!r}")[name]) == repr(meant)


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ('shifts = "[5, 10]"', r"not '\[5, 10\]'.* -y \"shifts: \[a, b\]\""),
        ('phases = "early,peak"', "phases takes a list"),
        ('shifts = "early"', "Each value of shifts must be a number, not 'early'"),
        ('designs = "{}"', "designs takes names with their values"),
        ('published = "maybe"', "published must be True or False"),
        ("fdr = None", "fdr must be a number"),
        ("fdr = True", "fdr must be a number"),
        ("output = 1.10", "output must be text"),
        ("replicate = 5", "no parameter 'replicate'. Did you mean 'replicates'"),
    ],
)
def test_another_is_refused_by_name(line, message):
    with pytest.raises(InputError, match=message):
        after(DEFAULTS, f"# Parameters\n{line}")


def test_without_papermill_nothing_changes():
    assert after(DEFAULTS, "shifts = len(shifts)")["shifts"] == 2
