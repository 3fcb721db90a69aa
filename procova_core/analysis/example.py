"""The OPT trial, split so that it can be analysed: three clinics as history, one as the trial."""

from functools import cache

from procova_core.analysis.trial_source import TrialSource
from procova_core.core.app_files import ASSETS
from procova_core.files import DataTable, read_table
from procova_core.history.controls import build_history
from procova_core.plan.examples import example
from procova_core.plan.plan import Plan

CLINICS = ("KY", "MN", "MS", "NY")


@cache
def opt_analysis(clinic: str) -> tuple[Plan, tuple[DataTable, ...], TrialSource]:
    plan, tables = example("opt")
    source = plan.settings.history.replace(where={"Clinic": [c for c in CLINICS if c != clinic]})
    plan = Plan(plan.settings.replace(history=source), build_history(tables, source))
    controls, treated = (
        (ASSETS / f"opt_{arm}.csv").read_bytes() for arm in ("controls", "treated")
    )
    table = read_table(controls + treated.partition(b"\n")[2], "opt_trial.csv")
    trial = TrialSource(arm="Group", treated="T", where={"Clinic": clinic})
    return plan.replace(design={"n_treated": 60, "n_control": 60}), (table,), trial
