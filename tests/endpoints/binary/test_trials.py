import json

import numpy as np
import pytest
from scipy import special, stats

from procova_core import backtest
from procova_core.design.characteristics import at_shift
from procova_core.design.forecast import forecast
from procova_core.design.looks import boundaries, thresholds
from procova_core.design.searches import sized
from procova_core.design.sizing import procova_size
from procova_core.endpoints.glm.draws import Truth
from procova_core.endpoints.glm.terms import centred_in_each_trial
from procova_core.engines.glm.binomial import BINOMIAL
from procova_core.engines.glm.compiled import fitted_prob_null, maximise_simulated
from procova_core.engines.glm.family import GroupedData
from procova_core.engines.glm.newton import (
    ConvergenceError,
    NormalPrior,
    maximise,
    maximise_precisely,
)
from procova_core.engines.glm.sparse import ExactPosterior
from procova_core.history.terms import TermRows
from procova_core.simulation.binomial import binomial_quantiles
from tests.endpoints.binary import oracle
from tests.endpoints.binary.oracle import (
    binary_plan,
    counted_plan,
    exact_decisions,
    exact_rate,
    patients,
)
from tests.samples import REFERENCE

EXPECTED = json.loads((REFERENCE / "expected_binary.json").read_text("utf-8"))


def assert_agrees(value, se, rows):
    assert abs(value - rows.mean()) < 4 * np.hypot(se, stats.sem(rows))


@pytest.mark.parametrize("case", EXPECTED["evaluations"])
def test_the_curves_match_the_reference(case):
    plan = binary_plan(design=case["plan"]["design"]).at_fine_precision()
    for expected in case["expected"]["curve"]:
        point = at_shift(plan, expected["shift"]).to_dict()
        for name in ("type1_error", "power"):
            se = np.hypot(point[f"{name}_se"], np.sqrt(expected[name] * (1 - expected[name]) / 1e5))
            assert abs(point[name] - expected[name]) < 4 * se


def likelihood_ratio_succeeds(arms):
    def fit(events, n):
        return special.xlogy(events, events / n) + special.xlogy(n - events, 1 - events / n)

    treated, control = np.ogrid[: arms[0] + 1, : arms[1] + 1]
    gain = fit(treated, arms[0]) + fit(control, arms[1]) - fit(treated + control, sum(arms))
    return (treated / arms[0] > control / arms[1]) & (2 * gain > stats.chi2.isf(0.05, 1))


@pytest.mark.parametrize(
    "history, arms, effect",
    [
        ((100, 30), (100, 100), 0.85),
        ((400, 120), (10, 10), 2),
        ((1500, 30), (150, 100), 1.3),
        ((1500, 1470), (200, 200), 1.5),
    ],
)
def test_with_no_score_every_rate_matches_the_sum_over_all_outcomes(history, arms, effect):
    design = {"n_treated": arms[0], "n_control": arms[1], "effect": effect}
    plan = counted_plan([history], design, prior={"shift_sd": 0.15}).at_fine_precision()
    succeeds, trials = exact_decisions(arms, *history, 0.15) > 0.975, plan.endpoint.like_history()
    for shift in (0.0, 0.7, -1.0, 2.5):
        control = special.logit(history[1] / history[0]) + shift
        rates = trials.success_rates([shift], ["type1_error", "power"]).mean(axis=-1).ravel()
        wanted = [exact_rate(succeeds, *special.expit([control + x, control])) for x in (0, effect)]
        assert rates == pytest.approx(wanted, abs=0.003)
        power = exact_rate(
            likelihood_ratio_succeeds(arms), *special.expit([control + effect, control])
        )
        assert trials.comparator("procova", 0.025, shift).power == pytest.approx(power, abs=0.004)


def test_no_size_stops_at_a_lucky_tooth():
    design = {"n_treated": 20, "n_control": 20, "effect": {"treated_rate": 0.72}}
    targets = {"max_type1_error": 0.5, "shift_range": 0.1, "power": 0.79}
    plan = counted_plan([(400, 120)], design, prior={"shift_sd": 0.15}, targets=targets)
    found = sized(plan, ("gamma",)).applied_to(plan)
    shift_sd = np.sqrt(0.15**2 + (found.prior.gamma - 1) / 400 / 0.21)
    rules = {
        found.design.n_control: lambda arms: exact_decisions(arms, 400, 120, shift_sd) > 0.975,
        procova_size(plan, 0.025).n_control: likelihood_ratio_succeeds,
    }
    has_teeth = False
    for arm, rule in rules.items():
        powers = np.array([exact_rate(rule((n, n)), 0.72, 0.3) for n in range(arm - 4, arm + 6)])
        assert powers[3] < 0.792 and powers[4:].min() > 0.787
        has_teeth |= bool((np.diff(powers) < -0.003).any())
    assert has_teeth


