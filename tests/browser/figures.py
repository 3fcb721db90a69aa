"""Holding the Prior page against the API."""

from procova_core import evaluate

GAMMA = "Historical discount γ"


def assert_shows(user, plan):
    result = evaluate(plan)
    assert user.metric("Prior ESS") == f"{result.prior['ess']['elir']:,.1f}"
    assert user.metric("Power, new study") == f"{result.new_study.power:.1%}"
    assert user.metric("Lowest power") == f"{result.worst_power.power:.1%}"
    assert f"pooled history: power {result.no_shift.power:.1%}" in user.text
    assert user.metric("Type I, any shift") == f"{result.worst_case_any_shift.type1_error:.1%}"
