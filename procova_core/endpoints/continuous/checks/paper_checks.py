"""Each check holds the product against a calculation that shares no algebra with it."""

import math

import numpy as np
from scipy import special, stats

from procova_core.core.base import Array
from procova_core.endpoints.continuous import frequentist, gibbs
from procova_core.endpoints.continuous.accuracy import accuracy
from procova_core.endpoints.continuous.checks import (
    extension_checks,
    patient_rows,
    study_checks,
    visit_checks,
)
from procova_core.endpoints.continuous.checks.gaps import in_errors
from procova_core.endpoints.continuous.draws import Population
from procova_core.endpoints.continuous.posterior import EffectPosterior, MixtureUpdate
from procova_core.endpoints.continuous.prior import pooled_basis, resolve_prior
from procova_core.endpoints.continuous.settings import ContinuousPriorSettings
from procova_core.endpoints.continuous.stages import normal_trials
from procova_core.endpoints.continuous.success import Case, SuccessModel
from procova_core.endpoints.continuous.sufficient import TrialStatistics
from procova_core.endpoints.continuous.summary import LinearSummary
from procova_core.endpoints.interface.fit import Arm
from procova_core.endpoints.interface.kind import IN_ERRORS, CheckRule
from procova_core.endpoints.shared.matrix import ModelMatrix
from procova_core.engines import information as mixtures
from procova_core.settings.trial import Design
from procova_core.simulation.batches import pooled
from procova_core.simulation.chains import convergence

_PRIOR = {"gamma": 2, "shift_sd": 0.3, "nu0": 3, "sigma0_sq": 30, "alpha1": 1, "alpha2": 2}
_TREATED = np.repeat([1.0, 0.0], [36, 24])
# Agreement, in between and conflict, for this history and these draws.
_SHIFTS = (0.0, 5.5, 14.0)


class _SimulatedStudy:
    """A simulated history, and trials like it."""

    def __init__(self) -> None:
        rng = np.random.default_rng(2023)
        score = rng.normal(20, 5, 200)
        outcome = 3 + 0.9 * score + rng.normal(0, 6, 200)
        self.facts = patient_rows.history_facts(outcome, score)
        self.summary = LinearSummary.of(outcome, score)
        self.parts = patient_rows.components(self.facts, _PRIOR, len(_TREATED))
        basis = pooled_basis(self.summary, len(_TREATED))
        self.prior = resolve_prior(ContinuousPriorSettings.from_dict(_PRIOR), self.summary, basis)
        outcome, self.score = patient_rows.normal_rows(self.facts)(rng, _TREATED.shape, _TREATED)
        self.trials = [outcome + shift + 3 * _TREATED for shift in _SHIFTS]

    def arms(self, outcome: Array) -> tuple[Arm, Arm]:
        score = np.broadcast_to(self.score, outcome.shape)
        treated, control = (
            Arm(outcome[..., w == _TREATED], score[..., w == _TREATED]) for w in (1, 0)
        )
        return treated, control

    def posterior(self, outcome: Array) -> EffectPosterior:
        return MixtureUpdate.of(self.prior, TrialStatistics.of(*self.arms(outcome))).posterior()

    @property
    def design_matrix(self) -> Array:
        return np.column_stack([np.ones_like(_TREATED), _TREATED, self.score - self.score.mean()])


def _paper_formulas(bench: _SimulatedStudy) -> list[float]:
    v, gaps = bench.design_matrix, []
    for outcome in bench.trials:
        y, logs, means, variances = outcome - bench.score.mean(), [], [], []
        for log_weight, centre, diagonal, df, variance in bench.parts:
            k = np.diag(diagonal)
            marginal = np.eye(len(y)) + v @ k @ v.T
            logs.append(
                log_weight + stats.multivariate_t(v @ centre, variance * marginal, df).logpdf(y)
            )
            beta = centre + k @ v.T @ np.linalg.solve(marginal, y - v @ centre)
            squares = (
                np.sum((y - v @ beta) ** 2)
                + df * variance
                + np.sum((beta - centre) ** 2 / diagonal)
            )
            covariance = k - k @ v.T @ np.linalg.solve(marginal, v @ k)
            means.append(beta[1])
            variances.append(squares / (len(y) + df - 2) * covariance[1, 1])
        weights, found = special.softmax(logs), bench.posterior(outcome)
        spread = weights @ variances + weights.prod() * (means[0] - means[1]) ** 2
        expected = (weights[0], weights @ means, spread)
        pairs = zip((found.informative_weight, found.mean, found.variance), expected, strict=True)
        gaps += [float(ours / theirs - 1) for ours, theirs in pairs]
    return gaps


def _gibbs_against_exact(bench: _SimulatedStudy) -> list[float]:
    scores = []
    for outcome in bench.trials:
        exact, draws = (
            bench.posterior(outcome),
            gibbs.gibbs(bench.prior, ModelMatrix(*bench.arms(outcome)), chains=16),
        )
        omega = (_PRIOR["alpha1"] + exact.informative_weight) / (
            _PRIOR["alpha1"] + _PRIOR["alpha2"] + 1
        )
        for chains, expected in (
            (draws["beta1"], exact.mean),
            ((draws["beta1"] - exact.mean) ** 2, exact.variance),
            ((draws["beta1"] < exact.quantile(0.025)).astype(float), 0.025),
            (draws["omega"], omega),
        ):
            error = chains.std() / math.sqrt(convergence(chains).effective_draws)
            scores.append(float((chains.mean() - expected) / max(error, 1e-12)))
    return scores


