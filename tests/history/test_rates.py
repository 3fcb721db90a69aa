import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm
from scipy import special, stats
from sklearn.metrics import roc_auc_score
from statsmodels.stats.proportion import proportion_confint

from procova_core import InputError, inspect, score
from procova_core.endpoints.binary.calibration import calibration, wilson_interval
from tests.endpoints.binary.oracle import HISTORY, binary_plan, counted_plan, patients, prior

BINARY = {"outcome": "outcome", "endpoint": "binary"}
DESIGN = {"n_treated": 50, "n_control": 50, "effect": 1}


def test_the_fit_matches_statsmodels():
    found, (centre, mean, variances) = inspect(HISTORY, score="score", **BINARY), prior()
    wanted = (
        centre,
        mean[0],
        mean[2],
        variances[1, 0],
        roc_auc_score(HISTORY.outcome, HISTORY.score),
    )
    assert (
        found.score_centre,
        found.beta0,
        found.beta2,
        found.residual_variance,
        found.auc,
    ) == pytest.approx(wanted, rel=1e-7)
    reversed_score = inspect(HISTORY.assign(score=-HISTORY.score), score="score", **BINARY)
    assert reversed_score.auc == found.auc
    n, events, expected = calibration(binary_plan().history.summary)
    assert (n.sum(), events.sum()) == (400, found.events)
    assert expected.sum() == pytest.approx(found.events, rel=1e-3)
    assert np.array(wilson_interval(events, n)) == pytest.approx(
        np.array(proportion_confint(events, n, method="wilson"))
    )


@pytest.mark.parametrize(
    "no, yes, event",
    [
        ("No", "Yes", "yes"),
        (1, 2, 2),
        (1, 0, 0),
        (False, True, True),
        ("0.0", "1.0", 1),
        ("alive", "died", "died"),
    ],
)
def test_any_two_values_will_do(no, yes, event, tmp_path):
    coded = HISTORY.assign(outcome=HISTORY.outcome.map({0: no, 1: yes}).astype(object))
    pd.concat([coded, pd.DataFrame({"outcome": ["NA", None], "score": [0.3, 1]})]).to_csv(
        tmp_path / "h.csv", index=False
    )
    found = inspect(tmp_path / "h.csv", score="score", event=event, **BINARY)
    assert (found.events, found.n, found.n_excluded) == (HISTORY.outcome.sum(), 400, 2)


@pytest.mark.parametrize(
    "frame, keys, words",
    [
        (HISTORY, {"endpoint": "continuous"}, 'Set "endpoint" to "binary"'),
        (HISTORY.replace({"outcome": {0: "N", 1: "Y"}}), {}, "Say which is the event"),
        (HISTORY.assign(outcome=np.arange(400) % 3), {}, "a binary one has two values"),
        (HISTORY.replace({"outcome": {0: np.nan}}), {}, "empty means no event"),
        (
            HISTORY.assign(outcome=np.arange(400) % 45 == 0),
            {"event": True},
            "9 patients with the event",
        ),
        (HISTORY.assign(outcome=(HISTORY.score > 0) * 1), {}, "The score separates"),
        (HISTORY, {"score_is_probability": True}, "not between 0 and 1 in rows"),
        (HISTORY, {"recalibrate": True}, "for a continuous outcome"),
    ],
)
def test_refusals_say_why(frame, keys, words):
    with pytest.raises(InputError, match=words):
        inspect(frame, **BINARY | {"score": "score"} | keys)


def test_a_probability_enters_as_its_logit_in_history_and_in_new_patients():
    plan = binary_plan(
        {"file": HISTORY.assign(score=special.expit(HISTORY.score)), "score_is_probability": True}
    )
    assert plan.history.summary.beta2 == pytest.approx(prior()[1][2])
    assert score(
        plan, pd.DataFrame({"score": [0.5, 0.75]})
    ).to_frame().score.tolist() == pytest.approx([0, np.log(3)])


@pytest.mark.parametrize("formula, cut, wanted", [("at_least", 2, 30), ("at_most", -1, 30)])
def test_a_responder_includes_the_cut_off_and_a_missing_value_is_none(formula, cut, wanted):
    frame = pd.DataFrame({"before": 3.1, "after": [5.1, 2.1, 3.6, np.nan] * 30})
    derive = {"change": {"change": ["after", "before"]}, "outcome": {formula: ["change", cut]}}
    found = inspect(frame, derive=derive, **BINARY)
    assert (found.events, found.n, found.auc) == (wanted, 90, None)


