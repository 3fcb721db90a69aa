import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import integrate, stats

from procova_core.endpoints.continuous.posterior import MixtureUpdate
from procova_core.endpoints.continuous.prior import pooled_basis, resolve_prior
from procova_core.endpoints.continuous.settings import ContinuousPriorSettings
from procova_core.endpoints.continuous.sufficient import TrialStatistics
from procova_core.endpoints.continuous.summary import LinearSummary
from procova_core.endpoints.interface.fit import Arm
from procova_core.engines.student import fast_t_cdf
from tests import oracle
from tests.samples import EXPECTED, FACTS, HISTORY, REFERENCE

SUMMARY = LinearSummary.of(HISTORY.outcome.to_numpy(), HISTORY.score.to_numpy())


def posterior_of(outcome, score, treated, prior):
    arms = (Arm(outcome[rows], score[rows]) for rows in (treated, ~treated))
    mixture = resolve_prior(
        ContinuousPriorSettings(**prior), SUMMARY, pooled_basis(SUMMARY, len(outcome))
    )
    return MixtureUpdate.of(mixture, TrialStatistics.of(*arms)).posterior()


@pytest.mark.parametrize("case", EXPECTED["analyses"], ids=lambda case: case["trial"])
def test_matches_the_papers_formulas(case):
    trial = pd.read_csv(REFERENCE / case["trial"])
    rows = trial.outcome.to_numpy(), trial.score.to_numpy(), (trial.arm == "active").to_numpy()
    posterior = posterior_of(*rows, case["plan"]["prior"])
    found = {
        "log_bayes_factor": posterior.log_bayes_factor,
        "informative_weight": posterior.informative_weight,
        "effect_mean": posterior.mean,
        "effect_sd": np.sqrt(posterior.variance),
        "effect_lower": posterior.quantile(0.025),
        "effect_upper": posterior.quantile(0.975),
        "prob_positive": 1 - posterior.cdf(0),
    }
    for name, value in found.items():
        assert value == pytest.approx(case["expected"][name], rel=1e-6, abs=0), name
    grid = np.linspace(-15, 25, 4001)
    assert integrate.trapezoid(grid * posterior.density(grid), grid) == pytest.approx(
        posterior.mean
    )


def powers_of_ten(low, high):
    return st.floats(low, high).map(lambda exponent: 10**exponent)


@settings(derandomize=True, max_examples=60, deadline=None, database=None)
@given(
    prior=st.fixed_dictionaries(
        {key: powers_of_ten(-4, 4) for key in ("k0", "k1", "k2", "k", "k_slope", "sigma0_sq")}
        | {key: powers_of_ten(-1, 3) for key in ("nu0", "variance_df", "alpha1", "alpha2")}
    ),
    arms=st.tuples(st.integers(3, 40), st.integers(3, 40)),
    shift=st.floats(-20, 20),
)
def test_matches_the_textbook_update_at_any_setting(prior, arms, shift):
    treated = np.repeat([1.0, 0.0], arms)
    outcome, score = oracle.normal_rows(FACTS)(np.random.default_rng(1), (1, sum(arms)), treated)
    parts = oracle.components(FACTS, prior, sum(arms))
    expected = oracle.fit(outcome + shift, score, treated, parts, {"direction": "higher"})
    posterior = posterior_of(outcome[0] + shift, score[0], treated == 1, prior)
    assert posterior.mean == pytest.approx(expected["bias"][0], rel=1e-6, abs=1e-9)
    assert posterior.informative_weight == pytest.approx(
        expected["informative_weight"][0], abs=1e-7
    )


def test_a_trial_whose_scores_are_all_equal_has_the_limit_of_nearly_equal_ones():
    rng = np.random.default_rng(2)
    outcome, treated = rng.normal(20, 6, 8), np.arange(8) < 4
    equal = posterior_of(outcome, np.full(8, 20.1), treated, {})
    nearly = posterior_of(outcome, 20.1 + 1e-7 * rng.normal(size=8), treated, {})
    assert equal.mean == pytest.approx(nearly.mean, rel=1e-5)
    assert equal.variance == pytest.approx(nearly.variance, rel=1e-5)


@pytest.mark.parametrize("df", [6.001, 30, 1e9])
def test_the_tabled_t_cdf_is_within_a_millionth(df):
    t = np.concatenate([np.linspace(-12, 12, 20_001), [-1e300, 1e300]])
    assert np.abs(fast_t_cdf(t, df) - stats.t.cdf(t, df)).max() < 1e-6
