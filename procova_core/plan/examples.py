"""The built-in examples, and a first plan for a user's own history."""

import hashlib
from functools import cache
from typing import Any

from procova_core.core.app_files import ASSETS
from procova_core.core.checked import set_values
from procova_core.endpoints.kinds import kind_of
from procova_core.files import DataTable, read_table
from procova_core.history.controls import History, HistoryRecord, build_history
from procova_core.history.source import HistorySource
from procova_core.plan.blocks import plan_settings
from procova_core.plan.opening import read_uploaded_plan
from procova_core.plan.plan import Plan
from procova_core.settings.trial import Design

EXAMPLES = {
    "simulated": "Six studies (simulated): borrowing pays",
    "spondylitis": "Eight spondylitis trials (real responders): borrowing pays with no score",
    "opt": "OPT trial (real): the score gives nearly all of the gain",
    "opt_visits": "OPT trial with two visits (real): some who dropped out still count",
    "indo": "Indomethacin trial (real events): few sites leave borrowing in doubt",
    "breast": "Breast cancer (real times to an event): one history, so borrowing is untested",
    "rhdnase": "Cystic fibrosis (real counts): exacerbations at 51 sites",
}
"""Each example's name, and what it teaches."""
_SIMULATED = "These data are simulated: no patient in them is real."
_SPONDYLITIS = (
    "Real data from the placebo arms of eight trials in ankylosing spondylitis: Baeten et al., "
    "Lancet 2013;382:1705-13."
)
_OPT = (
    "Real data from the OPT trial: Michalowicz et al., N Engl J Med 2006;355:1885-94, by way of "
    "the R package medicaldata (MIT licence)."
)
_CREDITS = {
    "opt_controls.csv": _OPT,
    "opt_visits.csv": _OPT,
    "indo_controls.csv": "Real data from a trial of rectal indomethacin: Elmunzer et al., N Engl J "
    "Med 2012;366:1414-22, by way of the R package medicaldata (MIT licence).",
    "rotterdam.csv": "Real data from the Rotterdam tumour bank: Royston and Altman, BMC Med Res "
    "Methodol 2013;13:33, by way of the R package survival (LGPL).",
    "rhdnase.csv": "Real data from a trial of rhDNase: Therneau and Hamilton, Stat Med "
    "1997;16:2029, by way of the R package survival (LGPL).",
    "simulated_studies.csv": _SIMULATED,
}


def example_files() -> list[tuple[str, bytes]]:
    return [(name, (ASSETS / name).read_bytes()) for name in _CREDITS]


@cache
def _credits() -> dict[str, str]:
    return {hashlib.sha256(content).hexdigest(): _CREDITS[n] for n, content in example_files()}


def is_example_file(sha256: str) -> bool:
    return sha256 in _credits()


@cache
def _spondylitis_table() -> str:
    path = ASSETS / "spondylitis_plan.json"
    return read_uploaded_plan(path.read_bytes(), path.name)[0].history.fingerprint()


def credit(record: HistoryRecord) -> str:
    """Say what the history is, if it is a built-in example."""
    if not record.files:
        return _SPONDYLITIS if record.fingerprint == _spondylitis_table() else ""
    return " ".join(filter(None, (_credits().get(file.sha256) for file in record.files)))


def is_simulated(record: HistoryRecord) -> bool:
    """Whether the history is the built-in simulated one."""
    return any(_credits().get(file.sha256) is _SIMULATED for file in record.files)


def has_own_settings(plan: Plan) -> bool:
    """Whether new data would reset a setting that the user has chosen."""
    prior, tied = plan.prior, (getattr(plan.prior, key) for key in plan.prior.following_history())
    given = (*tied, plan.targets.shift_range)
    chosen = plan.design.margin or plan.settings.scenarios or prior.gamma != 1 or not plan.learnt
    return bool(chosen) or any(value is not None for value in given)


def example(name: str) -> tuple[Plan, tuple[DataTable, ...]]:
    """The example's plan, and the tables that its history comes from."""
    path = ASSETS / f"{name}_plan.json"
    settings, _ = read_uploaded_plan(path.read_bytes(), path.name)
    tables = tuple(
        read_table((ASSETS / file).read_bytes(), file) for file in settings.history.files
    )
    return Plan(settings, build_history(tables, settings.history)), tables


def on_history(plan: Plan, source: HistorySource, history: History, *, new_unit: bool) -> Plan:
    """The plan's settings on another history; with `new_unit`, only those that are free of it.

    New data start on the learnt prior, with the target power in a new study. Their effect and
    direction are placeholders.
    """
    if not new_unit:
        records = plan.history.record, history.record
        scenarios = [s.replace(design=s.design.moved(*records)) for s in plan.settings.scenarios]
        design = plan.scale.carried_to(history).moved(*records)
        return Plan(
            plan.settings.replace(history=source, design=design, scenarios=scenarios), history
        )
    # An example's arms are nobody's.
    arms = {"n_treated": 100, "n_control": 100} if credit(plan.history.record) else {}
    columns = {"adjust_for": (), "as_categories": ()} if plan.design.adjust_for else {}
    settings, simulation = plan.settings, dict[str, Any](shifts=None)
    shared = {k: v for k, v in set_values(plan.design).items() if k in Design.model_fields}
    if source.endpoint != settings.history.endpoint:
        kept = plan.prior.model_dump(include={"alpha1", "alpha2", "heterogeneity"})
        changed = {"history": source, "design": shared, "prior": kept, "scenarios": ()}
        settings, simulation["source"] = plan_settings(set_values(settings) | changed), "normal"
    design = kind_of(source).design.from_dict(shared).moved(plan.history.record, history.record)
    settings = settings.replace(design=design)
    effect = plan.design.sign * kind_of(source).scale(settings, history).placeholder_effect
    moved = settings.replace(
        history=source,
        design={"effect": effect, "margin": 0, "analysis": "bayesian"} | arms | columns,
        placeholders=("direction", "effect"),
        dismissed_warnings=(),
        prior=dict.fromkeys(settings.prior.following_history())
        | {"gamma": 1, "basis": "studies", "new_trial": "one_study"},
        targets={"shift_range": None, "power_in": "new_study"},
        simulation=simulation,
        belief=type(plan.settings.belief)(),
        scenarios=(),
        report={"outcome_name": "", "outcome_unit": "", "event_name": ""},
    )
    return Plan(moved, history)