def test_looks_in_a_new_study_match_patient_rows():
    design = {"n_treated": 40, "n_control": 24, "effect": 1.3, "spending": "pocock"}
    plan = binary_plan(design=design | {"interims": [{"fraction": 0.5, "futility": 0.6}]})
    (centre, mean, variances), new, rng = oracle.prior(), plan.next_study, np.random.default_rng(1)
    x = oracle.rows(
        np.tile([1] * 5 + [0] * 3, 8), rng.choice(oracle.HISTORY.score, (3_000, 64)) - centre
    )
    level, slope = (rng.normal(each.mean, each.sd, (len(x), 1)) for each in (new.level, new.slope))
    found, (early, late) = forecast(plan), thresholds(plan)
    for name, effect in (("type1_error", 0), ("power", 1.3)):
        y = (
            rng.random(x.shape[:2]) < special.expit(level + effect * x[..., 1] + slope * x[..., 2])
        ) * 1.0
        first, last = (oracle.prob_positive(x[:, :n], y[:, :n], mean, variances) for n in (32, 64))
        goes_on = first >= (0.6 if effect else 0)
        assert_agrees(
            getattr(found, name),
            getattr(found, f"{name}_se"),
            (first > early) | goes_on & (last > late),
        )
    first, last = boundaries(plan)
    assert (
        0
        < first.futility_effect
        < last.success_effect
        < first.success_effect
        < first.procova_success_effect
    )


def test_the_estimates_accuracy_matches_patient_rows():
    point, (centre, mean, variances) = (
        at_shift(binary_plan(design={"n_treated": 50}), 0.5),
        oracle.prior(),
    )
    rng, found = np.random.default_rng(2), []
    for _ in range(8):
        x = oracle.rows(
            np.repeat([1, 0], 50), rng.choice(oracle.HISTORY.score, (200, 100)) - centre
        )
        y = (rng.random(x.shape[:2]) < special.expit(x @ mean + 0.5)) * 1.0
        beta, weights = oracle.sampled(x, y, mean, variances, 512, df=8)
        flat = weights[:, 512:] / weights[:, 512:].sum(axis=1, keepdims=True)
        own, alone = (
            [np.sum(w * b**k, axis=1) for k in (1, 2)]
            for w, b in ((weights, beta[..., 1]), (flat, beta[:, 512:, 1]))
        )
        found.append(
            [
                own[0],
                weights[:, :512].sum(axis=1),
                1 - (own[1] - own[0] ** 2) / (alone[1] - alone[0] ** 2),
            ]
        )
    bias, weight, reduction = np.hstack(found)
    assert_agrees(point.bias, point.bias_se, bias)
    assert_agrees(point.informative_weight, point.informative_weight_se, weight)
    # Laplace's variances are right to the first order only.
    assert point.variance_reduction == pytest.approx(reduction.mean(), abs=0.015)


def test_a_prior_for_each_trial_is_the_same_as_columns_of_its_own():
    rng = np.random.default_rng(4)
    x = np.column_stack(
        [oracle.rows(np.repeat([1, 0], 30), rng.normal(size=60)), rng.normal(1, 2, (60, 2))]
    )
    data = GroupedData(BINOMIAL, x, np.ones((1, 60)), rng.integers(2, size=(1, 60)) * 1.0)
    prior = NormalPrior(np.array([0.5, 0, 0.3, 0, 0]), np.diag([30, 0.1, 20, 0.4, 0.4]))
    own = np.column_stack([x[:, :3], np.sqrt(60) * np.linalg.qr(np.delete(x, 1, axis=1))[0][:, 2:]])
    ours = maximise_precisely(data, centred_in_each_trial(prior, data, 3), prior.mean)
    theirs = maximise_precisely(
        GroupedData(BINOMIAL, own, data.patients, data.events), prior, prior.mean
    )
    assert (ours.beta[0, 1], *ours.log_posterior) == pytest.approx(
        (theirs.beta[0, 1], *theirs.log_posterior), abs=1e-5
    )


def test_a_strong_stratum_shows_in_the_check_of_the_extra_terms():
    history = patients(600, -2.5, 0.5).assign(stratum=np.arange(600) % 2)
    history.loc[history.stratum == 1, "outcome"] = patients(600, 1, 0.5).outcome
    plan = binary_plan({"file": history}, {"adjust_for": ["stratum"], "effect": 1})
    both = plan.endpoint.with_terms(
        TermRows(np.ones(600, bool), history[["stratum"]].to_numpy(float))
    )
    full, bare = (trials.comparator("procova", 0.025) for trials in both)
    assert full.power > bare.power + 0.1
    assert (full.type1_error, bare.type1_error) == pytest.approx((0.025, 0.025), abs=0.012)
    assert both.with_terms.success_rates([0.0], ["type1_error"]).mean() < 0.06


