"""A fit in words."""

import html
import textwrap

import numpy as np

from rstgam.model.design import Design
from rstgam.model.terms import Term
from rstgam.settings import Columns, Settings
from rstgam.solvers.problem import TOLERANCE
from rstgam.tuning.procedure import Estimate

Facts = list[tuple[str, str]]


def facts(
    columns: Columns,
    settings: Settings,
    design: Design,
    terms: list[Term],
    estimate: Estimate,
    warnings: list[str],
) -> Facts:
    """A label and a line for each thing worth knowing."""
    robust, size = settings.slack != "none", estimate.family.size
    family = "Poisson" if np.isinf(size) else f"negative binomial of size {size:.3g}"
    exposure = f", exposure {columns.exposure}" if columns.exposure else ""
    units = ", projected to km" if columns.lonlat else ""
    sparsity = f", sparsity {estimate.sparsity:.3g}" if np.isfinite(estimate.weights).any() else ""
    flagged = f"non-zero at {np.count_nonzero(estimate.slack):,} locations; hotspots() gives a test"
    backlogs = np.count_nonzero(design.totals(estimate.reporting != 1))
    timing = f"{backlogs:,} of the high locations, whose totals count but whose timing does not"
    lines = [
        ("Model", f"{'RST-GAM' if robust else 'NST-GAM'} of {columns.count}{exposure}"),
        ("Data", f"{design.rows:,} rows at {design.locations:,} locations"),
        ("Family", f"{family} ({estimate.family_reason})"),
        (
            "Surface",
            f"degree {settings.degree}, smoothness {settings.smoothness}, "
            f"{len(design.space.nodes):,} triangles, "
            f"{design.space.dimension:,} coefficients{units}",
        ),
        ("Curves", ", ".join(term.name for term in terms if term.kind == "curve")),
        ("Linear", ", ".join(term.name for term in terms if term.kind != "curve")),
        ("Penalties", f"roughness {estimate.roughness:.3g}{sparsity} ({settings.tuning} tuning)"),
        ("Slack", flagged if robust else ""),
        ("Backlogs", timing if backlogs else ""),
        ("Fit", f"{estimate.edf:.1f} degrees of freedom, dispersion {estimate.dispersion:.2f}"),
        ("Solver", f"{settings.solver}, {_convergence(estimate)}"),
        *(("Warning", warning) for warning in warnings),
    ]
    return [(label, line) for label, line in lines if line]


def as_text(lines: Facts) -> str:
    """Two aligned columns."""
    return "\n".join(
        textwrap.fill(line, 96, initial_indent=f"{label:<11}", subsequent_indent=" " * 11)
        for label, line in lines
    )


def as_html(lines: Facts) -> str:
    """A table for a notebook."""
    cell = 'style="text-align: left"'
    rows = (
        f"<tr><th {cell}>{label}</th><td {cell}>{html.escape(line)}</td></tr>"
        for label, line in lines
    )
    return f"<table>{''.join(rows)}</table>"


def _convergence(estimate: Estimate) -> str:
    if estimate.converged:
        return f"converged (optimality violation at most {TOLERANCE:.0e})"
    return f"NOT converged (optimality violation {estimate.kkt:.1e})"
