"""What a release offered stays. To add to the record: python -m tests.test_promises"""

import argparse
import inspect
import tempfile
from pathlib import Path

import pandas as pd
import pytest

import procova_core as procova
from procova_core.cli.main import COMMANDS, command_module
from procova_core.ui.frame import ROUTES
from tests.endpoints.binary.oracle import binary_plan
from tests.samples import REFERENCE, ROOT, reference_plan, studies_plan

RECORD = ROOT / "tests" / "released.txt"
MEMBERS = {
    "Plan": ["design", "prior", "targets", "simulation", "replace", "to_dict", "save"],
    "InputError": ["message"],
    "Evaluation": ["to_dict", "to_frame", "plot"],
    "Analysis": ["to_dict", "report", "gibbs_draws", "plot"],
    "DesignPriors": ["to_frame"],
    "Recommendation": ["plot"],
    "Scores": ["to_frame", "save"],
    **{name: ["plot"] for name in ("Inspection", "Tuning", "Sizing", "Verdict", "Comparison")},
    **{
        n: ["plot", "to_frame"]
        for n in ("Backtest", "Stress", "Frontier", "PowerBySize", "HeatMap")
    },
}


def arguments(name, function):
    for position, each in enumerate(inspect.signature(function).parameters.values()):
        place = f"#{position}" if each.kind == each.POSITIONAL_OR_KEYWORD else "keyword"
        yield f"argument {name} {each.name} {place}"


def python_names():
    for name in procova.__all__:
        value = getattr(procova, name)
        yield f"name {name}"
        if inspect.isfunction(value):
            yield from arguments(name, value)
        for member in MEMBERS.get(name, ()):
            if inspect.isfunction(method := getattr(value, member)):
                yield from arguments(f"{name}.{member}", method)
            yield f"name {name}.{member}"
    yield from (f"route /{route.path}" for route in ROUTES)


def flags():
    for command in COMMANDS:
        parser = argparse.ArgumentParser(add_help=False)
        command_module(command).add_arguments(parser)
        for action in parser._actions:
            yield from (f"flag {command} {x}" for x in action.option_strings or [action.metavar])


def keys(path, value):
    if isinstance(value, list):
        for item in value:
            yield from keys(path, item)
    elif isinstance(value, dict):
        for key, item in value.items():
            yield f"key {path}.{key}"
            # A plan's own keys are held by the saved plans in tests/plans.
            yield from () if key in ("plan", "other_plan") else keys(f"{path}.{key}", item)


def offered(folder):
    plan = reference_plan(
        targets={"shift_range": 2, "correlation_factor": 0.9}, design={"n_treated": 75}
    )
    studies = ROOT / "assets" / "simulated_studies.csv"
    fitted = {"covariates": ["baseline"], "study": "study", "recalibrate": True}
    trial = procova.analyze(plan, REFERENCE / "trial_between.csv", arm="arm", treated="active")
    results = {
        "inspect": procova.inspect(studies, outcome="outcome", **fitted),
        "evaluate": procova.evaluate(plan),
        "tune": procova.tune(plan),
        "size": procova.size(plan),
        "recommend": procova.recommend(studies_plan()),
        "backtest": procova.backtest(studies_plan(), other_priors=True),
        "verdict": procova.verdict(studies_plan(design={"n_treated": 20}), remedies=True),
        "stress": procova.stress(studies_plan(), pair=["shift", "slope"]),
        "frontier": procova.frontier(plan),
        "power-by-size": procova.power_by_size(plan),
        "heat-map": procova.heat_map(plan, figure="power"),
        "design-priors": procova.design_priors(plan),
        "compare": procova.compare(plan.replace(scenarios=[plan.as_scenario("Same")])),
        "score": procova.score(plan, REFERENCE / "trial_between.csv"),
        "analyze": trial,
        "report": procova.report(plan.replace(report={"sections": ["ess"]}), folder / "r.html"),
        "validate": procova.validate(),
    }
    extended = reference_plan(
        history={"baseline": "score"},
        design={
            "n_treated": 90,
            "n_control": 45,
            "interims": [{"fraction": 0.6, "futility": 0.3}],
            "interaction": True,
        },
    )
    at_look = pd.read_csv(REFERENCE / "trial_between.csv").assign(outcome=lambda f: f.outcome[3:])
    further = {
        "inspect": procova.inspect(studies, outcome="outcome", score="score", baseline="baseline"),
        "evaluate": procova.evaluate(extended),
        "analyze": procova.analyze(extended, at_look, arm="arm", treated="active", look=1),
    }
    binary = binary_plan(design={"margin": 0.1}, simulation={"shifts": [0]})
    events = procova.analyze(binary, REFERENCE / "binary_agrees.csv", arm="arm", treated="active")
    sites = {"outcome": "outcome", "endpoint": "binary", "event": "1_yes", "study": "site"}
    rates = {
        "inspect": procova.inspect(ROOT / "assets" / "indo_controls.csv", **sites),
        "evaluate": procova.evaluate(binary),
        "analyze": events,
    }
    found = {*python_names(), *flags(), *(f"column draws {c}" for c in trial.gibbs_draws())}
    return found.union(
        *(
            keys(name, result.to_dict())
            for name, result in [*results.items(), *further.items(), *rates.items()]
        )
    )


@pytest.mark.usefixtures("one_check_only")
def test_all_that_was_released_is_still_offered_and_all_that_is_offered_is_recorded(tmp_path):
    released, now = set(RECORD.read_text().splitlines()), offered(tmp_path)
    assert released - now == set()
    assert now - released == set()


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        lines = {*RECORD.read_text().splitlines(), *offered(Path(scratch))}
    RECORD.write_text("\n".join(sorted(lines)) + "\n")
