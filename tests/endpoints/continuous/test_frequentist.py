import numpy as np
import pytest
import statsmodels.api as sm
from statsmodels.stats.power import TTestIndPower

from procova_core.endpoints.continuous import frequentist
from procova_core.endpoints.continuous.sufficient import TrialStatistics
from procova_core.endpoints.interface.fit import Arm
from tests import oracle
from tests.samples import FACTS


@pytest.mark.parametrize("n_treated, n_control", [(3, 3), (40, 17)])
def test_estimates_and_errors_match_statsmodels(n_treated, n_control):
    rng = np.random.default_rng(3)
    treated = np.repeat([True, False], [n_treated, n_control])
    score = rng.normal(10, 3, len(treated))
    outcome = score + treated + rng.normal(size=len(treated)) * (1 + 2 * treated)
    arms = [Arm(outcome[rows], score[rows]) for rows in (treated, ~treated)]
    trial = TrialStatistics.of(*arms)
    adjusted = sm.OLS(outcome, sm.add_constant(np.column_stack([treated, score])))
    for test, fit in [
        (frequentist.procova_test(trial), adjusted.fit()),
        (frequentist.procova_hc3(*arms, trial), adjusted.fit(cov_type="HC3")),
        (frequentist.unadjusted_test(trial), sm.OLS(outcome, sm.add_constant(1.0 * treated)).fit()),
    ]:
        assert (test.estimate, test.se) == pytest.approx((fit.params[1], fit.bse[1]))
        assert test.df == fit.df_resid


def test_unadjusted_power_matches_statsmodels_and_is_near_postcards_approximation():
    expected = TTestIndPower().power(0.6, 30, 0.025, ratio=2, alternative="larger")
    assert frequentist.unadjusted_power(30, 60, 0.6, 0.025) == pytest.approx(expected)
    power = frequentist.unadjusted_power(133, 67, 0.5 / np.sqrt(6), 0.025)
    assert power == pytest.approx(0.2723615, abs=0.002)


@pytest.mark.parametrize("n_treated, n_control, effect", [(3, 3, 15), (13, 8, 6)])
def test_procova_power_matches_patient_rows(n_treated, n_control, effect):
    design = {"n_treated": n_treated, "n_control": n_control, "direction": "higher"}
    trials = oracle.simulate(FACTS, design, {}, effect=effect, trials=40_000)
    distance = effect / np.sqrt(FACTS["variance"])
    power = frequentist.procova_power(n_treated, n_control, distance, 0.025)
    oracle.assert_agrees(power, trials["procova"])


@pytest.mark.parametrize("n", [3, 50, 1_000_000])
def test_power_runs_from_0_through_the_level_to_1(n):
    powers = [frequentist.procova_power(n, n, distance, 0.025) for distance in (-1e4, 0, 1e4)]
    assert powers == pytest.approx([0, 0.025, 1], abs=1e-7)
