"""`example`: a plan to try things on."""

from typing import Literal

from procova_core.core.app_files import ASSETS
from procova_core.core.errors import InputError, suggest_name
from procova_core.plan.examples import EXAMPLES
from procova_core.plan.opening import load_plan
from procova_core.plan.plan import Plan


def example(
    name: Literal[
        "opt", "opt_visits", "simulated", "indo", "spondylitis", "breast", "rhdnase"
    ] = "opt",
) -> Plan:
    """One of the dashboard's built-in plans.

    Args:
        name: "opt" for the real controls of the OPT trial (Michalowicz et al., 2006),
            "opt_visits" for the same with their earlier visit,
            "simulated" for six simulated studies, "indo" for the real controls of a trial with a
            binary outcome (Elmunzer et al., 2012), "spondylitis" for the responders in the
            placebo arms of eight real trials (Baeten et al., 2013), "breast" for real times to
            the recurrence of breast cancer (Royston and Altman, 2013), or "rhdnase" for real counts
            of exacerbations in cystic fibrosis (Therneau and Hamilton, 1997).

    Returns:
        The plan, with its data.

    Raises:
        InputError: If there is no example of that name.

    Examples:
        >>> procova.example("simulated").prior.basis
        'studies'
    """
    if name not in EXAMPLES:
        raise InputError(f'There is no example "{name}".', suggest_name(str(name), EXAMPLES))
    return load_plan(ASSETS / f"{name}_plan.json")
