"""What every kind of outcome must do, and a toy kind that goes through the whole product."""

import re

import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm
from streamlit.testing.v1 import AppTest

import procova_core as procova
from procova_core.core.app_files import ROUTER
from procova_core.endpoints.count.checks import count_patients
from procova_core.endpoints.interface.fit import Arm
from procova_core.endpoints.kinds import KINDS
from procova_core.endpoints.survival.checks.against_rows import weibull_patients
from procova_core.engines.glm.family import GroupedData
from procova_core.engines.glm.newton import maximise_precisely, vague
from procova_core.engines.glm.poisson import POISSON
from procova_core.plan.fingerprint import fingerprint
from procova_core.ui.frame import ROUTES
from procova_core.ui.session.session import Session
from tests.endpoints.binary.oracle import patients
from tests.endpoints.toy import TOY, falls


def measurements(n, seed):
    rng = np.random.default_rng(seed)
    score = rng.normal(size=n)
    return pd.DataFrame({"outcome": score + rng.normal(size=n), "score": score})


def times(n, seed):
    return weibull_patients(n, seed)[["months", "score", "died"]]


KEYS = {"survival": {"status": "died"}, "count": {"exposure": "years"}}
# For each kind: simulated controls, and an effect that 60 an arm have middling power for.
SAMPLES = {
    "continuous": (measurements, 0.45),
    "binary": (lambda n, seed: patients(n, -0.5, 0.8, seed), 1.0),
    "survival": (times, 0.55),
    "count": (lambda n, seed: count_patients(n, seed)[["attacks", "score", "years"]], 0.4),
    "toy": (lambda n, seed: falls(n, seed=seed), 0.3),
}
OTHER_KINDS_WORDS = r"σ²|[Rr]esidual|HC3|ANCOVA|[Ll]og odds|[Oo]dds ratio|logistic|the event\b"


@pytest.fixture(autouse=True)
def _registered(monkeypatch):
    monkeypatch.setitem(KINDS, TOY.name, TOY)


def plan_of(kind, score="score"):
    sample, effect = SAMPLES[kind]
    rows = sample(600, 1).assign(study=np.arange(600) % 3)
    history = {"file": rows, "outcome": rows.columns[0], "score": score, "study": "study"}
    design = {"n_treated": 60, "n_control": 60, "effect": effect, "direction": "higher"}
    blocks = {
        "history": history | {"endpoint": kind} | KEYS.get(kind, {}),
        "design": design,
        "prior": {"shift_sd": 0.1},
    }
    return procova.load_plan(blocks | {"simulation": {"shifts": [-0.2, 0, 0.2]}})


def test_every_kind_in_the_registry_has_a_sample():
    assert set(SAMPLES) == set(KINDS)


