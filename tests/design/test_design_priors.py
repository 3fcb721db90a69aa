import numpy as np
import pytest
from scipy import special, stats

from procova_core import design_priors, evaluate
from tests.endpoints.binary.oracle import counted_plan
from tests.oracle import assert_agrees
from tests.samples import FACTS, reference_plan

TRIALS = 6000


def mixture_summary(weight, parts):
    """The mean, the variance and the 95% interval, from a grid."""
    mean = sum(w * part.mean() for w, part in zip((weight, 1 - weight), parts, strict=True))
    square = sum(
        w * (part.var() + part.mean() ** 2)
        for w, part in zip((weight, 1 - weight), parts, strict=True)
    )
    ends = []
    for share in (0.025, 0.975):
        low, high = np.sort([part.ppf(share) for part in parts], axis=0)
        for _ in range(16):
            middle = (low + high) / 2
            below = weight * parts[0].cdf(middle) + (1 - weight) * parts[1].cdf(middle) < share
            low, high = np.where(below, middle, low), np.where(below, high, middle)
        ends.append(low)
    return mean, square - mean**2, *ends


def from_patients(figures, arms, rng):
    """Textbook updates by matrices, under the default prior with no allowance for shift."""
    n, s2 = sum(arms), FACTS["variance"]
    effect = rng.normal(figures.effect_mean, figures.effect_sd, TRIALS)
    shift = rng.normal(figures.shift_mean, figures.shift_sd, TRIALS)
    arm, score = np.repeat([1.0, 0.0], arms), rng.normal(0, FACTS["score_sd"], (TRIALS, n))
    centre = score.mean(axis=1, keepdims=True)
    y = FACTS["beta0"] + shift[:, None] + effect[:, None] * arm + FACTS["slope"] * score - centre
    y += rng.normal(0, s2**0.5, y.shape)
    x = np.stack(np.broadcast_arrays(1.0, arm, score - centre), axis=-1)
    squares = 299 * FACTS["score_sd"] ** 2
    parts, evidence = [], []
    for mean, k, df in (
        (np.array([FACTS["beta0"], 0, FACTS["slope"]]), np.array([1 / 300, 100, 1 / squares]), 298),
        (np.zeros(3), np.array([100, 100, 100 / s2]), 1),
    ):
        v, right = np.linalg.inv(np.diag(1 / k) + x.mT @ x), mean / k + np.vecmat(y, x)
        b = np.matvec(v, right)
        s = df * s2 + np.vecdot(y, y) + mean @ (mean / k) - np.vecdot(b, right)
        parts.append(stats.t(df + n, b[:, 1], np.sqrt(v[:, 1, 1] * s / (df + n))))
        log = special.gammaln((df + n) / 2) - special.gammaln(df / 2) + df / 2 * np.log(df * s2)
        evidence.append(
            log + (np.linalg.slogdet(v)[1] - np.log(k).sum() - (df + n) * np.log(s)) / 2
        )
    weight = special.expit(evidence[0] - evidence[1])
    mean, variance, lower, upper = mixture_summary(weight, parts)
    inverse = np.linalg.inv(x.mT @ x)
    fit = np.matvec(inverse, np.vecmat(y, x))
    unit = ((y - np.matvec(x, fit)) ** 2).sum(axis=1) * inverse[:, 1, 1]
    return {
        "effect": effect,
        "error": mean - effect,
        "lower": lower,
        "upper": upper,
        "borrowed": n * (unit / (n - 5) / variance - 1),
        "reference_error": fit[:, 1] - effect,
        "reference_width": 2 * stats.t.ppf(0.975, n - 3) * np.sqrt(unit / (n - 3)),
    }


def assert_same_trials(figures, rows):
    effect, success = rows["effect"], rows["lower"] > 0
    assert_agrees(figures.chance_of_benefit, effect > 0)
    assert_agrees(figures.assurance, success, figures.assurance_se)
    assert_agrees(figures.true_successes, effect[success] > 0, figures.true_successes_se)
    assert_agrees(figures.bias, rows["error"], figures.bias_se)
    assert_agrees(
        figures.root_mse**2, rows["error"] ** 2, 2 * figures.root_mse * figures.root_mse_se
    )
    assert_agrees(figures.reference_root_mse**2, rows["reference_error"] ** 2)
    covered = (rows["lower"] < effect) & (effect < rows["upper"])
    assert_agrees(figures.coverage, covered, figures.coverage_se)


