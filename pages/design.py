"""Which prior and how many patients meet my targets?"""

from procova_core.ui.design import views
from procova_core.ui.design.scenarios import scenarios_view
from procova_core.ui.shared import display, state
from procova_core.ui.shared.design_inputs import targets_row, trial_row

trial_row()
targets_row()
display.tabs(
    {
        "Tune the prior": views.tune_view,
        "Sample size": views.size_view,
        **({"Looks": views.looks_view} if state.plan().design.interims else {}),
        "Trade-offs": views.trade_off_view,
        "Heat map": views.map_view,
        "Assurance": views.assurance_view,
        "Scenarios": scenarios_view,
    },
    key="design-tab",
)
