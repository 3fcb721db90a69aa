import numpy as np
import pandas as pd
import pytest

from procova_core import inspect
from procova_core.endpoints.continuous.checks.study_rows import predictive
from procova_core.history.next_study import Predictive
from tests import oracle
from tests.samples import STUDIES


def inspected(frame, folder, **options):
    frame.to_csv(folder / "studies.csv", index=False)
    return inspect(folder / "studies.csv", outcome="outcome", score="score", **options)


@pytest.mark.parametrize("seed", range(8))
def test_the_quadrature_matches_a_grid_over_the_mean_and_tau(seed):
    rng = np.random.default_rng(seed)
    count, unit = rng.integers(1, 30), 10.0 ** rng.integers(-6, 7)
    errors = rng.uniform(0.3, 1.5, count)
    estimates, scale = rng.normal(50, np.hypot(errors, rng.uniform(0, 3))), rng.uniform(0.3, 3)
    found = Predictive.of(unit * estimates, unit * errors, unit * scale)
    expected = predictive(estimates, errors, scale)
    assert (found.mean / unit, (found.sd / unit) ** 2) == pytest.approx(expected, rel=1e-5)


def test_with_one_study_the_prior_on_tau_alone_sets_the_spread():
    found = Predictive.of(np.array([3.0]), np.array([0.5]), 2.0)
    assert (found.mean, found.sd**2) == pytest.approx((3, 0.5**2 + 2 * 2.0**2))


def test_many_precise_studies_overrule_a_prior_that_is_far_too_narrow():
    estimates = np.random.default_rng(1).normal(0, 1, 1000)
    found = Predictive.of(estimates, np.full(1000, 1e-3), 0.25)
    # The mode of the posterior of τ², when the studies' own errors are negligible.
    roots = np.roots([1 / 0.25**2, 999, -999 * estimates.var(ddof=1)])
    assert found.sd**2 == pytest.approx(roots.max(), rel=0.005)


def test_new_studies_fall_in_the_likely_range_as_often_as_it_says():
    rng, errors, covered = np.random.default_rng(2), np.linspace(0.3, 1.2, 5), []
    for tau in np.abs(rng.normal(0, 1, 600)):
        low, high = Predictive.of(rng.normal(0, np.hypot(errors, tau)), errors, 1.0).likely
        covered.append(low < rng.normal(0, tau) < high)
    assert np.mean(covered) == pytest.approx(0.95, abs=0.025)


@pytest.mark.parametrize("study", ["study", "tiny", "mixed", None])
def test_only_studies_of_ten_are_learnt_from_or_else_the_whole_history(study, tmp_path):
    place = np.arange(len(STUDIES))
    frame = STUDIES.assign(tiny=place // 9, mixed=STUDIES.study.where(place >= 9, "few"))
    found = inspected(frame, tmp_path, study=study, heterogeneity=0.125)
    labels = frame[study] if study else 0 * place
    expected = oracle.study_facts(frame.outcome, frame.score, labels, 0.125)["learnt"]
    for name in ("level", "slope", "log_variance"):
        ours = found.next_study[name]
        assert (ours["mean"], ours["sd"] ** 2) == pytest.approx(expected[name], rel=1e-5)
    assert ("only one study" in " ".join(str(found).split())) == (study in ("tiny", None))


def test_a_study_with_one_score_or_one_outcome_gives_what_it_can(tmp_path):
    usual = inspected(STUDIES, tmp_path, study="study").next_study
    tied = pd.DataFrame({"outcome": 20.0, "score": 20.0, "study": ["tied"] * 12})
    flat = STUDIES[:15].assign(score=20.0, study="flat")
    found = inspected(pd.concat([STUDIES, tied, flat]), tmp_path, study="study").next_study
    assert found["studies"] == usual["studies"] + 2
    assert found["slope"]["mean"] == pytest.approx(usual["slope"]["mean"], abs=0.01)
    assert found["log_variance"]["mean"] == pytest.approx(usual["log_variance"]["mean"], abs=0.2)
