"""One plan's reports in every format, written once, from patients who are easy to recognise."""

from typing import NamedTuple

import numpy as np
import pandas as pd
import pytest

from procova_core import analyze, report
from procova_core.reporting.formats import FORMATS
from tests.reporting.exports import watching_pictures
from tests.reporting.render.samples import AWKWARD
from tests.samples import LEARNT, plan_on

# Tables round to three figures but keep a whole number's digits. At this size each value keeps
# about ten, so that no summary matches a patient by chance.
UNIT = 1e9


class Export(NamedTuple):
    content: bytes
    warnings: tuple[str, ...]
    drawn: list[str]


def simulated_patients(count, seed):
    rng = np.random.default_rng(seed)
    score = rng.normal(40, 5, count)
    outcome = 3 + 0.9 * score + rng.normal(0, 6, count)
    ids = [f"PATIENT{seed}{number:03}" for number in range(count)]
    return pd.DataFrame({"id": ids, "outcome": UNIT * outcome, "score": UNIT * score}).round(3)


@pytest.fixture(scope="session")
def history_rows():
    return simulated_patients(180, seed=1).assign(study=["A", "B", "C"] * 60)


@pytest.fixture(scope="session")
def trial_rows():
    return simulated_patients(40, seed=2).assign(arm=["active", "control"] * 20)


@pytest.fixture(scope="session")
def full_plan(history_rows, tmp_path_factory):
    """It fills every section of the report, and has a name that each format must escape."""
    plan = plan_on(
        history_rows,
        tmp_path_factory.mktemp("history"),
        history={"id": "id", "study": "study", "recalibrate": True},
        design={"n_treated": 30, "n_control": 20, "effect": -5 * UNIT, "direction": "lower"},
        report={"title": AWKWARD, "outcome_name": AWKWARD, "notes": "Zoë, Ωμέγα"},
        **LEARNT,
    )
    return plan.replace(scenarios=[plan.replace(prior={"gamma": 30}).as_scenario(AWKWARD)])


def in_every_format(write, folder):
    exports = {}
    for ending in FORMATS:
        with watching_pictures() as drawn:
            warnings = write(path := folder / f"report{ending}")
        exports[ending] = Export(path.read_bytes(), warnings, drawn)
    return exports


@pytest.fixture(scope="session")
def planning_reports(full_plan, tmp_path_factory):
    folder = tmp_path_factory.mktemp("planning")
    return in_every_format(lambda path: report(full_plan, path).warnings, folder)


@pytest.fixture(scope="session")
def analysis_reports(full_plan, trial_rows, tmp_path_factory):
    folder = tmp_path_factory.mktemp("analysis")
    trial_rows.to_csv(folder / "trial.csv", index=False)
    analysis = analyze(full_plan, folder / "trial.csv", arm="arm", treated="active", id="id")
    return in_every_format(analysis.report, folder)
