"""The command's options and their help."""

import argparse
import inspect
from pathlib import Path
from typing import Any

import rstgam
from rstgam.io.tables import CHOICES as READING
from rstgam.tables.settings import CHOICES

DESCRIPTION = """\
Find the places whose counts are higher than their surroundings and covariates explain.

FILE is a table of counts: CSV, TSV, Excel (.xlsx) or Parquet, which may be compressed. It may have
a row for each location and time, a column for each time or each place, or a row for each case.
FILE may also be a SaTScan case file.

The model has a smooth surface over the map, a curve or a slope for each covariate, and a slack for
each place: a term that is 0 unless the place is an outlier. The command prints what it read, a
summary and the findings. It writes report.html, the tables and the fit into DIR."""

EXAMPLE = """\
rstgam fit {counts} --count deaths --location county --time period --end 1974 \
--exposure births --areas {areas} --lonlat --out report"""

EPILOG = f"""\
examples:
  rstgam fit cases.xlsx --count cases --location district --time date \
--coords lon lat --lonlat --exposure population --out report

  rstgam fit confirmed.csv --count cases --location FIPS --cumulative --coords Long_ Lat \
--lonlat --start 2020-11-01 --end 2020-11-28 --moving 7 --history 28 --out november

  rstgam fit study.cas --satscan study.geo study.pop --lonlat --out report

  rstgam example .
  {EXAMPLE.format(counts="sids.csv", areas="sids_counties.geojson")}

exit status: 0 on success, 2 for unusable input or options, 1 for any other failure."""

MODEL_HELP = {
    "family": "the counts' distribution; auto is Poisson or, if they are overdispersed, negbin "
    "(negative binomial)",
    "slack": "look for high counts (positive), for low ones too (both), or fit a model without "
    "slacks (none)",
    "degree": "degree of the surface's polynomial on each triangle of the map",
    "smoothness": "how many of the surface's derivatives are continuous where triangles meet",
    "knots": "number of interior knots of each curve",
    "curves": "penalized curves are smoothed as far as the data ask; plain ones, as in the paper, "
    "are not; auto is penalized unless you set --tuning or --roughness",
    "time_effect": "fit an effect of time that all places share: a trend, weekdays and a random "
    "effect for each time; auto does so unless you set --tuning or --roughness",
    "roughness": "the penalty on the surface's bending, larger for a smoother surface: auto, a "
    "number, or several numbers to choose from",
    "sparsity": "the penalty on the slacks, larger for fewer outliers: auto, a number, or several "
    "numbers to choose from",
    "folds": "into how many parts thinning splits each count, to learn a weight for each slack; "
    "the counts are split only with --tuning published, a given --sparsity, or --family poisson "
    "for overdispersed counts",
    "tuning": "how the penalties are chosen: auto by a test and REML, published by the paper's BIC "
    "and EBIC",
    "solver": "the algorithm; pgd and accelerated are the paper's, and far slower",
    "seed": "random seed of the thinning (see --folds); the hotspots do not depend on it",
}


def build_parser() -> argparse.ArgumentParser:
    """The parser of ``rstgam`` and its two commands."""
    parser = argparse.ArgumentParser(
        prog="rstgam", description="Hotspots in counts by place and time, by RST-GAM."
    )
    parser.add_argument("--version", action="version", version=f"rstgam {rstgam.__version__}")
    parser.set_defaults(debug=False)
    commands = parser.add_subparsers(dest="command", required=True, parser_class=_Parser)
    fit = commands.add_parser(
        "fit",
        help="fit a file of counts and write a hotspot report",
        usage="rstgam fit FILE --count C --location L [--time T] (--coords X Y | --areas FILE)\n"
        "                  [--smooth A B] [--exposure E] [--lonlat] --out DIR [more options]",
        description=DESCRIPTION,
        epilog=EPILOG,
        formatter_class=argparse.RawDescriptionHelpFormatter,
        allow_abbrev=False,
    )
    fit.add_argument("file", type=Path, nargs="?", metavar="FILE", help="the table of counts")
    for add_group in (_output, _columns, _geography, _times, _counts, _reading, _model):
        add_group(fit)
    example = commands.add_parser("example", help="copy the North Carolina example into a folder")
    example.add_argument("folder", type=Path, metavar="DIR", help="where to put its files")
    return parser


