"""A fit in words."""

import html
import textwrap

import numpy as np

from rstgam.core.solution import TOLERANCE
from rstgam.errors import counted
from rstgam.interface.estimates import Estimates

Facts = list[tuple[str, str]]
WIDTH, LABEL = 96, 11  # characters in a line of the text, and in its column of labels
FAMILIES = {"poisson": "Poisson", "negbin": "negative binomial of size {:.3g}"}
OWN_PENALTY = (
    "by {}, not the lasso. Bands and degrees of freedom treat each non-zero slack as unpenalized. "
    "A saved fit does not hold the penalty's code, and so cannot refit"
)


def facts(fit: Estimates) -> Facts:
    """A label and a line for each thing worth knowing."""
    model = fit.model
    lines = [
        ("Model", _model(fit)),
        ("Data", f"{counted(len(fit.data), 'row')} at {counted(len(model.locations), 'location')}"),
        ("Tested", _tested(fit)),
        ("Untested", "" if model.filled is None else model.filled.untested_sentence()),
        ("History", _history(fit)),
        ("Masked", _masked(fit)),
        ("Family", _family(fit)),
        ("Surface", _surface(fit)),
        ("Curves", _curves(fit)),
        ("Linear", ", ".join(term.name for term in model.bases.terms if term.kind != "curve")),
        ("Time", _time(fit)),
        ("Penalties", _penalties(fit)),
        ("Slack", _slack(fit)),
        ("Shrinkage", OWN_PENALTY.format(fit._own_penalty) if fit._own_penalty else ""),
        ("Backlogs", _backlogs(fit)),
        ("Fit", f"{fit.edf:.1f} degrees of freedom, dispersion {fit.dispersion:.2f}"),
        ("Solver", _solver(fit)),
        *(("Record" if text in model.record else "Warning", text) for text in fit.warnings),
    ]
    return [(label, line) for label, line in lines if line]


def as_text(lines: Facts) -> str:
    """Two aligned columns."""
    return "\n".join(
        textwrap.fill(line, WIDTH, initial_indent=label.ljust(LABEL), subsequent_indent=" " * LABEL)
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


def _model(fit: Estimates) -> str:
    columns = fit.columns
    line = f"{'NST-GAM' if fit.settings.slack == 'none' else 'RST-GAM'} of {columns.count}"
    role = "trials" if fit.family == "binomial" else "exposure"
    return f"{line}, {role} {columns.exposure}" if columns.exposure else line


def _masked(fit: Estimates) -> str:
    upper = fit.model.bases.panel.upper
    if upper is None:
        return ""
    masked = int(np.count_nonzero(upper > fit.model.counts))
    return (
        f"{counted(masked, 'count')} known only as a range, and fitted as such; an observed total "
        "takes a masked count at its expected value"
    )


def _family(fit: Estimates) -> str:
    return f"{FAMILIES.get(fit.family, fit.family).format(fit.size)} ({_reason_for_family(fit)})"


def _surface(fit: Estimates) -> str:
    geography, settings = fit.model.bases.geography, fit.settings
    line = (
        f"degree {settings.degree}, smoothness {settings.smoothness}, "
        f"{counted(len(geography.space.nodes), 'triangle')}, "
        f"{counted(geography.space.dimension, 'coefficient')}"
    )
    return f"{line}, projected to km" if geography.centre else line


def _penalties(fit: Estimates) -> str:
    sparsity = "" if np.isinf(fit._weights).all() else f", sparsity {fit.sparsity:.3g}"
    return f"roughness {fit.roughness:.3g}{sparsity} ({_tuning(fit)})"


def _slack(fit: Estimates) -> str:
    if fit.settings.slack == "none":
        return ""
    flagged = counted(int(np.count_nonzero(fit.slack)), "location")
    return f"non-zero at {flagged}; hotspots() gives a test"


def _backlogs(fit: Estimates) -> str:
    backlogs = np.count_nonzero(fit.model.design.groups.totals(fit.model.settled.reporting != 1))
    if not backlogs:
        return ""
    return (
        f"{backlogs:,} of the high locations reported cases in a batch; the fit uses such a "
        "location's total, but not its timing"
    )


def _solver(fit: Estimates) -> str:
    solver = fit.settings.solver if len(fit.history) else "none of ours"
    return f"{solver}, {_convergence(fit)}"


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


def _history(fit: Estimates) -> str:
    past, filled = fit.model.past, fit.model.filled
    if past is None:
        return ""
    tested = fit.model._tested_locations
    with_past = past.panel.locations
    if filled is not None and filled.history is not None:  # also those with no position
        with_past = filled.window.locations[filled.place[filled.tested & ~filled.in_window]]
    return (
        f"{counted(past.age.max() + 1, 'earlier time')} at {tested.isin(with_past).sum():,} of the "
        f"{len(tested):,} locations; the tests ask what has risen above its own past"
    )


def _convergence(fit: Estimates) -> str:
    if fit.converged is None:
        return "convergence not judged"
    if fit.converged:
        return f"converged (optimality violation at most {TOLERANCE:.0e})"
    return f"NOT converged (optimality violation {fit.kkt:.1e})"
