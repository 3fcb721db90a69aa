"""One real trial with several visits: PROCOVA-MMRM, and the posterior for its last visit.

The paper's posterior needs only the estimates b, VᵀV, the residual sum of squares and N. The mixed
model gives b, σ²Φ⁻¹, dσ² and d + p in their place, which is exact where no value is missing.
"""

import math
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Self

import numpy as np

from procova_core.core.base import Array, Positions
from procova_core.core.errors import InputError
from procova_core.core.text import percent
from procova_core.endpoints.continuous.conjugate import Conjugate, ReducedMatrix, conjugates
from procova_core.endpoints.continuous.fit import conflict_with
from procova_core.endpoints.continuous.frequentist import TTest, tested
from procova_core.endpoints.continuous.gibbs import gibbs
from procova_core.endpoints.continuous.posterior import EffectPosterior
from procova_core.endpoints.continuous.prior_view import ContinuousPrior
from procova_core.endpoints.continuous.unseen import future_success
from procova_core.endpoints.continuous.visits.imputation import Imputation
from procova_core.endpoints.continuous.visits.information import patient_worth
from procova_core.endpoints.continuous.visits.record import with_last
from procova_core.endpoints.continuous.visits.reml import MixedModel, exact_visits, fit_mixed_model
from procova_core.endpoints.continuous.visits.schedule import VisitSchedule
from procova_core.endpoints.interface.fit import Arm, Conflict, Frequentist, Interval, TrialFit
from procova_core.endpoints.interface.trials import ComparatorName
from procova_core.endpoints.shared.imputing import anchored
from procova_core.endpoints.shared.matrix import ModelMatrix
from procova_core.engines.mixture import Mixture
from procova_core.files.wording import quoted
from procova_core.settings.prior import PriorSettings
from procova_core.settings.trial import ArmSizes, Design
from procova_core.simulation.batches import Estimate

FEWEST_SPARE = 3
"""A visit is modelled if it has so many patients in each arm, and as many beyond the columns."""
# The two-sided 1% point of the normal law.
_UNEQUAL_Z = 2.576


def check_trial(treated: Arm, control: Arm, names: Sequence[str]) -> None:
    for role, arm in (("treated", treated), ("control", control)):
        if (count := np.count_nonzero(~np.isnan(arm.outcome))) < FEWEST_SPARE:
            raise InputError(
                f"The {role} arm needs {FEWEST_SPARE} patients at the last visit, "
                f'"{names[-1]}", and has {count}.',
                "Check the columns and the filters, or analyse when more have reached it.",
            )


@dataclass(frozen=True, eq=False, repr=False)
class VisitModel:
    """A mixed model, on those of a trial's visits that enough patients attended."""

    fit: MixedModel
    visits: Positions
    x: Array
    y: Array
    """The outcomes at those visits, with a row for each row of `x`."""

    @classmethod
    def of(cls, x: Array, y: Array, names: Sequence[str]) -> Self:
        """The second column of `x` is the arm."""
        seen, arm = ~np.isnan(y), x[:, 1] == 1
        ranks = np.array([np.linalg.matrix_rank(x[rows]) if rows.any() else 0 for rows in seen.T])
        spare = [seen[arm].sum(axis=0), seen[~arm].sum(axis=0), seen.sum(axis=0) - ranks]
        visits = np.flatnonzero(np.min(spare, axis=0) >= FEWEST_SPARE)
        others = np.delete(x[seen[:, -1]], 1, axis=1)
        if len(names) - 1 not in visits or np.linalg.matrix_rank(others) == ranks[-1]:
            raise InputError(
                f"The {seen[:, -1].sum():,} patients at the last visit are too few to tell the "
                "effect from the model's other terms.",
                "Group the categories, or adjust for fewer columns.",
            )
        rows = seen[:, visits].any(axis=1)
        x, y = x[rows], y[rows][:, visits]
        for at in exact_visits(x, y):
            raise InputError(
                f'In the trial, the outcome at the visit "{names[visits[at]]}" is constant, or the '
                "model's columns or a later visit give it exactly.",
                "Check that visit's values.",
            )
        return cls(fit_mixed_model(x, y), visits, x, y)

    def test(self, visit: int = -1) -> TTest:
        fit = self.fit
        figures = (fit.coefficients, fit.standard_errors, fit.df)
        estimate, se, df = (each[visit, 1] for each in figures)
        return TTest(estimate, se, df)

    def reduced(self, interaction: bool) -> ReducedMatrix:
        """Give rows that have the last visit's estimates, their precision and the variance."""
        root, df = self.fit.last_root, float(self.fit.df[-1, 1])
        outcomes, rss = root @ self.fit.coefficients[-1], df * self.fit.residual_variance
        return ReducedMatrix(root, outcomes, interaction, df + len(root), rss)


