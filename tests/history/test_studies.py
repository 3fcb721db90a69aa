import numpy as np
import pytest
from scipy import stats
from statsmodels.stats.meta_analysis import combine_effects

from procova_core.core.errors import InputError
from procova_core.history.controls import History
from procova_core.history.score.applying import leave_out, score_patients
from procova_core.history.studies import BetweenStudies
from tests.history.histories import history_of, patients, source_of, table_of, warnings_of


def sites(n=120, shifts=(0, 3, -2, 1)):
    frame, site = patients(n, slope=0.6), np.arange(n) % len(shifts)
    return frame.assign(y=frame.y + np.array(shifts)[site], s=[f"S{code}" for code in site])


def test_studies_match_scipy_and_statsmodels():
    frame = sites()
    history = history_of(frame, study="s")
    studies = history.record.studies
    for study, (name, own) in zip(studies.each, frame.groupby("s"), strict=True):
        line, difference = stats.linregress(own.m, own.y), own.y - own.m
        residuals = own.y - line.intercept - line.slope * own.m
        assert (study.name, study.n) == (name, len(own))
        assert (study.beta0, study.beta0_se, study.slope, study.residual_sd) == pytest.approx(
            (difference.mean(), difference.sem(), line.slope, residuals.std(ddof=2))
        )
        interval = stats.ttest_1samp(difference, 0).confidence_interval()
        assert study.beta0_interval == pytest.approx(tuple(interval))
    differences = (frame.y - frame.m).groupby(frame.s)
    meta = combine_effects(
        differences.mean().to_numpy(), differences.sem().to_numpy() ** 2, "iterated", atol=1e-12
    )
    between = studies.between
    assert (between.sd**2, between.mean, between.mean_se) == pytest.approx(
        (meta.tau2, meta.mean_effect_re, meta.sd_eff_w_re)
    )
    assert "studies_differ" in warnings_of(history)


@pytest.mark.parametrize("unit", [1e-6, 1, 1e9])
def test_interval_has_the_closed_form_when_errors_are_equal(unit):
    estimates = np.array([0.0, 2, 5, -3, 1])
    between = BetweenStudies.of(unit * estimates, np.full(5, unit * 0.5))
    expected = np.sqrt(5 * estimates.var() / stats.chi2.ppf([0.975, 0.025], 4) - 0.25)
    assert [between.sd_lower / unit, between.sd_upper / unit] == pytest.approx(expected)


def test_interval_covers_the_true_sd():
    rng, errors = np.random.default_rng(0), np.linspace(0.3, 1.2, 6)
    fits = [BetweenStudies.of(rng.normal(0, np.hypot(errors, 1)), errors) for _ in range(400)]
    assert np.mean([f.sd_lower <= 1 <= f.sd_upper for f in fits]) == pytest.approx(0.95, abs=0.03)


def test_tiny_studies_are_used_but_not_described():
    history = history_of(patients(30).assign(s=["A"] * 26 + ["B"] * 4), study="s")
    studies = history.record.studies
    assert (history.summary.n, len(studies.each), studies.n_too_small) == (30, 1, 1)
    assert studies.between is None
    assert "small_studies" in warnings_of(history)


@pytest.mark.parametrize("settings", [{}, {"covariates": ["m"]}])
def test_leaving_out_equals_never_having_had_the_study(settings):
    frame = sites(56)
    settings = settings | {"study": "s", "recalibrate": True}
    summary, others, seen, score = leave_out(history_of(frame, **settings), "S1")
    outcome = seen.outcome
    rest, own = history_of(frame[frame.s != "S1"], **settings), frame[frame.s == "S1"]
    assert (summary, others) == (rest.summary, rest.record.studies)
    assert outcome == pytest.approx(own.y.to_numpy())
    assert score == pytest.approx(score_patients(table_of(own), source_of(**settings), rest.record))


def test_leaving_out_explains_what_it_needs():
    history = history_of(patients(30).assign(s=["A"] * 24 + ["B"] * 6), study="s")
    for broken, study, message in (
        (history, "A", "has 6 patients"),
        (history, "C", "No study is called"),
        (History(history.record), "B", "Supply"),
        (history_of(patients()), "A", "needs studies"),
    ):
        with pytest.raises(InputError, match=message):
            leave_out(broken, study)