def _output(fit: argparse.ArgumentParser) -> None:
    add = fit.add_argument
    add("--out", type=Path, required=True, metavar="DIR", help="the folder for the results")
    add(
        "--fdr",
        type=_rate,
        default=0.05,
        help="false discovery rate of the lists of hotspots and clusters (default 0.05)",
    )
    add("--debug", action="store_true", help="show a traceback on failure")


def _columns(fit: argparse.ArgumentParser) -> None:
    add = fit.add_argument_group("columns (letter case and spaces do not matter)").add_argument
    add(
        "--count",
        metavar="C",
        help="the column of counts; if each time or place has a column, a name for the counts",
    )
    add(
        "--location",
        nargs="+",
        metavar="L",
        help="the column of the places' codes or names; or two columns, as in: county state",
    )
    add(
        "--time",
        nargs="+",
        metavar="T",
        help="the column of dates or periods, if any; or two columns, as in: year week",
    )
    add(
        "--exposure",
        metavar="E",
        help="the column that multiplies the expected count, such as the population; none if all "
        "places are of one size; with --family binomial, the number of trials",
    )
    for name, text in [
        ("--smooth", "covariates that each get a smooth curve"),
        (
            "--linear",
            "covariates that each get a slope or, if they are text, an effect for each category; "
            "the name weekday makes such a covariate from the dates",
        ),
        ("--categorical", "covariates whose numbers are codes of categories"),
    ]:
        add(name, nargs="+", action="extend", default=[], metavar="A", help=text)
    add("--label", metavar="A", help="a column of names to show beside the locations' codes")
    add(
        "--covariates",
        type=Path,
        metavar="FILE",
        help="a second table with more columns, joined by location and by any time that it has",
    )
    add(
        "--covariate-id",
        nargs="+",
        metavar="A",
        help="the column of locations in --covariates (default: the same name as --location)",
    )


def _geography(fit: argparse.ArgumentParser) -> None:
    about = "Polygons are GeoJSON, TopoJSON or, with rstgam[geo], a shapefile or a GeoPackage."
    add = fit.add_argument_group("geography", about).add_argument
    columns = "the two columns of coordinates, east then north; or one column of POINT (x y)"
    add("--coords", nargs="+", metavar=("X", "Y"), help=columns)
    add("--lonlat", action="store_true", help="the coordinates are longitude and latitude")
    add(
        "--areas",
        type=Path,
        metavar="FILE",
        help="a polygon for each location, for filled maps; without --coords, each place lies at "
        "its polygon's centre",
    )
    add(
        "--area-id",
        nargs="+",
        metavar="A",
        help="the polygons' attribute that names their location (default: as --location)",
    )
    add(
        "--boundary",
        type=Path,
        metavar="FILE",
        help="the outline of the area to smooth over (default: that of --areas, or else one drawn "
        "around the locations)",
    )
    add(
        "--layer",
        metavar="NAME",
        help="the layer to read in a file of polygons (default: the one that has the locations)",
    )
    add(
        "--boundary-layer",
        metavar="NAME",
        help="the layer to read in --boundary, if it differs from --layer",
    )
    files = "SaTScan's coordinates and population files (default: FILE's .geo and .pop)"
    add("--satscan", nargs="+", type=Path, metavar=("GEO", "POP"), help=files)


def _times(fit: argparse.ArgumentParser) -> None:
    add = fit.add_argument_group("time").add_argument
    add("--start", metavar="DATE", help="the first time to fit, as in 2020-03-31")
    add("--end", metavar="DATE", help="the last time to fit")
    add("--moving", type=int, metavar="N", help="fit a series of windows, each N times long")
    add(
        "--step",
        type=int,
        metavar="K",
        help="with --moving, how many times each window begins after the one before (default N)",
    )
    add(
        "--history",
        type=_positive,
        metavar="N",
        help="compare each place with its own N times before the window, to find those that have "
        "risen; without --start, the first N times serve for this and are not fitted",
    )
    add("--cumulative", action="store_true", help="the counts are running totals")
    add(
        "--falls",
        choices=READING["falls"],
        default="missing",
        help="with --cumulative, what the count is where a running total falls (default missing)",
    )


