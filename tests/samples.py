"""The simulated reference data, and plans made from it."""

import json
import shutil
from pathlib import Path

import pandas as pd

from procova_core.plan.examples import example
from procova_core.plan.fingerprint import fingerprint
from procova_core.plan.opening import load_plan
from tests import oracle

ROOT = Path(__file__).resolve().parents[1]
REFERENCE = ROOT / "tests" / "reference"
EXPECTED = json.loads((REFERENCE / "expected.json").read_text())
HISTORY = pd.read_csv(REFERENCE / "history.csv")
FACTS = oracle.history_facts(HISTORY.outcome.to_numpy(), HISTORY.score.to_numpy())
STUDIES = pd.read_csv(REFERENCE / "studies.csv")
LEARNT = {"prior": {"basis": "studies", "shift_sd": None}, "targets": {"power_in": "new_study"}}


def plan_document(**blocks):
    """50 an arm, effect 3 and no allowance for shift, with the given keys changed."""
    document = {
        "format": 1,
        "history": {"file": str(REFERENCE / "history.csv"), "outcome": "outcome", "score": "score"},
        "design": {"n_treated": 50, "n_control": 50, "effect": 3.0, "direction": "higher"},
        "prior": {"shift_sd": 0},
    }
    for name, block in blocks.items():
        document[name] = document.get(name, {}) | block if isinstance(block, dict) else block
    return document


def reference_plan(**blocks):
    return load_plan(plan_document(**blocks))


def plan_on(frame, folder, history=None, **blocks):
    """The same plan on other rows."""
    path = folder / f"history{len(list(folder.iterdir()))}.csv"
    frame.to_csv(path, index=False)
    return reference_plan(history={"file": str(path)} | (history or {}), **blocks)


def studies_plan(**blocks):
    """On the simulated studies, with the learnt prior and the target power in a new study."""
    history = {"file": str(REFERENCE / "studies.csv"), "study": "study"}
    return reference_plan(history=history, **LEARNT).replace(**blocks)


def pooled_example(name, **blocks):
    """An example under the paper's prior, with the between-study SD as its shift SD."""
    shift_sd, reach = {"opt": (0.094, 0.19), "simulated": (0.8, 1.6)}[name]
    pooled = example(name)[0].replace(
        prior={"basis": "pooled", "shift_sd": shift_sd},
        targets={"power_in": "no_shift", "shift_range": reach},
    )
    return pooled.replace(**blocks)


def patient_level(plan, facts=FACTS, **options):
    return oracle.simulate(facts, plan.design.to_dict(), plan.prior.to_dict(), **options)


def released_plan(name, fingerprint_then, folder):
    """Open a plan with its data, after a check that it is saved again whole without them."""
    path = ROOT / "tests" / "plans" / f"{name}.json"
    # With its data it is fitted again, and the last digits depend on the machine.
    alone, plan = load_plan(shutil.copy(path, folder)), load_plan(path)
    assert alone.history.rows is None and plan.history.rows is not None and not plan.flags
    saved, again = json.loads(path.read_text("utf-8")), alone.document(folder)
    assert again == saved
    assert fingerprint(alone) == fingerprint(plan) == fingerprint_then
    return plan
