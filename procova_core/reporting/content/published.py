"""A history that is given as study summaries."""

from procova_core.design.assumed import other_correlations
from procova_core.history.source import HistorySource
from procova_core.plan.plan import Plan
from procova_core.reporting.content.labels import rate, with_unit
from procova_core.reporting.document import Block, Cell, Number, Table
from procova_core.settings.blocks import POWER_IN
from procova_core.text import exact, exact_percent

_NEEDS_ROWS = (
    "These figures fix the fit, so the prior, the operating characteristics and the sample size "
    "are those that the rows would give. The back-test draws normal trials. Resampling, fitting a "
    "score, filtering patients and checking the residuals need rows."
)


def needs_rows(binary: bool) -> str:
    counts = "Counts fix the rate and how studies differ. A score, or a filter, needs rows."
    return counts if binary else _NEEDS_ROWS


def summaries_table(source: HistorySource) -> Table:
    if source.is_binary:
        rows: list[list[Cell]] = [
            [s.study, s.n, s.events, rate(s.events / s.n)] for s in source.event_counts
        ]
        return Table(
            "The studies, as given", ["Study", "Patients", "Events", "Rate"], rows, needs_rows(True)
        )
    if source.score is None:
        rows = [[s.study, s.n, s.outcome_mean, s.outcome_sd] for s in source.study_summaries]
        return Table(
            "The studies, as given", ["Study", "Patients", "Mean", "SD"], rows, needs_rows(False)
        )
    return Table(
        "The studies, as given",
        ["Study", "Patients", "Outcome mean", "Its SD", "Score mean", "Its SD", "Correlation"],
        [
            [
                s.study,
                s.n,
                *(Number(x) for x in (s.outcome_mean, s.outcome_sd, s.score_mean, s.score_sd)),
                f"{exact(s.correlation)} (assumed)"
                if s.correlation_assumed
                else Number(s.correlation, 2),
            ]
            for s in source.study_summaries
        ],
        note=needs_rows(False),
    )


def assumed_blocks(plan: Plan) -> list[Block]:
    if not (others := other_correlations(plan)):
        return []
    table = Table(
        "How much hangs on the assumed correlation",
        [
            "True correlation",
            with_unit(plan, "Residual SD"),
            "Power",
            "PROCOVA power",
            "Type I, in range",
            "PROCOVA needs",
        ],
        [
            [
                f"{Number(other.correlation, 2)}{'' if other.change else ' (as assumed)'}",
                other.residual_sd,
                *map(rate, (other.power, other.procova_power, other.worst_type1_error)),
                other.procova_size,
            ]
            for other in others
        ],
        note="The prior and the trial's size stay as planned, and power is at no shift. The last "
        f"column is the patients with whom PROCOVA reaches {exact_percent(plan.targets.power)} "
        f"power {POWER_IN[plan.targets.power_in]}.",
        short="Other correlations",
    )
    return [table]