def _calibration(bench: _SimulatedStudy) -> list[float]:
    """Drawn from the prior, the true effect's posterior quantile is uniform."""
    rng, count = np.random.default_rng(2006), 60_000
    log_weights, centres, diagonals, dfs, variances = map(np.array, zip(*bench.parts, strict=True))
    part = rng.choice(2, count, p=special.softmax(log_weights))
    sd = np.sqrt(dfs[part] * variances[part] / rng.chisquare(dfs[part]))[:, None]
    beta = centres[part] + sd * np.sqrt(diagonals[part]) * rng.standard_normal((count, 3))
    outcome = beta @ bench.design_matrix.T + sd * rng.standard_normal((count, len(_TREATED)))
    posterior = bench.posterior(outcome + bench.score.mean())
    normal = special.ndtri(posterior.cdf(beta[:, 1]).clip(1e-15, 1 - 1e-15))
    surprise = (part == 0) - posterior.informative_weight
    return [
        float(normal.mean() * math.sqrt(count)),
        float((np.sum(normal**2) - count) / math.sqrt(2 * count)),
        float(surprise.mean() / surprise.std() * math.sqrt(count)),
    ]


def _fast_against_rows(bench: _SimulatedStudy) -> list[float]:
    design, scores = Design(n_treated=36, n_control=24, effect=4, direction="higher"), []
    trials = normal_trials(Population.like(bench.summary), design.looks, 1, 1, 1024)
    for seed, shift in enumerate((0.0, 3.5, 8.0)):
        null, real = (
            patient_rows.simulate(
                bench.facts,
                design.to_dict(),
                _PRIOR,
                shift=shift,
                effect=effect,
                trials=40_000,
                seed=seed,
            )
            for effect in (0, design.effect)
        )
        rates = SuccessModel(bench.prior, design, trials).success_rates(
            [shift], [Case(0, False), Case(design.effect, True)]
        )
        figures = accuracy(bench.prior, design, trials, [shift])
        pairs = [(pooled(rates[0]), null["success"]), (pooled(rates[1]), real["success"])]
        pairs += [
            (figures[name], null[name]) for name in ("bias", "variance_reduction", "coverage")
        ]
        scores += [in_errors(fast.value[0], fast.se[0], rows) for fast, rows in pairs]
    return scores


def _rbest() -> list[float]:
    first, second = (
        [mixtures.WeightedT(*term, df=1e12) for term in terms]
        for terms in ([(0.5, 0, 2), (0.5, 3, 4)], [(0.2, 0, 2), (0.8, 2, 2)])
    )
    return [
        100 * mixtures.mixture_information(first) / 10.82796 - 1,
        100 / mixtures.mixture_variance(first) / 8.163265 - 1,
        25 * mixtures.mixture_information(second) / 5.404787 - 1,
    ]


def _postcard() -> list[float]:
    """Compare with the postcard package, whose approximate 134.72 patients are 54 and 81
    whole ones.
    """
    return [
        float(frequentist.unadjusted_power(133, 67, 0.5 / math.sqrt(6), 0.025)) - 0.2723615,
        float(frequentist.unadjusted_power(54, 81, 3 / math.sqrt(27.3), 0.025)) - 0.9,
    ]


CHECKS = {
    "Exact posterior against the paper's N × N formulas": CheckRule(
        lambda: _paper_formulas(_SimulatedStudy()), "relative error", 1e-06
    ),
    "Gibbs sampler against the exact posterior": CheckRule(
        lambda: _gibbs_against_exact(_SimulatedStudy()), IN_ERRORS, 4
    ),
    "Calibration on data drawn from the prior": CheckRule(
        lambda: _calibration(_SimulatedStudy()), IN_ERRORS, 4
    ),
    "Fast simulation against patient rows": CheckRule(
        lambda: _fast_against_rows(_SimulatedStudy()), IN_ERRORS, 4
    ),
    "Learnt prior against integration on a grid": CheckRule(
        study_checks.learnt_prior_against_grid, "relative error", 1e-05
    ),
    "Forecast against patient rows": CheckRule(study_checks.forecast_against_rows, IN_ERRORS, 4),
    "Critical values against rpact's": CheckRule(
        extension_checks.boundaries_against_rpact, "difference in z", 0.0001
    ),
    "Interim looks against patient rows": CheckRule(
        extension_checks.looks_against_rows, IN_ERRORS, 4
    ),
    "Extra terms against the N × N formulas": CheckRule(
        extension_checks.terms_against_formulas, "relative error", 1e-06
    ),
    "Future and missing outcomes against patient rows": CheckRule(
        extension_checks.unseen_against_rows, IN_ERRORS, 4
    ),
    "Mixed model against its closed form": CheckRule(
        visit_checks.reml_against_closed_form, "relative error", 1e-05
    ),
    "Sizes with dropout against longpower's": CheckRule(
        visit_checks.sizes_against_longpower, "difference in patients", 0.01
    ),
    "Planning with dropout against patient rows": CheckRule(
        visit_checks.planning_against_rows, "share of the allowance", 1
    ),
    "Calibration with dropout": CheckRule(visit_checks.calibration, IN_ERRORS, 4),
    "ESS against RBesT's published values": CheckRule(_rbest, "relative error", 1e-05),
    "Power against postcard's published values": CheckRule(_postcard, "difference in power", 0.002),
}