@pytest.mark.parametrize("kind", SAMPLES)
class TestEveryKind:
    def test_a_saved_plan_opens_with_its_fingerprint_and_its_figures(self, kind, tmp_path):
        plan = plan_of(kind)
        plan.save(tmp_path / "plan.json")
        again = procova.load_plan(tmp_path / "plan.json")
        assert again.kind is KINDS[kind] and fingerprint(again) == fingerprint(plan)
        assert procova.evaluate(again).curve == procova.evaluate(plan).curve

    def test_without_borrowing_the_level_is_nominal_and_borrowing_trades_it_for_power(self, kind):
        plan = plan_of(kind)
        trials, kinds = plan.endpoint.like_history(), ["type1_error", "power"]
        procova_test = trials.comparator("procova", 0.025)
        flat = plan.with_flat_prior().endpoint.like_history().success_rates([0.0], kinds)
        assert [flat[0].mean(), procova_test.type1_error] == pytest.approx([0.025] * 2, abs=0.004)
        error, power = trials.success_rates([0.0, 0.2], kinds).mean(axis=-1)
        assert error[0] < 0.025 < error[1]
        assert power[0] > procova_test.power > trials.comparator("unadjusted", 0.025).power - 0.02

    def test_the_simulation_agrees_with_the_analysis_of_patient_rows(self, kind):
        plan, sample, below = plan_of(kind), SAMPLES[kind][0], []
        for seed in range(2, 32):
            rows = sample(120, seed).to_numpy(float)
            arms = (
                Arm(*r[:, :2].T, others=r[:, 2:] if kind in KEYS else None)
                for r in (rows[:60], rows[60:])
            )
            fit = plan.model.fit(*arms)
            below.append([fit.informative_weight, fit.effect.estimate])
        found = plan.endpoint.like_history().accuracy([0.0])
        simulated = [found[name].value[0] for name in ("informative_weight", "bias")]
        assert (
            np.abs(np.mean(below, axis=0) - simulated) < 4 * np.std(below, axis=0) / 30**0.5
        ).all()

    def test_every_method_of_the_endpoint_answers(self, kind):
        plan = plan_of(kind)
        endpoint = plan.endpoint
        others = [endpoint.new_study(), endpoint.left_out("0", 0.1).trials]
        others += [
            endpoint.changed({name: max(f.examples.values())})
            for name, f in endpoint.stress_factors.items()
        ]
        others += [endpoint.with_errors(shape, 0.1) for shape in endpoint.error_shapes]
        for trials in others:
            error, power = (
                trials.thinned(4).success_rates([0.0], ["type1_error", "power"]).mean(axis=(1, 2))
            )
            assert 0 <= error < power <= 1

    def test_a_plan_with_no_score_is_judged_and_stressed(self, kind):
        plan = plan_of(kind, score=None).with_analysis("procova")
        found = procova.verdict(plan)
        assert found.reasons and "score" not in " ".join(r.message for r in found.reasons)
        assert len(procova.stress(plan).error_shapes) == len(plan.endpoint.error_shapes)

    def test_the_scale_keeps_the_order_of_shifts_and_has_all_its_words(self, kind):
        plan = plan_of(kind)
        assert abs(np.sign(np.diff(plan.scale.on_axis(np.linspace(-1, 1, 5)))).sum()) == 4
        assert all(
            text
            for name, text in plan.phrases._asdict().items()
            if name not in ("other_forms", "margin")
        )
        assert plan.history_view.fit_table().rows


def test_the_engine_fits_another_family_with_many_coefficients_as_statsmodels_does():
    rng = np.random.default_rng(3)
    x = np.column_stack([np.ones(200), np.arange(200) % 2, rng.normal(size=(200, 4))])
    counts = rng.poisson(np.exp(x @ [0.3, 0.5, 0.4, -0.2, 0, 0.1])).astype(float)
    mode = maximise_precisely(
        GroupedData(POISSON, x, np.ones((1, 200)), counts[None]), vague(6), np.zeros(6)
    )
    theirs = sm.GLM(counts, x, sm.families.Poisson()).fit(tol=1e-12)
    assert mode.beta[0] == pytest.approx(theirs.params, abs=1e-8)
    assert mode.covariance[0] == pytest.approx(theirs.cov_params(), abs=1e-8)


def test_a_toy_kind_goes_through_the_product_in_its_own_words(tmp_path):
    plan = plan_of("toy").replace(prior={"basis": "studies", "shift_sd": None})
    trial = pd.concat(
        [falls(60, 1.0, 2).assign(arm="active"), falls(60, 0.5, 3).assign(arm="control")]
    )
    recommended, analysis = (
        procova.recommend(plan),
        procova.analyze(plan, trial, arm="arm", treated="active"),
    )
    assert recommended.plan is not None and analysis.success
    procova.report(plan, tmp_path / "plan.html")
    analysis.report(tmp_path / "analysis.html")
    texts = [str(recommended), str(procova.verdict(plan)), str(analysis)]
    texts += [
        re.sub(r"<(script|style).*?</\1>", "", path.read_text("utf-8"), flags=re.S)
        for path in tmp_path.glob("*.html")
    ]
    assert "toy assumption" in "".join(texts) and "times the falls" in "".join(texts)

    app = AppTest.from_file(ROUTER, default_timeout=300)
    app.session_state["session"] = Session(plan, ())
    app.run()
    for route in ROUTES[:-1]:
        app.switch_page(f"../../pages/{route.path}.py").run()
        assert app.title[0].value == route.title and not app.exception
        texts += [
            each.value
            for each in (*app.markdown, *app.caption, *app.error, *app.warning, *app.info)
        ]
    assert re.findall(rf".{{0,60}}(?:{OTHER_KINDS_WORDS}).{{0,40}}", "\n".join(texts)) == []
