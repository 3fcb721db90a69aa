import json

import pytest

from procova_core import InputError, evaluate, load_plan
from procova_core.planning.examples import example, on_history
from procova_core.planning.settings import FORMAT
from tests.samples import HISTORY, ROOT, plan_on, reference_plan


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
        assert opened == saved
    assert evaluate(alone).curve == evaluate(with_data).curve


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
    old, new = example("opt")[0].replace(prior={"alpha2": 9, "sigma0_sq": 2}), reference_plan()
    plan = on_history(old, new.settings.history, new.history, new_unit=True)
    assert (plan.prior.shift_sd, plan.prior.sigma0_sq, plan.targets.shift_range) == (None,) * 3
    assert (plan.design.effect, plan.prior.alpha2, plan.design.n_treated) == (-2.6, 9, 80)
