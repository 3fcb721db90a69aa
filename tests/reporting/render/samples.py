"""A chart of every kind, and a document of every block, with made-up numbers."""

import numpy as np

from procova_core.descriptions.chart import (
    Axis,
    Bars,
    Chart,
    Heatmap,
    Icons,
    Line,
    Points,
    Rule,
    Span,
)
from procova_core.descriptions.document import (
    Bullets,
    Callout,
    Code,
    Document,
    Figure,
    Heading,
    Headline,
    Headlines,
    Number,
    Paragraph,
    Section,
    Slide,
    Table,
)

AWKWARD = "=1+1 <b>#x*</b> & $y$"
SYMBOLS = "γ, ν₀, σ₀², K₀,H, β̂, ω, −, ≤"


def charts(name="Pocket depth (mm)"):
    shift = np.linspace(-1, 1, 41)
    error = 0.02 + 0.09 * np.exp(-(((shift - 0.4) / 0.25) ** 2))
    grid = np.geomspace(0.1, 100, 12)
    rng = np.random.default_rng(1)
    score = rng.normal(size=120)
    rate = Axis("Type I error", percent=True, range=(0, None))
    estimate = np.array([-0.3, 0.1, 0.25])
    return {
        "curve": Chart(
            f"Type I error against the shift in {name}",
            Axis(f"Shift in {name}"),
            rate,
            [
                Span("Planned range", "x", -0.3, 0.3),
                Line("Bayesian PROCOVA", shift, error),
                Line(name, shift, np.full(41, 0.035), "procova", dash="dash"),
                Rule("Nominal 2.5%", "y", 0.025, dash="dot"),
                Rule("Cap 10%", "y", 0.1, "risk"),
                Points("Worst case", [0.4], [0.11], "risk", symbol="diamond"),
            ],
        ),
        "density": Chart(
            SYMBOLS,
            Axis(SYMBOLS, log=True),
            Axis("Density"),
            [
                Line("Informative", grid, np.exp(-(np.log(grid) ** 2)), "history", fill=True),
                Line("Flat", grid, np.full(12, 0.1), "flat", markers=True),
                Rule(name, "x", 3),
            ],
        ),
        "scatter": Chart(
            "Outcome against score",
            Axis("Score"),
            Axis(name),
            [
                Points("Bins", score, score + rng.normal(size=120), "history"),
                Line("Fitted line", [-3, 3], [-3, 3], "neutral"),
            ],
        ),
        "forest": Chart(
            "Studies",
            Axis("Intercept β₀"),
            Axis(categories=[name, "Genève", "Αθήνα"]),
            [
                Points("", estimate, [0, 1, 2], x_interval=(estimate - 0.2, estimate + 0.3)),
                Rule("Pooled", "x", 0),
            ],
        ),
        "bars": Chart(
            "Chance of success",
            Axis("Power", percent=True),
            Axis(categories=[name, "PROCOVA", "Bayesian PROCOVA"]),
            [
                Bars("Without", [0.52, 0.63], "procova", labels=["52%", "63%"]),
                Bars(name, [0.84], first=2, labels=["84%"]),
                Rule("Target 80%", "x", 0.8),
            ],
        ),
        "losses": Chart(
            "Variance reduction by clinic",
            Axis("Variance reduction", percent=True),
            Axis(categories=[name, "MN", "MS"]),
            [Bars("", [-0.17, 0.04, 0.02], labels=["−17%", "4%", "2%"])],
        ),
        "heatmap": Chart(
            "Worst Type I error",
            Axis("ν₀", log=True),
            Axis("σ₀²", log=True),
            [
                Heatmap(
                    "Type I error",
                    grid,
                    grid[:9],
                    0.08 + 0.01 * np.log(np.outer(grid[:9], grid)),
                    contour=0.1,
                    contour_name="Cap 10%",
                ),
                Points("Current prior", [1], [1], "procova", symbol="diamond"),
            ],
        ),
        "icons": Chart(
            "Trials that wrongly succeed",
            layers=[
                Icons("If today's patients are like earlier ones", 2.2),
                Icons(f"If {name} is 0.2 better", 9),
                Icons("At best", 0.3, "procova"),
            ],
        ),
    }


def document(name="Pocket depth (mm)"):
    drawn = charts(name)
    sentence = f"The prior for {name} borrows from 339 earlier patients ({SYMBOLS}). "
    headlines = [
        Headline("Power", Number(0.78456, percent=True), "PROCOVA: 62.5%"),
        Headline("Worst Type I error", Number(0.11, percent=True), f"at a shift in {name}"),
        Headline("Prior ESS", 41.23, "control patients"),
        Headline("Patients", "50 + 50"),
    ]
    settings = Table(
        f"Settings for {name}",
        ["Setting", name, "Source"],
        [[name, 0.0123456, "set"], ["Patients", 1200, "default"], [SYMBOLS, None, sentence]],
        note=f"A note on {name}.",
    )
    columns = ["Shift", "Type I error", "Standard error", "Power", "Variance reduction"]
    columns += ["Reduction in mean squared error", "Coverage", "Informative weight"]
    curve = Table(
        "Operating characteristics",
        columns,
        [[Number(i / 10 - 3, 2), *[Number(i / 77, percent=True)] * 7] for i in range(61)],
    )
    summary = [
        Paragraph(sentence * 3),
        Headlines(headlines),
        Figure(drawn["curve"], f"Type I error for {name}."),
        Callout(sentence, warning=True),
        Bullets([sentence, "A second point."]),
    ]
    sections = [Section("Summary", summary)]
    for chart in list(drawn.values())[1:]:
        blocks = [Paragraph(sentence * 2), Figure(chart), Heading(f"About {name}"), settings]
        sections.append(Section(chart.title, blocks))
    code = f'{{\n  "outcome": "{name}",\n  "sha256": "{"0123456789abcdef" * 9}"\n}}'
    sections.append(Section(f"Repeating {name}", [curve, Callout(sentence), Code(code)]))
    slides = [Slide(chart.title, [sentence], chart) for chart in drawn.values()]
    slides += [
        Slide(sentence, [sentence * 2] * 3, drawn["curve"], headlines[:3]),
        Slide("We recommend 100 patients", [sentence] * 2, headlines=headlines),
    ]
    return Document(
        f"Planning a trial of {name}", "A test report", name, "1 May 2026", sections, slides
    )
