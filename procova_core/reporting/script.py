"""The Python script that repeats a plan's results."""

import pprint

from procova_core.plan.plan import Plan

_SCRIPT = '''"""Repeats the results of a Bayesian PROCOVA plan.

The plan holds the history's summary, so the data file is needed only for resampling. It is looked
for in the folder that this is run from.
"""

import procova_core as procova

PLAN = {plan}

plan = procova.load_plan(PLAN)
evaluation = procova.evaluate(plan)
print(evaluation, procova.verdict(plan), procova.recommend(plan), sep="\\n\\n")
'''


def python_script(plan: Plan) -> str:
    return _SCRIPT.format(plan=pprint.pformat(plan.to_dict(), width=100, sort_dicts=False))
