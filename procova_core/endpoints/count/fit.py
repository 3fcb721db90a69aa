"""The posterior of one real trial of counts, with the dispersion integrated out."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from typing import Any, cast

import numpy as np
from scipy import special

from procova_core.core.base import Z95, Array
from procova_core.core.progress import repeat_progress
from procova_core.endpoints.count.regression import (
    LOG_DISPERSIONS,
    CountRows,
    Modes,
    dispersion_log_prior,
)
from procova_core.endpoints.count.source import exposure_of, outlier_note
from procova_core.endpoints.glm.fit import GlmFit
from procova_core.endpoints.interface.fit import Arm, Frequentist, Interval
from procova_core.endpoints.interface.trials import ComparatorName
from procova_core.endpoints.shared.imputing import by_moved_components
from procova_core.engines.glm.newton import NormalPrior, vague
from procova_core.engines.glm.quadrature import EffectMarginal
from procova_core.engines.mixture import mix
from procova_core.settings.trial import ArmSizes
from procova_core.simulation.batches import Estimate

# The grid of log κ has so many nodes, and reaches until the log density has fallen so far.
_NODES, _FALL = 21, 10
# The grid of effects, in SDs about the mode.
_STEPS = 9 * np.sinh(np.linspace(-1.5, 1.5, 21)) / np.sinh(1.5)
_DRAWS, _CELLS_AT_ONCE = 4_000, 300_000
# A patient who was followed for less than this share of the planned time left early.
_FULL_FOLLOW_UP = 0.9


class CountComponent:
    """One component on a grid of log κ and of the effect. Laplace's method integrates the rest."""

    def __init__(self, data: CountRows, prior: NormalPrior) -> None:
        nodes = np.linspace(*LOG_DISPERSIONS, _NODES)
        for _ in range(6):
            modes, self._nodes = data.fit(prior, nodes), nodes
            logs = modes.log_evidence + dispersion_log_prior(nodes)
            low, high = np.flatnonzero(logs > logs.max() - _FALL)[[0, -1]]
            if high - low >= _NODES - 5:
                break
            nodes = np.linspace(nodes[max(low - 1, 0)], nodes[min(high + 1, _NODES - 1)], _NODES)
        weights, (beta, covariance, _) = special.softmax(logs), modes
        self._grid = weights @ beta[:, 1] + math.sqrt(weights @ covariance[:, 1, 1]) * _STEPS
        self._held = []
        for node, own, spread in zip(self._nodes, beta, covariance, strict=True):
            repeat_progress()
            starts = own + np.outer(np.clip(self._grid - own[1], -2, 2), spread[1] / spread[1, 1])
            starts[:, 1] = self._grid
            self._held.append(data.fit(prior, node, starts, hold_effect=True))
        self._joint = np.array([each.log_evidence for each in self._held]).T + dispersion_log_prior(
            self._nodes
        )
        self._step = self._nodes[1] - self._nodes[0]
        constant = np.linalg.slogdet(prior.precision)[1] / 2 + math.log(self._step)
        self.marginal = EffectMarginal(
            self._grid, special.logsumexp(self._joint, axis=1) + constant
        )

    def draws(self, rng: np.random.Generator, count: int) -> Array:
        """Draw the coefficients, and last log κ."""
        effects = self.marginal.quantile((np.arange(count) + 0.5) / max(count, 1))
        near = np.abs(effects[:, None] - self._grid).argmin(axis=1)
        node = np.argmax(self._joint[near] + rng.gumbel(size=(count, _NODES)), axis=1)
        centres = np.array([each.beta for each in self._held])
        slopes = np.gradient(centres, self._grid, axis=1)[node, near]
        beta = centres[node, near] + slopes * (effects - self._grid[near])[:, None]
        roots = np.linalg.cholesky(np.array([each.covariance for each in self._held]))[node, near]
        beta += np.insert(
            (roots @ rng.standard_normal((*roots.shape[:2], 1)))[..., 0], 1, 0, axis=1
        )
        return np.column_stack(
            [beta, self._nodes[node] + self._step * rng.uniform(-0.5, 0.5, count)]
        )


