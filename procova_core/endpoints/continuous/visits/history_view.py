"""The history's visits, in a chart and a table."""

from procova_core.core.text import percent
from procova_core.descriptions.chart import Axis, Chart, Line
from procova_core.descriptions.document import Cell, Number, Table, rate
from procova_core.endpoints.continuous.visits.record import VisitFit
from procova_core.endpoints.interface.views import Detail

# More correlations than this would not fit beside each other.
_MOST_CORRELATED = 8


def visits_detail(fit: VisitFit, outcome: Axis) -> Detail:
    places = range(len(fit.names))
    ticks = [f"{name} (n = {n:,})" for name, n in zip(fit.names, fit.attended, strict=True)]
    chart = Chart(
        "The mean at each visit",
        Axis("Visit", categories=ticks if len(ticks) <= 4 else fit.names),
        outcome,
        [
            Line(
                "Those who attended",
                places,
                fit.observed_means,
                "neutral",
                dash="dash",
                markers=True,
            ),
            Line("All, by the mixed model", places, fit.means, "history", markers=True),
        ],
    )
    decimals = Number(float(fit.sds[-1])).places
    rows: list[list[Cell]] = [
        [
            fit.names[at],
            fit.attended[at],
            rate(fit.retention[at]),
            *(Number(x[at], decimals) for x in (fit.observed_means, fit.means, fit.sds)),
        ]
        for at in places
    ]
    visits = Table(
        "The history by visit",
        ["Visit", "Attended", "Still there", "Their mean", "Mean of all", "Residual SD"],
        rows,
        '"Still there" is the share with that visit or a later one. The mean of all is the mixed '
        "model's, which allows for those who left.",
    )
    shown = places[1:][-_MOST_CORRELATED:]
    correlations = Table(
        "The residuals' correlations between visits",
        ["Visit", *(fit.names[at] for at in shown)],
        [
            [
                fit.names[at],
                *(Number(fit.correlations[at, j], 2) if j > at else None for j in shown),
            ]
            for at in places[:-1]
        ],
        "" if fit.structure == "unstructured" else f"They have the form {fit.structure}.",
        short="Correlations",
    )
    sentence = (
        f"{percent(fit.retention[-1], 0)} of the patients reached the last visit. Their mean there "
        f"is {Number(fit.observed_means[-1], decimals)}, and with those who left it is "
        f"{Number(fit.means[-1], decimals)}."
    )
    return Detail("visits", "Visits", sentence, chart, [visits, correlations])