@pytest.mark.parametrize("at", range(3))
def test_the_averages_match_trials_of_patients(at):
    plan = reference_plan(design={"n_control": 25}, targets={"shift_range": 3})
    figures = design_priors(plan).priors[at]
    assert (figures.effect_mean, figures.shift_mean) == [(3, 0), (1.5, -3), (0, 3)][at]
    rows = from_patients(figures, (50, 25), np.random.default_rng(at))
    assert_same_trials(figures, rows)
    assert_agrees(figures.interval_width, rows["upper"] - rows["lower"], figures.interval_width_se)
    assert_agrees(figures.reference_interval_width, rows["reference_width"])
    assert_agrees(figures.mean_ess, rows["borrowed"], figures.mean_ess_se)
    assert_agrees(0.01, rows["borrowed"] > figures.largest_ess, 0.001)
    assert_agrees(0.01, rows["borrowed"] < figures.smallest_ess, 0.001)


def test_binary_averages_match_exact_posteriors():
    arms, rate = (120, 80), 0.3
    design = {"n_treated": arms[0], "n_control": arms[1], "effect": 0.7}
    plan = counted_plan([(400, 120)], design, prior={"shift_sd": 0.15})
    figures, rng = design_priors(plan).priors[2], np.random.default_rng(1)
    u, level = 1 / (rate * (1 - rate)), special.logit(rate)
    effect = rng.normal(figures.effect_mean, figures.effect_sd, TRIALS)
    control = level + rng.normal(figures.shift_mean, figures.shift_sd, TRIALS)
    events = rng.binomial(arms, special.expit([control + effect, control]).T)
    levels, effects = level + np.arange(-2.5, 2.5, 0.04), np.arange(-3.5, 3.5, 0.01)
    counts = [np.arange(n + 1)[:, None] for n in arms]
    treated = stats.binom.pmf(
        counts[0][..., None], arms[0], special.expit(levels[:, None] + effects)
    )
    controls = stats.binom.pmf(counts[1], arms[1], special.expit(levels))
    flat = stats.norm.pdf(levels, level, u**0.5)
    found = []
    for prior in (flat + stats.norm.pdf(levels, level, np.sqrt(u / 400 + 0.15**2)), flat):
        mass = ((controls * prior) @ treated)[*events.T] * stats.norm.pdf(effects, 0, 2 * u**0.5)
        mass /= mass.sum(axis=1, keepdims=True)
        ends = [effects[(mass.cumsum(axis=1) > p).argmax(axis=1)] for p in (0.025, 0.975)]
        found.append((mass @ effects, mass @ effects**2 - (mass @ effects) ** 2, *ends))
    (mean, variance, lower, upper), (alone, flat_variance, *_) = found
    rows = {"effect": effect, "error": mean - effect, "reference_error": alone - effect}
    assert_same_trials(figures, rows | {"lower": lower, "upper": upper})
    # These two are first-order.
    assert figures.interval_width == pytest.approx(np.mean(upper - lower), rel=0.01)
    assert figures.mean_ess == pytest.approx(200 * np.mean(flat_variance / variance - 1), abs=2)


def test_with_looks_and_a_mirrored_outcome_it_agrees_with_evaluate():
    looks = {"interims": [{"fraction": 0.5, "futility": 0.4}], "direction": "lower", "effect": -3}
    plan = reference_plan(design=looks, belief={"effect_sd": 0, "shift_sd": 0})
    found, evaluated = design_priors(plan), evaluate(plan.at_fine_precision())
    planned, pessimistic, sceptical = found.priors
    assert planned.assurance == evaluated.assurance.assurance
    assert planned.bias == pytest.approx(evaluated.looks.bias)
    assert planned.coverage == pytest.approx(evaluated.looks.coverage, abs=1e-3)
    assert planned.interval_width == found.interval_width[1].width
    assert (planned.true_successes, sceptical.true_successes) == (1, 0)
    assert pessimistic.shift_mean == -sceptical.shift_mean == plan.shift_range
    assert sceptical.average_type1_error == pytest.approx(
        evaluated.worst_case.type1_error, abs=3e-3
    )
    powers = [each.power for each in found.power_by_effect]
    assert powers == sorted(powers) and powers[3] == evaluated.no_shift.power


@pytest.mark.parametrize("effect", [0, -20])
def test_an_effect_that_is_no_benefit_claims_no_true_success(effect):
    found = design_priors(reference_plan(design={"effect": effect}, belief={"effect_sd": 0}))
    assert found.priors[0].true_successes == (None if effect else 0)
    assert "Share of successes that are true" in str(found)
