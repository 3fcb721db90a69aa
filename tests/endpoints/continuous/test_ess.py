import numpy as np
import pytest
from scipy import stats

from procova_core.endpoints.continuous.ess import prior_ess
from procova_core.engines.information import WeightedT, mixture_information, mixture_variance
from tests.samples import FACTS, reference_plan

NORMAL = 1e12


def test_matches_the_values_published_for_rbest():
    first = [WeightedT(0.5, 0, 2, NORMAL), WeightedT(0.5, 3, 4, NORMAL)]
    second = [WeightedT(0.2, 0, 2, NORMAL), WeightedT(0.8, 2, 2, NORMAL)]
    assert 100 * mixture_information(first) == pytest.approx(10.82796, rel=1e-5)
    assert 100 / mixture_variance(first) == pytest.approx(8.163265, rel=1e-6)
    assert 25 * mixture_information(second) == pytest.approx(5.404787, rel=1e-5)


@pytest.mark.parametrize("df", [0.001, 0.5, 3, 1e6])
@pytest.mark.parametrize("scale", [1e-8, 1, 1e9])
def test_a_single_t_has_its_known_fisher_information(df, scale):
    information = mixture_information([WeightedT(1, 1e9, scale, df)])
    assert information * scale**2 == pytest.approx((df + 1) / (df + 3), rel=1e-6)


def test_the_moment_ess_is_zero_with_a_reason_where_the_variance_is_infinite():
    ess = prior_ess(reference_plan().endpoint.prior.mixture, FACTS["variance"])
    assert (ess.moment, ess.moment_effect) == (0, 0)
    assert "nu0" in ess.moment_note


def test_the_moment_ess_follows_from_the_variance_of_the_mixture():
    ess = prior_ess(reference_plan(prior={"nu0": 3}).endpoint.prior.mixture, FACTS["variance"])
    sd = np.sqrt(FACTS["variance"])
    parts = [stats.t(298, FACTS["beta0"], sd / np.sqrt(300)), stats.t(3, 0, 10 * sd)]
    variance = np.mean([p.moment(2) for p in parts]) - np.mean([p.mean() for p in parts]) ** 2
    assert ess.moment == pytest.approx(sd**2 / variance)
    assert ess.moment_effect == pytest.approx(4 / (50 * 298 / 296 + 50 * 3))
    assert ess.moment_note is None


def test_the_prior_ess_uses_no_random_numbers(monkeypatch):
    expected = prior_ess(reference_plan().endpoint.prior.mixture, FACTS["variance"])
    mixture = reference_plan(simulation={"seed": 99}).endpoint.prior.mixture
    monkeypatch.setattr(np, "random", None)
    assert prior_ess(mixture, FACTS["variance"]) == expected