@dataclass(frozen=True, repr=False, eq=False, kw_only=True)
class CountFit(GlmFit):
    arms: tuple[Arm, Arm]
    follow_up: float

    @cached_property
    def data(self) -> CountRows:
        return CountRows(self.cells.x, self.cells.outcome, _exposures(*self.arms))

    def _integrate(self, prior: NormalPrior) -> Any:
        return CountComponent(self.data, prior)

    @cached_property
    def _all_draws(self) -> Array:
        rng, count = np.random.default_rng(self.seed), round(_DRAWS * self.informative_weight)
        parts = zip(cast(Any, self._parts), (count, _DRAWS - count), strict=True)
        return rng.permutation(np.vstack([part.draws(rng, n) for part, n in parts]))

    @cached_property
    def draws(self) -> Array:
        return self._all_draws[:, :-1]

    @property
    def dispersions(self) -> Array:
        return np.exp(self._all_draws[:, -1])

    @cached_property
    def rates(self) -> Array:
        """The rate had all patients been treated, and had none, by posterior draw."""
        parts = np.array_split(self.draws, min(1 + len(self.data.y) // 500, _DRAWS))
        each = (self.cells.as_arm(arm) for arm in (1, 0))
        return np.array(
            [np.concatenate([np.exp(beta @ x.T).mean(axis=1) for beta in parts]) for x in each]
        )

    @cached_property
    def finite_population(self) -> Interval:
        """The difference in the rate, averaged over these patients' scores."""
        gaps = np.subtract(*self.rates)
        lower, upper = np.quantile(gaps, (0.025, 0.975))
        return Interval(estimate=gaps.mean(), sd=gaps.std(), lower=lower, upper=upper)

    @property
    def _lacks_events(self) -> bool:
        return not all(arm.outcome.any() for arm in self.arms)

    def comparator(self, name: ComparatorName, level: float) -> Frequentist:
        data = self.data._replace(x=self.data.x[:, :2]) if name == "unadjusted" else self.data
        prior, null, z = vague(data.x.shape[1]), self.design.null_effect, None
        log_dispersion = data.best_dispersion(prior, with_prior=False)
        free = data.fit(prior, log_dispersion)
        if self._lacks_events:
            start, precisions = data.start, prior.precision.diagonal().copy()
            start[1], precisions[1] = null, 1 / self.prior.mixture.flat.effect_variance
            held = data.fit(prior, log_dispersion, start, hold_effect=True)
            fall = max(free.log_posterior[0] - held.log_posterior[0], 0)
            z = math.copysign(math.sqrt(2 * fall), free.beta[0, 1] - null)
            prior = NormalPrior(prior.mean, np.diag(precisions))
            free = data.fit(prior, log_dispersion)
        means = data.means(free.beta[0])
        information = data.x.T * (means / (1 + math.exp(log_dispersion) * means)) @ data.x
        estimate, se = (
            free.beta[0, 1],
            math.sqrt(np.linalg.inv(information + prior.precision)[1, 1]),
        )
        p = float(special.ndtr(-self.design.sign * ((estimate - null) / se if z is None else z)))
        ends = {"lower": estimate - Z95 * se, "upper": estimate + Z95 * se}
        return Frequentist(estimate=estimate, sd=se, **ends, p_value=p, success=p < level)

    @property
    def notes(self) -> list[str]:
        lacks = self.prior.words.no_estimate[0] if self._lacks_events else ""
        return list(filter(None, (lacks, outlier_note(self.data.y))))

    def _highest(self, prior: NormalPrior) -> float:
        log = self.data.best_dispersion(prior, with_prior=True)
        return self.data.fit(prior, log).log_posterior[0] + dispersion_log_prior(log)

    def _fits(self, data: CountRows, log_dispersion: Any) -> tuple[Modes, Modes, Array]:
        """Fit both components at a known κ, and give the log Bayes factor too."""
        priors = [self.on_coefficients(part) for part in self.prior.mixture[:2]]
        one, flat = (data.fit(prior, log_dispersion, self.draws.mean(axis=0)) for prior in priors)
        volumes = [np.linalg.slogdet(prior.precision)[1] for prior in priors]
        return one, flat, one.log_evidence - flat.log_evidence + (volumes[0] - volumes[1]) / 2

    def predictive_success(self, final: ArmSizes, level: float) -> Estimate:
        """The patients to come are like those seen, and have the planned follow-up."""
        seen, rng, design = self.data, np.random.default_rng(self.seed), self.design
        to_come = [max(n - arm.size, 0) for n, arm in zip(final, self.arms, strict=True)]
        picked = [np.linspace(0, len(seen.y) - 1, n).astype(int) for n in to_come]
        x = np.vstack(
            [self.cells.as_arm(arm)[rows] for arm, rows in zip((1, 0), picked, strict=True)]
        )
        count = int(np.clip(_CELLS_AT_ONCE / sum(final), 200, _DRAWS))
        dispersion, exposure = self.dispersions[:count, None], np.full(len(x), self.follow_up)
        means = CountRows(x, exposure, exposure).means(self.draws[:count])
        future = rng.poisson(np.minimum(rng.gamma(1 / dispersion, dispersion * means), 1e6))
        y = np.hstack([np.tile(seen.y, (count, 1)), future])
        whole = CountRows(np.vstack([seen.x, x]), y, np.append(seen.exposure, exposure))
        one, flat, odds = self._fits(whole, np.log(dispersion))
        z = (
            (design.null_effect - p.beta[:, 1]) / np.sqrt(p.covariance[:, 1, 1])
            for p in (one, flat)
        )
        below = mix(special.expit(odds + self.prior.mixture.log_odds), *map(special.ndtr, z))
        share = np.mean(design.prob_null(below) < level)
        return Estimate(np.asarray(share), np.sqrt(share * (1 - share) / count))

    def incomplete(self, treated: Arm, control: Arm) -> tuple[Arm, Arm]:
        """Add the patients who left early. Each arm has its counts and its exposures so far."""

        def with_early(seen: Arm, unseen: Arm) -> Arm:
            early, none = _exposures(seen) < _FULL_FOLLOW_UP * self.follow_up, np.zeros(unseen.size)
            terms = (
                None
                if seen.terms is None
                else np.vstack([seen.terms[early], cast(Array, unseen.terms)])
            )
            counts, exposure = (
                np.append(each[early], none) for each in (seen.outcome, _exposures(seen))
            )
            return Arm(
                counts, np.append(seen.score[early], unseen.score), terms, others=exposure[:, None]
            )

        return with_early(self.arms[0], treated), with_early(self.arms[1], control)

    def imputed(self, treated: Arm, control: Arm) -> Callable[[Array, Array], Array]:
        """Complete each count in expectation, given the patient's own events so far."""
        seen, dispersion = self.data, float(np.median(self.dispersions))
        x = np.vstack(
            [self.cells.rows(w, a.score, a.terms) for w, a in ((1, treated), (0, control))]
        )
        so_far = CountRows(
            x, np.append(treated.outcome, control.outcome), _exposures(treated, control)
        )
        beta, full = self.draws.mean(axis=0), seen.exposure >= _FULL_FOLLOW_UP * self.follow_up
        frailty = (1 + dispersion * so_far.y) / (1 + dispersion * so_far.means(beta))
        expected = frailty * (self.follow_up - so_far.exposure) * np.exp(x @ beta)
        rows, exposure = (
            np.vstack([seen.x[full], x]),
            np.append(seen.exposure[full], np.full(len(x), self.follow_up)),
        )

        def moments(added: Array) -> Array:
            repeat_progress()
            counts = so_far.y + expected * np.exp(np.minimum(added @ [x[:, 1], 1 - x[:, 1]], 8))
            y = np.hstack([np.tile(seen.y[full], (len(added), 1)), counts])
            one, flat, odds = self._fits(CountRows(rows, y, exposure), math.log(dispersion))
            return np.array([one.beta[:, 1], flat.beta[:, 1], odds])

        step = 1 + _CELLS_AT_ONCE // len(rows)
        return by_moved_components(moments, self.posterior, self.design.null_effect, step)


def _exposures(*arms: Arm) -> Array:
    return np.concatenate([exposure_of(arm.others) for arm in arms])
