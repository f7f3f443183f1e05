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

FILE is CSV, TSV, Excel (.xlsx) or Parquet, compressed or not, with a row for each location and
time, a column for each time or each place, or a row for each case; or it is a SaTScan case file.
The command prints what it read, a summary and the findings, and writes report.html, the tables
and the fit into DIR."""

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
    "family": "the counts' distribution; auto is Poisson unless they are overdispersed",
    "slack": "look for high counts, for low ones too (both), or fit the plain GAM (none)",
    "degree": "degree of the surface's polynomials",
    "smoothness": "continuous derivatives of the surface",
    "knots": "interior knots of each curve",
    "curves": "plain is the paper's; auto is penalized unless --tuning or --roughness is set",
    "time_effect": "a trend, weekdays and shocks that all places share; auto as for --curves",
    "roughness": "the surface's penalty: auto, a number, or several to choose from",
    "sparsity": "the slacks' penalty: auto, a number, or several to choose from",
    "folds": "thinning folds for the slacks' weights",
    "tuning": "how the penalties are chosen; published is the paper's rule",
    "solver": "pgd and accelerated are the paper's, and far slower",
    "seed": "seed of the thinning; the hotspots do not depend on it",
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
    add("--fdr", type=_rate, default=0.05, help="false discovery rate of the list (default 0.05)")
    add("--debug", action="store_true", help="show a traceback on failure")


def _columns(fit: argparse.ArgumentParser) -> None:
    add = fit.add_argument_group("columns (letter case and spaces do not matter)").add_argument
    add("--count", metavar="C", help="the counts; in a wide table, a name for them")
    add("--location", nargs="+", metavar="L", help="the place's code or name; or two: county state")
    add("--time", nargs="+", metavar="T", help="the date or period, if any; or two: year week")
    size = "the size that counts grow with, or none; for binomial, the trials"
    add("--exposure", metavar="E", help=size)
    for name, text in [
        ("--smooth", "covariates that get a curve"),
        ("--linear", "covariates that get a slope, or an effect per category; try weekday"),
        ("--categorical", "covariates whose numbers are codes of categories"),
    ]:
        add(name, nargs="+", action="extend", default=[], metavar="A", help=text)
    add("--label", metavar="A", help="a name to show beside each location's code")
    add("--covariates", type=Path, metavar="FILE", help="a second table, joined by location")
    add(
        "--covariate-id",
        nargs="+",
        metavar="A",
        help="its location column (default: as --location)",
    )


def _geography(fit: argparse.ArgumentParser) -> None:
    about = "Polygons are GeoJSON, TopoJSON or, with the extra 'geo', a shapefile or a GeoPackage."
    add = fit.add_argument_group("geography", about).add_argument
    columns = "coordinate columns, east then north; or one column of POINT (x y)"
    add("--coords", nargs="+", metavar=("X", "Y"), help=columns)
    add("--lonlat", action="store_true", help="the coordinates are longitude and latitude")
    add("--areas", type=Path, metavar="FILE", help="a polygon per location: centres, filled maps")
    add(
        "--area-id",
        nargs="+",
        metavar="A",
        help="the polygons' identifier (default: as --location)",
    )
    add("--boundary", type=Path, metavar="FILE", help="the region (default: around the locations)")
    add("--layer", metavar="NAME", help="of the polygons (default: the one that has the locations)")
    add("--boundary-layer", metavar="NAME", help="of the region, if it is not that of --layer")
    files = "SaTScan's coordinates and population files (default: FILE's .geo and .pop)"
    add("--satscan", nargs="+", type=Path, metavar=("GEO", "POP"), help=files)


def _times(fit: argparse.ArgumentParser) -> None:
    add = fit.add_argument_group("time").add_argument
    add("--start", metavar="DATE", help="the first time to fit, as in 2020-03-31")
    add("--end", metavar="DATE", help="the last time to fit")
    add("--moving", type=int, metavar="N", help="fit a moving window of N times")
    add("--step", type=int, metavar="K", help="times from one window to the next (default N)")
    earlier = "compare each place with its own N times before the window (or the first N)"
    add("--history", type=_positive, metavar="N", help=earlier)
    add("--cumulative", action="store_true", help="the counts are running totals")
    add(
        "--falls",
        choices=READING["falls"],
        default="missing",
        help="if a total falls (default missing)",
    )


def _counts(fit: argparse.ArgumentParser) -> None:
    add = fit.add_argument_group("how the counts are published").add_argument
    add("--absent", metavar="MEANING", help="of a row that is not there: missing, zero, or 0-9")
    add("--line-list", action="store_true", help="each row is one case")
    add("--sum", action="store_true", help="add up the rows of one place and time, such as ages")
    for name, text in [
        ("--zero", "signs that mean 0, as in --zero=- or --zero ''"),
        ("--masked", "signs that hide a small count: '<5', 1-4 or Suppressed=1-9"),
        ("--missing", "signs that mean unknown, whether small or large"),
    ]:
        add(name, nargs="+", action="extend", default=[], metavar="TEXT", help=text)


def _reading(fit: argparse.ArgumentParser) -> None:
    add = fit.add_argument_group("reading, where a message asks for it").add_argument
    doubtful = "columns whose doubtful values are meant as they stand"
    add("--as-is", nargs="+", action="extend", default=[], metavar="COLUMN", help=doubtful)
    add(
        "--sheet",
        metavar="NAME",
        help="the Excel sheet, or the file in a ZIP, that holds the counts",
    )
    add("--encoding", metavar="NAME", help="of text or a shapefile that is not Unicode, as cp1250")
    add("--decimal", choices=[".", ","], metavar="MARK", help="the decimal mark: . or ,")
    add(
        "--date-order",
        choices=READING["date_order"],
        help="day, month and year in dates like 01/02/03",
    )
    add(
        "--periods",
        choices=READING["periods"],
        help="what 2011-12 is: ISO or MMWR weeks, months, seasons",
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
