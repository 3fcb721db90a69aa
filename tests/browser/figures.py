"""Holding the Prior page against the API."""

from procova_core import evaluate

GAMMA, WORST = "Historical discount γ", "Type I error, worst"


def assert_shows(user, plan):
    result = evaluate(plan)
    assert user.metric("Prior ESS") == f"{result.prior['ess']['elir']:,.1f}"
    assert user.metric("Power") == f"{result.new_study.power:.1%}"
    assert user.metric("Type I error, average") == f"{result.new_study.type1_error:.1%}"
    assert user.metric(WORST) == f"{result.worst_case_enough_events.type1_error:.1%}"
