"""Which prior and how many patients meet my targets?"""

from procova_core.ui.design import views as design_views
from procova_core.ui.design.scenarios import scenarios_view
from procova_core.ui.shared import display
from procova_core.ui.shared.design_inputs import targets_row, trial_row

trial_row()
targets_row()
display.tabs(
    {
        "Tune the prior": design_views.tune_view,
        "Sample size": design_views.size_view,
        "Trade-offs": design_views.trade_off_view,
        "Heat map": design_views.map_view,
        "Assurance": design_views.assurance_view,
        "Scenarios": scenarios_view,
    },
    key="design-tab",
)