def _counts(fit: argparse.ArgumentParser) -> None:
    add = fit.add_argument_group("how the counts are published").add_argument
    add(
        "--absent",
        metavar="MEANING",
        help="the count of a place and time that has no row: missing, zero, or a range such as 0-9",
    )
    add("--line-list", action="store_true", help="each row is one case")
    add(
        "--sum",
        action="store_true",
        help="add up the rows of each place and time, such as its age groups",
    )
    for name, text in [
        ("--zero", "signs that mean 0, as in --zero=- or --zero ''"),
        (
            "--masked",
            "signs that hide a small count, which is then fitted as a range: '<5', 1-4 or "
            "Suppressed=1-9",
        ),
        ("--missing", "signs that mean that a value is unknown, and may be small or large"),
    ]:
        add(name, nargs="+", action="extend", default=[], metavar="TEXT", help=text)


def _reading(fit: argparse.ArgumentParser) -> None:
    add = fit.add_argument_group(
        "how to read the file (needed only if a message asks for it)"
    ).add_argument
    doubtful = "columns whose doubtful values, such as -999, are meant as they stand"
    add("--as-is", nargs="+", action="extend", default=[], metavar="COLUMN", help=doubtful)
    add(
        "--sheet",
        metavar="NAME",
        help="the Excel sheet, or the file in a ZIP, that holds the counts",
    )
    add(
        "--encoding",
        metavar="NAME",
        help="the encoding of a text file or shapefile that is not Unicode, such as cp1250",
    )
    add("--decimal", choices=[".", ","], metavar="MARK", help="the decimal mark: . or ,")
    add(
        "--date-order",
        choices=READING["date_order"],
        help="the order of day, month and year in dates like 01/02/03",
    )
    add(
        "--periods",
        choices=READING["periods"],
        help="what a time like 2011-12 is: an ISO week, an MMWR (US CDC) week, a month or a season",
    )


def _model(fit: argparse.ArgumentParser) -> None:
    add = fit.add_argument_group("model").add_argument
    defaults = inspect.signature(rstgam.fit).parameters
    for name, text in MODEL_HELP.items():
        flag, default = f"--{name.replace('_', '-')}", defaults[name].default
        text = f"{text} (default {default})"
        if name in CHOICES:
            add(flag, choices=CHOICES[name], default=default, help=text)
        elif name == "time_effect":
            add(flag, action=argparse.BooleanOptionalAction, default=default, help=text)
        elif isinstance(default, int):
            add(flag, type=int, default=default, metavar="N", help=text)
        else:
            add(flag, nargs="+", action=_Penalty, default=default, metavar="P", help=text)


class _Parser(argparse.ArgumentParser):
    """Checks what ``fit`` requires, and lets FILE follow an option that takes one name or more."""

    def parse_known_args(self, args: Any = None, namespace: Any = None) -> Any:
        options, rest = super().parse_known_args(args, namespace)
        if "file" not in options:
            return options, rest
        if options.file is None and options.coords and options.coords[2:]:
            options.file = Path(options.coords.pop())
        for option in ("location", "time", "covariate_id", "area_id", "coords", "as_is"):
            names = getattr(options, option)
            if options.file is None and names and names[1:] and Path(names[-1]).suffix:
                options.file = Path(names.pop())
        if options.file is None:
            self.error("the following arguments are required: FILE")
        if options.coords and options.coords[2:]:
            self.error("argument --coords: expected two columns, or one of points")
        options.equal_sizes = options.exposure in ("none", "None")
        options.exposure = None if options.equal_sizes else options.exposure
        if options.file.suffix.lower() == ".cas":
            options.satscan = options.satscan or []
        if options.satscan is not None or options.line_list:
            options.count = options.count or "cases"
        lacking = [f"--{name}" for name in ("count", "location") if not getattr(options, name)]
        if lacking and options.satscan is None:
            self.error(f"the following arguments are required: {', '.join(lacking)}")
        return options, rest


class _Penalty(argparse.Action):
    """Keeps "auto" as a word; ``rstgam.fit`` checks the numbers."""

    def __call__(self, parser: object, options: object, values: object, flag: object = "") -> None:
        setattr(options, self.dest, "auto" if values == ["auto"] else values)


def _positive(text: str) -> int:
    if not text.isdecimal() or not int(text):
        raise argparse.ArgumentTypeError(f"must be a whole number from 1 up, not {text}")
    return int(text)


def _rate(text: str) -> float:
    if not text.replace(".", "", 1).replace("e-", "", 1).isdecimal() or not 0 < float(text) <= 1:
        raise argparse.ArgumentTypeError(f"must be above 0 and at most 1, like 0.05, not {text}")
    return float(text)