def test_a_fitted_score_is_out_of_fold_and_noise_gives_none():
    noise = pd.DataFrame(np.random.default_rng(1).normal(size=(400, 4)), columns=list("abcd"))
    frame = pd.concat([HISTORY, noise], axis=1)
    real = inspect(frame, covariates=["score", *"abcd"], **BINARY)
    assert 0.6 < real.auc < roc_auc_score(HISTORY.outcome, HISTORY.score)
    none = inspect(frame, covariates=list("abcd"), **BINARY)
    assert (none.auc, none.beta2) == (None, 0)
    assert "no signal" in none.warnings[0]


def test_a_curved_score_and_few_events_are_warned_of():
    curved = patients(2000, -2, 0)
    curved["outcome"] = (
        np.random.default_rng(1).random(2000) < special.expit(curved.score**2 - 2)
    ) * 1
    assert any("stray" in w for w in inspect(curved, score="score", **BINARY).warnings)
    assert any("Only" in w for w in inspect(HISTORY[:60], score="score", **BINARY).warnings)
    assert inspect(HISTORY, score="score", **BINARY).warnings == ()


@pytest.mark.parametrize("header", ["Trial,N,Responders\n", "study,n,events\n", ""])
def test_a_table_of_counts_equals_its_rows(header):
    counted = inspect(
        summaries={"table": f"{header}A,120,31\nB,80,0\nC,200,60"},
        outcome="y",
    )
    outcome = np.concatenate([np.arange(n) < e for n, e in ((120, 31), (80, 0), (200, 60))]) * 1
    rows = inspect(
        pd.DataFrame({"outcome": outcome, "s": np.repeat(list("ABC"), [120, 80, 200])}),
        study="s",
        **BINARY,
    )
    assert counted.beta0 == rows.beta0
    assert counted.next_study["level"] == pytest.approx(rows.next_study["level"], rel=1e-6)


def test_a_percentage_is_not_taken_for_a_count():
    with pytest.raises(InputError, match="percentage"):
        inspect(summaries={"table": "study,n,Responders (%)\nA,120,31\nB,80,20"}, outcome="y")


def test_a_study_with_many_events_gets_its_own_fit():
    studies = [
        patients(3000, level, slope, at).assign(s=f"S{at}")
        for at, (level, slope) in enumerate([(-1, 0.4), (0, 1), (-0.4, 0.7)])
    ]
    found = inspect(pd.concat(studies), score="score", study="s", **BINARY)
    for frame, own in zip(studies, found.studies["each"], strict=True):
        offset = found.beta2 * (frame.score - found.score_centre)
        level = sm.Logit(frame.outcome, np.ones(3000), offset=offset).fit(disp=0)
        assert (own["beta0"], own["beta0_se"]) == pytest.approx(
            (level.params.iloc[0], level.bse.iloc[0]), abs=1e-3
        )
        line = sm.Logit(frame.outcome, sm.add_constant(frame.score)).fit(disp=0)
        assert own["slope"] == pytest.approx(line.params.iloc[1], abs=line.bse.iloc[1] / 2)


@pytest.mark.parametrize(
    "seed, level, spread, n, count",
    [(0, -3, 0, 20, 30), (1, -2.5, 0.6, 40, 12), (2, -1, 0.4, 100, 5)],
)
def test_sparse_studies_predict_the_next_as_the_exact_binomial_model_does(
    seed, level, spread, n, count
):
    rng = np.random.default_rng(seed)
    events = rng.binomial(n, special.expit(rng.normal(level, spread, count)))
    plan = counted_plan([(n, e) for e in events], DESIGN)
    mu, tau = np.meshgrid(np.linspace(level - 3, level + 3, 121), np.linspace(0.01, 3, 100))
    z, weights = np.polynomial.hermite_e.hermegauss(60)
    p = special.expit(mu[..., None] + tau[..., None] * z)
    log = sum(np.log((p**e * (1 - p) ** (n - e)) @ weights) for e in events)
    posterior = special.softmax(
        log + stats.norm.logpdf(tau, 0, 0.25 * plan.history.summary.residual_sd)
    )
    mean = np.sum(posterior * mu)
    sd = np.sqrt(np.sum(posterior * (tau**2 + (mu - mean) ** 2)))
    assert plan.next_study.level.mean == pytest.approx(mean, abs=0.3 * sd)
    assert plan.next_study.level.sd == pytest.approx(sd, rel=0.15)
