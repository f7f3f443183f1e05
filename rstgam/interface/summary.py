"""A fit in words."""

import html
import textwrap
from typing import TYPE_CHECKING

import numpy as np

from rstgam.core.solution import TOLERANCE
from rstgam.interface.estimates import Estimates

if TYPE_CHECKING:
    from rstgam.hotspots.past import Past

Facts = list[tuple[str, str]]
FAMILIES = {"poisson": "Poisson", "negbin": "negative binomial of size {:.3g}"}
OWN_PENALTY = (
    "by {}, not the lasso. Bands and degrees of freedom leave out its curvature, and take each "
    "non-zero slack as free. A saved fit does not hold its code, and so cannot refit"
)


def facts(fit: Estimates) -> Facts:
    """A label and a line for each thing worth knowing."""
    model, settings, columns = fit.model, fit.settings, fit.columns
    space, places, robust = (
        model.bases.geography.space,
        len(model.locations),
        settings.slack != "none",
    )
    family = FAMILIES.get(fit.family, fit.family).format(fit.size)
    role = "trials" if fit.family == "binomial" else "exposure"
    exposure = f", {role} {columns.exposure}" if columns.exposure else ""
    masked = (
        0 if model.bases.panel.upper is None else np.sum(model.bases.panel.upper > model.counts)
    )
    units = ", projected to km" if model.bases.geography.centre else ""
    sparsity = f", sparsity {fit.sparsity:.3g}" if not np.isinf(fit._weights).all() else ""
    flagged = f"non-zero at {np.count_nonzero(fit.slack):,} locations; hotspots() gives a test"
    backlogs = np.count_nonzero(model.design.groups.totals(model.settled.reporting != 1))
    timing = f"{backlogs:,} of the high locations, whose totals count but whose timing does not"
    lines = [
        ("Model", f"{'RST-GAM' if robust else 'NST-GAM'} of {columns.count}{exposure}"),
        ("Data", f"{len(fit.data):,} rows at {places:,} locations"),
        ("Tested", _tested(fit)),
        ("Untested", "" if model.filled is None else model.filled.untested_sentence()),
        ("History", _history(model.past, len(model._tested_locations)) if model.past else ""),
        ("Masked", f"{masked:,} counts, fitted as ranges; totals hold estimates" if masked else ""),
        ("Family", f"{family} ({_reason_for_family(fit)})"),
        (
            "Surface",
            f"degree {settings.degree}, smoothness {settings.smoothness}, "
            f"{len(space.nodes):,} triangles, "
            f"{space.dimension:,} coefficients{units}",
        ),
        ("Curves", _curves(fit)),
        ("Linear", ", ".join(term.name for term in model.bases.terms if term.kind != "curve")),
        ("Time", _time(fit)),
        ("Penalties", f"roughness {fit.roughness:.3g}{sparsity} ({_tuning(fit)})"),
        ("Slack", flagged if robust else ""),
        ("Shrinkage", OWN_PENALTY.format(fit._own_penalty) if fit._own_penalty else ""),
        ("Backlogs", timing if backlogs else ""),
        ("Fit", f"{fit.edf:.1f} degrees of freedom, dispersion {fit.dispersion:.2f}"),
        (
            "Solver",
            f"{settings.solver if len(fit.history) else 'none of ours'}, {_convergence(fit)}",
        ),
        *(("Record" if text in model.record else "Warning", text) for text in fit.warnings),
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


def _tested(fit: Estimates) -> str:
    if len(fit.tested) == len(fit.data):
        return ""
    return (
        f"{len(fit.tested):,} rows at {len(fit.model._tested_locations):,} locations: the tests "
        "for hotspots also use the rows with a blank cell"
    )


def _reason_for_family(fit: Estimates) -> str:
    if (fit.settings.family, fit.settings.slack) == ("auto", "none"):
        return (
            "chosen with any outliers set aside; this model has no slack for them, so they count "
            "in its dispersion below"
        )
    return fit.model.settled.reason


def _curves(fit: Estimates) -> str:
    if fit.settings.curves == "plain" or not fit.smooth:
        return ", ".join(fit.smooth)
    edf, parts = fit.solution.hessian.edf, fit.model.parts
    listed = ", ".join(f"{name} {_rounded(edf[parts[name]].sum())}" for name in fit.smooth)
    return f"penalized, with degrees of freedom: {listed}"


def _time(fit: Estimates) -> str:
    smooths = fit._smooths
    if smooths.timeline is None:
        return ""
    edf = {part.name: fit.solution.hessian.edf[part.where].sum() for part in smooths.parts}
    parts = smooths.timeline.parts
    listed = ", ".join(f"{name} {_rounded(edf[name])}" for name in parts)
    return f"an effect that all locations share, with degrees of freedom: {listed}"


def _rounded(edf: float) -> str:
    return f"{max(edf, 0):.1f}"


def _tuning(fit: Estimates) -> str:
    """How the penalties were chosen, with the grid of roughnesses if there was one."""
    settings = fit.settings
    if fit.converged is None:
        return "assumed, since none were given"
    if settings.tuning == "fixed":
        return "as given"
    tried = fit.path.loc[fit.path["stage"] != "sparsity", "roughness"]
    if settings.chooses_penalties or tried.nunique() < 2:
        return f"{settings.tuning} tuning"
    grid = f"{tried.nunique()} roughnesses from {tried.min():.3g} to {tried.max():.3g}"
    return f"{settings.tuning} tuning, over {grid}"


def _history(past: "Past", locations: int) -> str:
    return (
        f"{past.age.max() + 1:,} earlier times at {len(past.panel.locations):,} of the "
        f"{locations:,} locations; the tests ask what has risen above its own past"
    )


def _convergence(fit: Estimates) -> str:
    if fit.converged is None:
        return "convergence not judged"
    if fit.converged:
        return f"converged (optimality violation at most {TOLERANCE:.0e})"
    return f"NOT converged (optimality violation {fit.kkt:.1e})"
