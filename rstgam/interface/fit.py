"""The fitted model, and what can be asked of it."""

import os
import pickle
from collections.abc import Iterable
from functools import cached_property, partial
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from rstgam import core
from rstgam.cleaning import cells
from rstgam.cleaning.identifiers import positions
from rstgam.core.solution import Trial
from rstgam.errors import InputError, name_some, warned
from rstgam.interface import diagnostics, storage, summary
from rstgam.interface.bands import Sandwich
from rstgam.tables.bases import read_only, term_columns, warn_of
from rstgam.tables.masked import Masked
from rstgam.tables.settings import Settings, check_level, check_whole

if TYPE_CHECKING:
    from rstgam.hotspots.detector import Detector
    from rstgam.interface.model import Model

ESTIMATES = {"coefficients", "slack", "fitted", "roughness", "sparsity", "objective", "kkt"}
ESTIMATES |= {"converged", "loglik", "edf", "dispersion"}
USUAL_LEVEL = 0.95  # of the regions that a fit keeps, and saves


class Fit:
    """A fitted RST-GAM, from ``rstgam.fit``, ``rstgam.load`` or a ``Model``.

    Attributes
    ----------
    locations : DataFrame by location: the coordinates, observed, expected (without slack),
        surface, slack, weight, and flagged (the paper's rule: a non-zero slack)
    roughness, sparsity : the penalties
    family, size : the likelihood's name, and the negative binomial's size (else infinite)
    loglik, edf, dispersion : the log-likelihood, the effective degrees of freedom, and Pearson's
        statistic over the rows less edf
    objective, kkt, converged : the minimum, the optimality violation, and whether it is small
    path, history : DataFrames of the penalties tried, and of the last solve's steps
    model, coefficients, slack, fitted : the ``Model``, the estimates, and each row's mean
    problem, solution : the same in the core's terms
    mesh, data, smooth : the mesh, the rows used, and the covariates that have a curve
    past : the rows of ``history=`` that the tests use, or None
    columns, settings, warnings : what was asked for, and the text of every warning
    """

    coefficients: np.ndarray
    slack: np.ndarray
    roughness: float
    sparsity: float
    objective: float

    def __init__(
        self,
        model: "Model",
        solution: core.Solution,
        settings: Settings,
        warnings: Iterable[str],
        call: "partial[Fit] | None" = None,
        **stored: Any,
    ) -> None:
        """``call`` makes the same fit of another model. What is ``stored`` is not computed."""
        self.model, self.solution, self.problem = model, solution, solution.problem
        self.settings, self.warnings, self._call = settings, list(warnings), call
        self.columns, self.mesh, self.data = model.columns, model.mesh, model.data
        self.smooth = tuple(term.name for term in model.terms if term.kind == "curve")
        self.family, self.size = model.family.name, model.family.size
        self.past = None if model.past is None else model.past.panel.data
        vars(self).update(
            coefficients=read_only(solution.coefficients),
            slack=read_only(solution.slack),
            roughness=float(solution.roughness),
            sparsity=float(solution.sparsity),
            objective=solution.objective,
        )
        vars(self).update(stored)

    def __setattr__(self, name: str, value: object) -> None:
        if name in ESTIMATES:
            raise AttributeError(
                f"A fit's {name} cannot be changed. For a fit with other estimates, use "
                "fit.model.fit_from(coefficients, slack)."
            )
        super().__setattr__(name, value)

    @cached_property
    def kkt(self) -> float:
        """The largest violation of the optimality conditions."""
        return self.solution.kkt

    @cached_property
    def converged(self) -> bool:
        """Whether ``kkt`` is within the tolerance."""
        return self.solution.converged

    @cached_property
    def fitted(self) -> np.ndarray:
        """The expected count of each row of ``data``, with its slack."""
        return read_only(self.model.family.mean(self.solution.eta, self.model.exposure))

    @cached_property
    def loglik(self) -> float:
        """The log-likelihood of ``fitted``."""
        return diagnostics.loglik(self)

    @property
    def df(self) -> float:
        """The paper's degrees of freedom, in which every row weighs the same."""
        return self.solution.df

    @cached_property
    def edf(self) -> float:
        """``df`` or, under the default tuning, the trace of the weighted hat matrix."""
        if self.settings.tuning != "auto":
            return self.df
        return float(np.count_nonzero(self.slack) + self.solution.hessian.edf.sum())

    @cached_property
    def dispersion(self) -> float:
        """Pearson's statistic for each residual degree of freedom."""
        return diagnostics.pearson(self) / max(len(self.data) - self.edf, 1)

    @cached_property
    def path(self) -> pd.DataFrame:
        """The penalties that were tried on all the counts, and those that were chosen."""
        table = pd.DataFrame(self.solution.path, columns=Trial._fields)
        table = table.loc[~table.pop("on_fold").astype(bool)]
        order = ["stage", "roughness", "sparsity"]
        return table.sort_values(order, ascending=[False, True, True]).reset_index(drop=True)

    @cached_property
    def history(self) -> pd.DataFrame:
        """The objective and the seconds gone after each of the solver's steps."""
        steps = pd.DataFrame(self.solution.history, columns=["objective", "seconds"], dtype=float)
        return steps.rename_axis("iteration")

    @cached_property
    def locations(self) -> pd.DataFrame:
        """By location. A masked count is ``observed`` as its expectation given its range."""
        model, family, totals = self.model, self.problem.family, self.model.design.groups.totals
        counts = family.completed(self.solution.eta) if isinstance(family, Masked) else model.counts
        expected = model.family.mean(model.design @ self.coefficients, model.exposure)
        return pd.DataFrame(
            {
                **dict(zip(self.columns.coords, model.panel.points.T, strict=True)),
                "observed": totals(counts).round().astype(np.int64),
                "expected": totals(expected),
                "surface": model.splines() @ self._surface,
                "slack": self.slack,
                "weight": self._weights,
                "flagged": self.slack != 0,
            },
            index=model.locations,
        )

    @core.one_thread()
    def hotspots(self, fdr: float = 0.05) -> pd.DataFrame:
        """The locations that stand out, ranked.

        They are above their surroundings or, given a history, have risen above their own past
        by more than their surroundings have. The test allows for overdispersion and depends on
        neither the seed nor the penalties. What it cannot see is added to ``warnings``.

        Parameters
        ----------
        fdr : float
            The false discovery rate; 1 lists every location.

        Returns
        -------
        DataFrame by location
            observed and expected (the window's totals), ratio with its 95% limits ratio_lower and
            ratio_upper, p_value, q_value, busiest_share (of the total, on the busiest time: near 1
            for a backlog), direction ("high", or "low" with ``slack="both"``), onset (the
            likeliest first time of the excess) and ratio_since_onset.
        """
        from rstgam.hotspots.hotspots import ranked

        return ranked(self._tests, _checked(fdr))

    @core.one_thread()
    def clusters(self, fdr: float = 0.05) -> pd.DataFrame:
        """The groups of 3 to 20 neighbours that stand out together, ranked and not overlapping.

        Parameters
        ----------
        fdr : float
            The false discovery rate; 1 lists every group that is at all high.

        Returns
        -------
        DataFrame
            locations (a list, the centre first), observed, expected, ratio, p_value and q_value.
        """
        found = self._clusters[self._clusters["q_value"] <= _checked(fdr)]
        return found.assign(locations=found["locations"].map(list))

    @core.one_thread()
    def regions(self, level: float = 0.95) -> pd.DataFrame:
        """The connected locations where the surface is above the overall rate, by their excess.

        The overall rate is that of the fitted rows, allowing for the covariates. A history plays
        no part, so a region that is always high is listed too.

        Parameters
        ----------
        level : float
            Of the band, which holds at all locations at once.

        Returns
        -------
        DataFrame
            locations (a list), observed, expected (at the overall rate) and ratio (above 1).
        """
        found = self._regions if level == USUAL_LEVEL else self._regions_at(level)
        return found.assign(locations=found["locations"].map(list))

    @core.one_thread()
    def time_course(self, locations: ArrayLike | None = None) -> pd.DataFrame:
        """The counts beside what ``hotspots`` expected.

        Parameters
        ----------
        locations : one location or a list, optional
            By default all.

        Returns
        -------
        DataFrame
            location, time, observed, expected, and past (True in the history).
        """
        table = self._detector.time_course
        if locations is None:
            return table.copy()
        wanted = pd.Series(locations if pd.api.types.is_list_like(locations) else [locations])
        place = positions(wanted, self.model.locations)
        if (place < 0).any():
            raise InputError(f"The fit has no location {name_some(wanted[place < 0])}.")
        return table[table["location"].isin(self.model.locations[place])].reset_index(drop=True)

    @core.one_thread()
    def curve(self, name: str, level: float = 0.95, x: ArrayLike | None = None) -> pd.DataFrame:
        """The paper's alpha_k: a covariate's effect on the predictor, centred over the fitted rows.

        Parameters
        ----------
        name : str
        level : float
            Of the bands.
        x : array (m,), optional
            By default a grid over the fitted range.

        Returns
        -------
        DataFrame
            x, estimate, standard_error, lower and upper (a band for the whole curve),
            pointwise_lower and pointwise_upper.
        """
        whole = self.model.curve_term(name).grid()
        grid = whole if x is None else np.atleast_1d(np.asarray(x, dtype=float))
        columns, together = (self.model.curve_basis(name, values) for values in (grid, whole))
        band = self._sandwich.band(columns, self.model.parts[name], level, together=together)
        band.insert(0, "x", grid)
        return band

    @core.one_thread()
    def linear_effects(self, level: float = 0.95) -> pd.DataFrame:
        """Slopes, and categories against the first: estimate, standard_error, lower, upper.

        Parameters
        ----------
        level : float
            Of the intervals.
        """
        names = ["estimate", "standard_error", "pointwise_lower", "pointwise_upper"]
        tables = [
            self._sandwich.band(
                np.diag(1 / np.array(term.scale)), self.model.parts[term.name], level
            )[names].set_axis(term.labels())
            for term in self.model.terms
            if term.kind != "curve"
        ]
        table = pd.concat(tables) if tables else pd.DataFrame(columns=names, dtype=float)
        return table.rename(columns=lambda name: name.removeprefix("pointwise_")).rename_axis(
            "term"
        )

    @core.one_thread()
    def surface(self, points: ArrayLike | None = None) -> pd.DataFrame:
        """The paper's beta: its estimate and standard_error.

        Parameters
        ----------
        points : array (m, 2), optional
            By default the locations.
        """
        splines, index = (
            self.model.splines(points),
            self.model.locations if points is None else None,
        )
        error = self._sandwich.surface_error(splines)
        return pd.DataFrame({"estimate": splines @ self._surface, "standard_error": error}, index)

    def effects(self, table: pd.DataFrame | None = None) -> pd.DataFrame:
        """Each covariate's part of the predictor, by row.

        Parameters
        ----------
        table : DataFrame, optional
            By default the fitted rows.
        """
        parts = self.model.parts
        table = self.data if table is None else cells.plain(table, parts)
        cells.require_columns(table, parts)
        effects = {
            term.name: term_columns(term, table[term.name]) @ self.coefficients[parts[term.name]]
            for term in self.model.terms
        }
        return pd.DataFrame(effects, index=table.index)

    def predict(self, table: pd.DataFrame, slack: bool = False) -> pd.Series:
        """Expected counts at the table's exposure.

        Beyond its fitted range a curve keeps its end value, and outside the mesh the surface takes
        its value at the nearest point; both warn. A missing covariate or exposure gives NaN.

        Parameters
        ----------
        table : DataFrame
            With the coordinates, the covariates and the exposure.
        slack : bool
            Add the slack of each location that the fit knows.
        """
        index = cells.frame(table).index
        design, exposure = self.model.rows_of(table)
        eta = design @ self.coefficients
        if slack:
            cells.require_columns(cells.frame(table), [self.columns.location])
            place = self.model.places_of(table)
            warn_of(index, place < 0, "The location was not in the fit", "got no slack")
            eta += np.append(self.slack, 0)[place]
        return pd.Series(self.model.family.mean(eta, exposure), index, name="expected")

    @core.one_thread()
    def predict_interval(self, table: pd.DataFrame, level: float = 0.9) -> pd.DataFrame:
        """Where new counts should fall, given their noise and the error in the fit.

        A location that the fit knows keeps its own level. The interval allows for no change in
        time beyond what the covariates say.

        Parameters
        ----------
        table : DataFrame
            As for ``predict``. Without the location's column, every row is at a new place.
        level : float
            The share of counts to hold.

        Returns
        -------
        DataFrame
            expected, and the whole numbers lower and upper, which belong to the interval.
        """
        from rstgam.interface.intervals import Predictive

        rows = *self.model.rows_of(table), self.model.places_of(table)
        limits = Predictive(self).interval(*rows, check_level(level))
        return pd.DataFrame(limits, cells.frame(table).index)

    def residuals(self, seed: int = 0) -> pd.DataFrame:
        """By fitted row: location, count, fitted (with slack), and the quantile residual.

        Parameters
        ----------
        seed : int
            Of the residuals' randomization.
        """
        return pd.DataFrame(
            {
                "location": self.model.locations[self.model.location_of_row],
                "count": self.model.counts.astype(np.int64),
                "fitted": self.fitted,
                "residual": diagnostics.quantile_residuals(self, seed),
            },
            index=self.data.index,
        )

    def simulate(self, seed: int = 0) -> pd.DataFrame:
        """The fitted rows with synthetic counts, drawn from the family around ``fitted``.

        The covariates stay as they are, even those that were made from earlier counts.

        Parameters
        ----------
        seed : int
        """
        random = np.random.default_rng(check_whole("seed", seed))
        counts = self.model.family.draw(self.fitted, self.model.exposure, random)
        names = filter(None, (self.columns.count, self.columns.upper))
        return self.data.assign(**dict.fromkeys(names, counts))

    def refit(self, table: pd.DataFrame, history: pd.DataFrame | None = None) -> "Fit":
        """The same call on another table. If only the counts differ, the bases are kept.

        Parameters
        ----------
        table : DataFrame
        history : DataFrame, optional
            In place of this fit's.
        """
        if self._call is None:
            raise InputError(
                "This fit has no call to repeat: it came from fit_from, or it was saved by rstgam "
                "0.1 or with a function or a penalty of your own. Call rstgam.fit on the table."
            )
        return self._call(self.model._on(table, self.past if history is None else history))

    def summary(self) -> str:
        """The data, the model, the choices made and the warnings, as text."""
        return summary.as_text(summary.facts(self))

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write the fit, with the rows that it used, to a file that ``rstgam.load`` opens.

        Parameters
        ----------
        path : str or Path
        """
        storage.save(self, path)

    def __repr__(self) -> str:
        return self.summary()

    def _repr_html_(self) -> str:
        return summary.as_html(summary.facts(self))

    def __getstate__(self) -> dict[str, Any]:
        """A fit can be pickled even if its call, with a lambda in it, cannot."""
        try:
            pickle.dumps(self._call)
        except (pickle.PicklingError, AttributeError):
            return vars(self) | {"_call": None}
        return vars(self)

    @property
    def _surface(self) -> np.ndarray:
        return self.coefficients[: self.model.geography.space.dimension]

    @cached_property
    def _weights(self) -> np.ndarray:
        """The lasso's; another penalty has none."""
        penalty = self.solution.penalty
        return np.zeros(len(self.slack)) + (
            penalty.weights if type(penalty) is core.Lasso else np.nan
        )

    @cached_property
    def _sandwich(self) -> Sandwich:
        return Sandwich(self.model, self.solution)

    @property
    def _detector(self) -> "Detector":
        if not self.model.family.built_in:
            raise InputError(
                "The test for hotspots needs a distribution that it knows, not your own family "
                f"{self.family}. Use the slacks in fit.locations, or a built-in family."
            )
        return self.model.screener.detector

    @cached_property
    def _tests(self) -> pd.DataFrame:
        self.warnings += warned(self._detector.warnings())
        return self._detector.tests

    @cached_property
    def _clusters(self) -> pd.DataFrame:
        return self._detector.clusters

    @cached_property
    def _regions(self) -> pd.DataFrame:
        return self._regions_at(USUAL_LEVEL)

    def _regions_at(self, level: float) -> pd.DataFrame:
        from rstgam.hotspots.regions import find_regions

        model, margins = self.model, partial(self._sandwich.surface_margins, level=level)
        return find_regions(model, model.family, self.coefficients, self.locations, margins)


def _checked(fdr: float) -> float:
    if not 0 < fdr <= 1:
        raise InputError(f"fdr must be above 0 and at most 1, not {fdr}.")
    return fdr