@dataclass(frozen=True, repr=False, eq=False)
class MixedFit(TrialFit):
    prior: ContinuousPrior
    schedule: VisitSchedule
    treated: Arm
    control: Arm
    matrix: ModelMatrix
    y: Array
    """The outcomes less the mean score, by patient and visit, with the treated first."""
    model: VisitModel

    @classmethod
    def of(
        cls, prior: ContinuousPrior, schedule: VisitSchedule, treated: Arm, control: Arm
    ) -> Self:
        matrix = ModelMatrix(treated, control, schedule.design.interaction)
        y = np.vstack([with_last(arm.others, arm.outcome) for arm in (treated, control)])
        y -= matrix.mean_score
        model = VisitModel.of(matrix.x, y, schedule.visits.names)
        return cls(prior, schedule, treated, control, matrix, y, model)

    @property
    def design(self) -> Design:
        return self.schedule.design

    @property
    def _seed(self) -> int:
        return self.schedule.settings.simulation.seed

    def under(self, prior: PriorSettings) -> Self:
        return replace(self, prior=self.prior.with_settings(prior))

    @property
    def notes(self) -> list[str]:
        names, notes = self.schedule.visits.names, []
        if few := [name for at, name in enumerate(names) if at not in self.model.visits]:
            count = len(self.y) - len(self.model.y)
            lost = f" With it go {count:,} patients who have no other visit." if count else ""
            notes.append(
                f"Too few patients have a value at {quoted(few)}, so the model leaves that out, "
                "as "
                f"planned.{lost}"
            )
        if (structure := self.model.fit.structure) != "unstructured":
            notes.append(
                "The unstructured covariance could not be fitted. As planned, it has the first "
                f"simpler form that could: {structure}. The standard errors rest on that form."
            )
        return [*notes, *self._unequal_dropout()]

    def _unequal_dropout(self) -> Iterator[str]:
        left, is_treated = np.isnan(self.model.y[:, -1]), self.model.x[:, 1] == 1
        treated, control = left[is_treated], left[~is_treated]
        se = math.sqrt(left.var() * (1 / len(treated) + 1 / len(control)))
        if abs(treated.mean() - control.mean()) > _UNEQUAL_Z * se:
            yield (
                f"The last visit is missing for {percent(treated.mean(), 0)} of the treated and "
                f"{percent(control.mean(), 0)} of the controls analysed. The arms differ by more "
                "than chance, so weigh the tipping point and jump to reference."
            )

    @cached_property
    def _reduced(self) -> ReducedMatrix:
        return self.model.reduced(self.design.interaction)

    @cached_property
    def _parts(self) -> tuple[Conjugate, Conjugate]:
        return conjugates(self.prior.mixture, self._reduced)

    @cached_property
    def posterior(self) -> EffectPosterior:
        informative, flat = (part.effect for part in self._parts)
        return Mixture(informative, flat, self.prior.mixture.log_odds)

    @property
    def trial_ess(self) -> float:
        test = self.model.test()
        reference = test.se**2 * test.df / max(test.df - 2, 1)
        return float(len(self.y) * reference / self.posterior.variance)

    def comparator(self, name: ComparatorName, level: float) -> Frequentist:
        x, model, names = self.matrix.x, self.model, self.schedule.visits.names
        if name == "unadjusted" and x[:, 2:].any():
            model = VisitModel.of(x[:, :2], self.y, names)
        elif name == "ancova":
            assert self.treated.covariates is not None and self.control.covariates is not None
            columns = np.vstack([self.treated.covariates, self.control.covariates])
            columns = np.hstack([x[:, :2], columns, self.matrix.columns])
            model = VisitModel.of(columns, self.y, names)
        return tested(model.test(), self.design, level)

    @cached_property
    def conflict(self) -> Conflict:
        prior, fit = self.prior.mixture.informative, self.model.fit
        beta, k = fit.coefficients[-1], fit.adjusted[-1, :, -1] / fit.residual_variance
        has_score = self.prior.history.has_score
        # At this score the controls' mean is independent of the slope.
        row = np.array([1, 0, -k[0, 2] / k[2, 2] if has_score else 0])
        centre = np.array([prior.intercept, 0, prior.slope])
        variance = row @ k[:3, :3] @ row + prior.k_intercept + row[2] ** 2 * prior.k_slope
        slope = beta[2] - prior.slope, k[2, 2] + prior.k_slope
        return conflict_with(
            prior,
            (row @ (beta[:3] - centre), variance),
            slope if has_score else None,
            (fit.residual_variance, fit.df[-1, 1]),
        )

    @cached_property
    def chains(self) -> dict[str, Array]:
        draws = gibbs(self.prior.mixture, self._reduced, seed=self._seed)
        return {k: x for k, x in draws.items() if k != "beta2" or self.prior.history.has_score}

    def imputation(self, treated: Arm, control: Arm) -> Imputation:
        """Impute the last visit of these patients, who lack it, from their earlier ones."""
        x = np.vstack(
            [self.matrix.rows(w, a.score, a.terms) for w, a in ((1, treated), (0, control))]
        )
        y = np.vstack([with_last(arm.others, arm.outcome) for arm in (treated, control)])
        return self._imputation(x, y - self.matrix.mean_score)

    def _imputation(self, x: Array, y: Array) -> Imputation:
        model, seen = self.model, ~np.isnan(self.y[:, -1])
        completers = ReducedMatrix(
            self.matrix.x[seen], self.y[seen, -1], self.design.interaction, seen.sum(), 0.0
        )
        posterior = (*self._parts, self.informative_weight)
        return Imputation(model.fit, posterior, completers, x, y[:, model.visits], self._seed)

    def imputed(self, treated: Arm, control: Arm) -> Callable[[Array, Array], Array]:
        null = self.design.null_effect
        completed = self.imputation(treated, control).completed(self.prior.mixture)
        return anchored(completed.on_grid(null), self.prob_below(null))

    @cached_property
    def finite_population(self) -> Interval:
        matrix, missing = self.matrix, np.isnan(self.y[:, -1])
        drawn, signs = self._imputation(matrix.x[missing], self.y[missing]), 2 * matrix.arm - 1
        seen = signs[~missing] @ self.y[~missing, -1] + drawn.outcomes @ signs[missing]
        other = drawn.beta @ (signs @ matrix.rows(1 - matrix.arm, matrix.score, matrix.columns))
        noise = np.random.default_rng([self._seed, 1]).standard_normal(len(other))
        effects = (seen - other + math.sqrt(len(signs)) * drawn.sd * noise) / len(signs)
        lower, upper = np.quantile(effects, [0.025, 0.975])
        return Interval(estimate=effects.mean(), sd=effects.std(), lower=lower, upper=upper)

    def predictive_success(self, final: ArmSizes, level: float) -> Estimate:
        """The information to come is that of further completers, who are like those seen."""
        schedule, x = self.schedule, self.matrix.x
        worth = patient_worth(schedule.shares, schedule.retention)
        gram, count = np.zeros((x.shape[1],) * 2), 0.0
        for arm, planned, rows in zip(
            (self.treated, self.control), final, np.split(x, [self.treated.size]), strict=True
        ):
            more = max(worth * planned - schedule.completers([arm]), 0)
            gram, count = gram + more * rows.T @ rows / len(rows), count + more
        values, directions = np.linalg.eigh(gram)
        root = np.sqrt(np.maximum(values, 0))[:, None] * directions.T
        root = root[len(root) - min(int(count), len(self._reduced.x)) :]
        drawn = (*self._parts, self.informative_weight)
        return future_success(
            self.prior.mixture, self.design, drawn, root, count, level, self._seed
        )
