import json

import pytest

from procova_core import InputError, evaluate, load_plan, verdict
from procova_core.endpoints.continuous.settings import ContinuousSettings
from procova_core.plan.examples import on_history
from procova_core.settings.blocks import FORMAT
from procova_core.settings.trial import Design
from tests.samples import HISTORY, ROOT, plan_on, pooled_example, reference_plan


@pytest.mark.parametrize("version", range(1, FORMAT + 1))
def test_a_saved_plan_of_each_format_opens_whole(version, tmp_path):
    original = ROOT / "tests" / "plans" / f"format{version}.json"
    saved = json.loads(original.read_text("utf-8"))
    (tmp_path / "plan.json").write_bytes(original.read_bytes())
    alone, with_data = load_plan(tmp_path / "plan.json"), load_plan(original)
    assert alone.history.rows is None
    assert with_data.history.rows is not None
    for plan in (alone, with_data):
        opened = plan.to_dict()
        opened["history"]["file"] = saved["history"]["file"]
        if plan is with_data:
            # The data add a seal and what learning needs, and nothing else.
            assert opened["saved_history"].pop("seal")
            for study in opened["saved_history"]["studies"]["each"]:
                assert study.pop("slope_se") > 0
        assert opened == saved
    assert evaluate(alone).curve == evaluate(with_data).curve


def test_a_released_plan_without_its_data_says_which_file_learning_needs(tmp_path):
    original = ROOT / "tests" / "plans" / "format1.json"
    (tmp_path / "plan.json").write_bytes(original.read_bytes())
    alone = load_plan(tmp_path / "plan.json")
    result = evaluate(alone)
    assert (result.new_study, result.history["next_study"]) == (None, None)
    assert 'Supply "simulated_studies.csv"' in " ".join(result.warnings)
    assert {"no_forecast", "no_backtest"} <= {reason.code for reason in verdict(alone).reasons}
    for change in ({"prior": {"basis": "studies"}}, {"targets": {"power_in": "new_study"}}):
        with pytest.raises(InputError, match=r"Supply .simulated_studies\.csv"):
            alone.replace(**change)

    learnt = load_plan(original).replace(prior={"basis": "studies"})
    (tmp_path / "plan.json").write_text(learnt.to_json().replace('.csv",', '.gone",', 1), "utf-8")
    again = load_plan(tmp_path / "plan.json")
    assert again.history.rows is None
    assert evaluate(again).new_study == evaluate(learnt).new_study


def test_a_released_plan_keeps_its_numbers():
    """The figures are those that version 1.0.0 printed, but for its solver's error.

    It printed 0.93030262 for the power and 0.81296776 for assurance. Those two are replaced by what
    bisection on the exact posterior gives for the same draws.
    """
    result = evaluate(load_plan(ROOT / "tests" / "plans" / "format1.json"))
    found = [result.no_shift.power, result.worst_case_any_shift.type1_error]
    found += [
        result.comparators.procova.power,
        result.assurance.assurance,
        result.prior["ess"]["elir"],
    ]
    assert found == pytest.approx(
        [0.93030013, 0.37493027, 0.7904095, 0.81296618, 5.15866947], rel=1e-6
    )


def test_without_its_data_a_plan_says_what_to_supply_and_holds_no_row(tmp_path):
    plan_on(HISTORY, tmp_path).save(tmp_path / "plan.json")
    text = (tmp_path / "plan.json").read_text("utf-8")
    assert json.loads(text)["history"]["file"] == "history0.csv"
    assert not any(f" {value}," in text for value in HISTORY.outcome)
    (tmp_path / "history0.csv").unlink()
    plan = load_plan(tmp_path / "plan.json")
    assert evaluate(plan).curve == evaluate(reference_plan()).curve
    with pytest.raises(InputError, match=r"Supply .history0\.csv"):
        evaluate(plan.replace(simulation={"source": "resample"}))
    (tmp_path / "plan.json").write_text(text.replace('"score": "score"', '"score": "x"'), "utf-8")
    with pytest.raises(InputError, match="changed after its summary was saved"):
        load_plan(tmp_path / "plan.json")


def test_a_changed_file_is_flagged_and_changes_no_number(tmp_path):
    plan_on(HISTORY, tmp_path).save(tmp_path / "plan.json")
    HISTORY[:100].to_csv(tmp_path / "history0.csv", index=False)
    result = evaluate(load_plan(tmp_path / "plan.json"))
    assert "checksum" in result.warnings[0]
    assert result.history["n"] == 300


def test_new_data_reset_what_depends_on_the_unit_and_keep_the_rest():
    old, new = pooled_example("opt", prior={"alpha2": 9, "sigma0_sq": 2}), reference_plan()
    plan = on_history(old, new.settings.history, new.history, new_unit=True)
    assert (plan.prior.shift_sd, plan.prior.sigma0_sq, plan.targets.shift_range) == (None,) * 3
    assert (plan.prior.basis, plan.targets.power_in) == ("studies", "new_study")
    assert (plan.design.effect, plan.prior.alpha2, plan.design.n_control) == (-2.6, 9, 100)
    assert plan.settings.placeholders == ("direction", "effect")


def test_a_key_that_a_later_version_adds_leaves_a_saved_plan_as_it_was():
    class LaterDesign(Design):
        blinded: bool = True

    class LaterSettings(ContinuousSettings):
        design: LaterDesign

    saved = json.loads((ROOT / "tests" / "plans" / "format1.json").read_text("utf-8"))
    del saved["saved_history"]
    later = LaterSettings.from_dict(saved)
    assert later.to_saved()["design"] == saved["design"]
    assert later.replace(design={"blinded": False}).to_saved()["design"]["blinded"] is False