@pytest.mark.parametrize(
    "n, log_odds", [(7, -1), (60, 0.4), (64, 0), (900, -3.9), (900, 4.3), (10**6, -1)]
)
def test_the_counts_are_binomial(n, log_odds):
    uniform = (np.arange(200_000)[None] + 0.5) / 200_000
    events = binomial_quantiles(
        n + 0 * uniform, np.array([[log_odds]], float), special.ndtri(uniform)
    )
    counts, sizes = np.unique(events, return_counts=True)
    assert np.cumsum(sizes) / 200_000 == pytest.approx(
        stats.binom.cdf(counts, n, special.expit(log_odds)), abs=2e-4
    )


@pytest.mark.parametrize("shift", [-4.0, 0.5, 3.0])
def test_neither_the_kernel_nor_refining_only_near_a_level_changes_a_decision(shift, monkeypatch):
    # Ties are integrated only when levels are given, and would differ for that reason.
    monkeypatch.setattr(ExactPosterior, "correct_ties", lambda *_: None)
    trials = binary_plan(design={"n_treated": 40, "n_control": 25}).endpoint.like_history()
    truth, prior = Truth(shift, 0.8), trials.prior.flat.on_coefficients(3, False)
    (data,) = trials.draws.data(truth)
    for held in (False, True):
        ours, theirs = (
            f(data, prior, prior.mean, hold_effect=held) for f in (maximise_simulated, maximise)
        )
        assert ours.beta == pytest.approx(theirs.beta, abs=1e-3)
        assert ours.log_determinant == pytest.approx(theirs.log_determinant, abs=0.02)
        assert ours.log_posterior == pytest.approx(theirs.log_posterior, abs=1e-4)
    posterior = trials.draws.posterior(data, truth, trials.prior)
    priors = [posterior.informative.prior, posterior.flat.prior]
    model = (trials.draws.start(truth), priors, trials.prior.log_odds, 1, 0)
    found = fitted_prob_null(data, *model)
    # A trial's result must not depend on which others share its SIMD vector.
    assert (fitted_prob_null(data.take([5, 40, 3]), *model) == found[[5, 40, 3]]).all()
    has_events = data.fewest_events > 0
    assert found[has_events] == pytest.approx(posterior.prob_null(0, 1, ())[has_events], abs=1e-9)
    for level in (1e-4, 0.025, 0.7):
        near, everywhere = (posterior.prob_null(0, 1, levels) < level for levels in ([level], ()))
        assert (near == everywhere).all()


def test_the_opposite_event_and_a_rescaled_score_change_nothing():
    plan = binary_plan(simulation={"shifts": [0]})
    flipped = oracle.HISTORY.assign(
        outcome=lambda f: f.outcome.map({0: "y", 1: "n"}), score=lambda f: 1e4 + 300 * f.score
    )
    other = binary_plan({"file": flipped, "event": "Y"}, {"effect": -0.8, "direction": "lower"})
    one, two = at_shift(plan, 0.4), at_shift(other, -0.4)
    assert (two.power, two.type1_error, two.bias, two.control_rate) == pytest.approx(
        (one.power, one.type1_error, -one.bias, 1 - one.control_rate), abs=1e-3
    )


def test_the_back_test_runs_each_study_at_its_own_rate():
    counts, arms = [(200, 50), (150, 66), (40, 0)], (60, 40)
    design = {"n_treated": 60, "n_control": 40, "effect": 1}
    studies = backtest(
        counted_plan(counts, design, prior={"shift_sd": 0.15}, targets={"max_type1_error": 0.05})
    ).studies
    for (n, events), study in zip(counts, studies, strict=True):
        succeeds, rate = (
            exact_decisions(arms, 390 - n, 116 - events, 0.15) > 0.975,
            max(events, 0.5) / n,
        )
        seen = exact_rate(succeeds, rate, rate)
        assert study["observed_type1_error"] == pytest.approx(seen, abs=0.005)
        rest = [each for each in counts if each != (n, events)]
        new, se = counted_plan(rest, design).next_study.level, (n * rate * (1 - rate)) ** -0.5
        rate = special.expit(
            new.mean + (special.logit(rate) - new.mean) * new.sd / np.hypot(new.sd, se)
        )
        assert study["type1_error"] == pytest.approx(exact_rate(succeeds, rate, rate), abs=0.005)
    assert [study["over_cap"] for study in studies] == [False, True, False]


