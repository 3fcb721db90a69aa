import json

import numpy as np
import pytest
from scipy import special

from procova_core import InputError, example, load_plan
from procova_core.design.characteristics import at_shift
from procova_core.endpoints.binary.effects import EffectInRates
from procova_core.plan.examples import on_history
from procova_core.plan.fingerprint import fingerprint
from tests.endpoints.binary.oracle import HISTORY, binary_plan, prior
from tests.samples import ROOT, reference_plan

RATE = HISTORY.outcome.mean()


def rate_in_rows(effect):
    centre, (level, _, slope), _ = prior()
    return special.expit(level + slope * (HISTORY.score - centre) + effect).mean()


def test_each_form_of_the_effect_gives_the_same_trial():
    plan = binary_plan(design={"effect": {"treated_rate": 0.5}})
    effect, own = plan.design.effect, EffectInRates.of(plan.history.summary, plan.design.effect)
    assert rate_in_rows(effect) == pytest.approx(0.5, abs=1e-4)
    assert 1 < own.marginal_odds_ratio < own.odds_ratio
    for form in ({"risk_difference": 0.5 - RATE}, {"odds_ratio": np.exp(effect)}):
        assert plan.replace(design={"effect": form}).design.effect == pytest.approx(effect)


@pytest.mark.parametrize("direction, side", [("higher", -1), ("lower", 1)])
def test_a_margin_lies_on_the_bad_side_of_historys_rate(direction, side):
    plan = binary_plan(design={"direction": direction, "margin": {"risk_difference": 0.1}})
    assert rate_in_rows(plan.design.null_effect) == pytest.approx(RATE + side * 0.1, abs=1e-4)


@pytest.mark.parametrize(
    "blocks, words",
    [
        *(
            ({"prior": {key: 3}}, "for a continuous outcome")
            for key in ("nu0", "sigma0_sq", "variance_df")
        ),
        ({"prior": {"k": 1e4}}, "at most 100"),
        ({"simulation": {"source": "resample"}}, "has no source"),
        ({"design": {"effect": {"risk_difference": -0.6}}}, "Give a smaller one"),
        ({"design": {"effect": {"treated_rate": 45}}}, "design.effect.treated_rate"),
        ({"design": {"effect": 45}}, "log odds ratios"),
    ],
)
def test_refusals_say_why(blocks, words):
    with pytest.raises(InputError, match=words):
        binary_plan().replace(**blocks)


def test_a_continuous_plan_takes_no_rate():
    with pytest.raises(InputError, match="is a number for a continuous outcome"):
        reference_plan(design={"effect": {"odds_ratio": 2}})


def test_a_saved_plan_needs_no_rows_and_holds_none(tmp_path):
    HISTORY.to_csv(tmp_path / "h.csv", index=False)
    plan = binary_plan({"file": tmp_path / "h.csv"})
    plan = plan.replace(scenarios=[plan.as_scenario("Same")])
    plan.save(tmp_path / "plan.json")
    (tmp_path / "h.csv").unlink()
    opened, text = load_plan(tmp_path / "plan.json"), (tmp_path / "plan.json").read_text("utf-8")
    assert (opened.history.rows, opened.flags, opened.settings.scenarios) == (
        None,
        (),
        plan.settings.scenarios,
    )
    assert at_shift(opened, 0.3) == at_shift(plan, 0.3)
    groups = json.loads(text)["saved_history"]["summary"]["groups"]
    assert min(group["n"] for group in groups) >= 5
    assert "nu0" not in text


def test_the_released_binary_plan_opens_whole():
    path = ROOT / "tests" / "plans" / "format1_binary.json"
    plan = load_plan(path)
    assert (fingerprint(plan), plan.flags) == (fingerprint(example("indo")), ())
    assert fingerprint(plan) == "78E7-69F6-2394"
    assert plan.document(path.parent) == json.loads(path.read_text("utf-8"))
    assert (plan.history.summary.n, plan.history.summary.events) == (307, 52)


def test_other_data_keep_the_typed_rate_and_another_kind_of_outcome_resets_the_prior():
    plan, bare = binary_plan(design={"effect": {"treated_rate": 0.5}}), binary_plan({"score": None})
    moved = on_history(plan, bare.settings.history, bare.history, new_unit=False)
    assert moved.design.effect == pytest.approx(-special.logit(RATE))
    continuous = reference_plan(prior={"nu0": 3, "k": 500}, simulation={"source": "resample"})
    binary = on_history(continuous, plan.settings.history, plan.history, new_unit=True)
    back = on_history(binary, continuous.settings.history, continuous.history, new_unit=True)
    assert (binary.prior.k, binary.prior.k1, back.prior.k, back.prior.k1) == (1, 4, 100, 100)