def test_5000_an_arm_agrees_with_the_normal_law():
    plan = binary_plan(
        design={"n_treated": 5000, "n_control": 5000, "effect": 0.12}, prior={"alpha2": 1e9}
    )
    power = stats.norm.sf(1.96 - 0.12 / np.sqrt(oracle.prior()[2][1, 0] * 2 / 5000))
    point = at_shift(plan, 0.0)
    assert (point.type1_error, point.power) == pytest.approx((0.025, power), abs=0.008)


@pytest.mark.parametrize("seed", range(8))
def test_screening_changes_under_one_decision_in_a_thousand(seed):
    rng = np.random.default_rng(seed)
    n, sign = int(np.exp(rng.uniform(3.5, 7))), rng.choice([-1, 1])
    history = patients(800, rng.uniform(-2.5, 2.5), rng.uniform(0.3, 1.5), seed)
    design = {"n_treated": n * int(rng.integers(1, 3)), "n_control": n, "effect": 6 * sign / n**0.5}
    design |= {"direction": "higher" if sign > 0 else "lower", "margin": rng.choice([0, 0.5])}
    plan = binary_plan({"file": history}, design, prior={"shift_sd": rng.choice([0, 0.3])})
    trials = plan.endpoint.new_study() if seed % 2 else plan.endpoint.like_history()
    draws, cut, levels, changed = trials.draws, plan.design.null_effect, [1e-3, 0.025, 0.7], []
    for truth in (Truth(x * sign, e) for x in (0, 0.5, -1) for e in (cut, plan.design.effect)):
        posterior = draws.posterior(draws.data(truth)[0], truth, trials.prior)
        pairs = [
            (
                draws.prob_null(truth, 0, trials.prior, cut, levels),
                posterior.prob_null(cut, sign, ()),
            )
        ]
        pairs += [[draws.p_values(truth, 0, "procova", cut, each) for each in (levels, ())]]
        changed += [np.digitize(a, levels) != np.digitize(b, levels) for a, b in pairs]
    assert np.mean(changed, axis=1).max() < 1e-3


def test_weighted_trials_agree_with_trials_drawn_at_the_shift_itself():
    trials = binary_plan().at_fine_precision().endpoint.like_history()
    draws = trials.for_power
    for truth in (Truth(x, e) for x in (-0.42, 0.09, 0.63) for e in (0, 0.8)):
        assert abs(draws.drawn_at(truth).shift - truth.shift) > 0.02
        weighted = trials.success_rates([truth.shift], ["power" if truth.effect else "type1_error"])
        own = draws.prob_null(truth, 0, trials.prior, 0, [0.025]) < 0.025
        assert_agrees(weighted.mean(), stats.sem(weighted.ravel()), own)


def test_with_no_score_the_variance_reduction_and_the_rates_are_exact():
    arms, history, shift_sd = (24, 6), (200, 50), 0.15
    design = {"n_treated": arms[0], "n_control": arms[1], "effect": 2}
    point = at_shift(counted_plan([history], design, prior={"shift_sd": shift_sd}), 0.0)
    u, level = 1 / (0.25 * 0.75), special.logit(0.25)
    grid = level + np.arange(-30, 30, 0.05)
    treated, control = (
        stats.binom.pmf(np.arange(n + 1)[:, None], n, special.expit(grid)) for n in arms
    )
    effects = grid[:, None] - grid
    informative, flat = (
        stats.norm.pdf(grid, level, np.sqrt(v)) for v in (u / 200 + shift_sd**2, u)
    )

    def variance(levels):
        joint = stats.norm.pdf(effects, 0, np.sqrt(4 * u)) * levels
        mass, first, second = (treated @ (joint * effects**k) @ control.T for k in range(3))
        return second / mass - (first / mass) ** 2

    reduction = exact_rate(1 - variance(informative + flat) / variance(flat), 0.25, 0.25)
    succeeds = exact_decisions(arms, *history, shift_sd) > 0.975
    power = exact_rate(succeeds, special.expit(level + 2), 0.25)
    assert (point.variance_reduction, point.power) == pytest.approx((reduction, power), abs=1e-5)
    assert point.power_se == pytest.approx(0, abs=1e-12)


@pytest.mark.parametrize("maximiser", [maximise, maximise_simulated])
def test_a_fit_that_does_not_converge_says_so(maximiser):
    x = np.array([[1.0, 1, 0], [1, 0, 0]])
    data = GroupedData(BINOMIAL, x, np.full((1, 2), 20.0), np.array([[5.0, 9]]))
    with pytest.raises(ConvergenceError, match="did not converge"):
        maximiser(data, NormalPrior(np.zeros(3), 1e-8 * np.eye(3)), np.array([1e7, 0, 0]))
