"""The analysis in full: all that a second statistician needs to repeat it from the page."""

from collections.abc import Iterator

from procova_core.core.text import exact, exact_percent, listed
from procova_core.descriptions.document import Block, Cell, Equation, Paragraph, Table
from procova_core.files.wording import quoted
from procova_core.history.score.frozen import FittedScore, LinearModel
from procova_core.plan.fingerprint import fingerprint
from procova_core.plan.plan import Plan
from procova_core.reporting.content.looks import rule_sentences
from procova_core.reporting.content.steps import Title, titled


def _score_terms(score: FittedScore, model: LinearModel, title: Title) -> list[list[Cell]]:
    """Give the score's terms on the covariates' own scales, which the plan holds standardised."""
    coefficients, intercept, rows = iter(model.coefficients), model.intercept, list[list[Cell]]()
    for covariate in score.covariates:
        name = title(covariate.name)
        if covariate.kind == "number":
            slope = next(coefficients) / covariate.sd
            intercept -= slope * covariate.mean
            rows.append([name, "its value", exact(slope), exact(covariate.mean)])
        else:
            rows.append([name, f"1 if {covariate.reference}", "0", ""])
            rows += [
                [name, f"1 if {level}", exact(next(coefficients)), ""] for level in covariate.levels
            ]
        if covariate.flag_missing:
            rows.append([name, "1 if missing", exact(next(coefficients)), ""])
    return [["Intercept", "1", exact(intercept), ""], *rows]


def _fitted_score(score: FittedScore, title: Title) -> list[Block]:
    start = (
        f"The score was fitted to the historical controls, and is frozen. {score.describe(title)}"
    )
    if not isinstance(score.model, LinearModel):
        trees = (
            f" It is the sum of {len(score.model.trees)} trees, which are too many to print. They "
            "stand in the plan file, which is therefore part of this specification."
        )
        return [Paragraph(start + trees)]
    table = Table(
        "The coefficients of the score",
        ["Covariate", "Term", "Coefficient", "Value if missing"],
        _score_terms(score, score.model, title),
        "A category that is not listed adds nothing.",
        short="Score's coefficients",
    )
    return [
        Paragraph(
            f"{start} A new patient's score is the sum of each term below times its coefficient."
        ),
        table,
    ]


def score_blocks(plan: Plan) -> list[Block]:
    source, record = plan.settings.history, plan.history.record
    title, blocks = titled(record.titles), list[Block]()
    if record.fitted_score:
        blocks += _fitted_score(record.fitted_score, title)
    else:
        column = source.score_words(title(str(source.score)))
        text = f"The score is {column}, as known before randomisation."
        blocks.append(Paragraph(text))
    if line := record.recalibration:
        rows = [["r₀, the intercept", exact(line.intercept)], ["r₁, the slope", exact(line.slope)]]
        blocks += [
            Paragraph("The model uses that score, s, after a recalibration that history fixes:"),
            Equation("m_i = r_0 + r_1 s_i"),
            Table("The recalibration", ["Quantity", "Value"], rows),
        ]
    return blocks


def _terms(plan: Plan) -> Iterator[tuple[str, str]]:
    """Yield each extra term's part of the formula, and its meaning."""
    design = plan.design
    if design.interaction:
        yield (
            r"+ \beta_3 w_i (m_i - \bar{m})",
            "The interaction is centred on the mean score of the patients analysed, so that β₁ is "
            "the effect at that score.",
        )
    if design.adjust_for:
        names = listed([f'"{name}"' for name in design.adjust_for])
        coded = f" ({quoted(design.as_categories)} as categories)" if design.as_categories else ""
        yield (
            r"+ x_i^{\top} \theta",
            f"The columns x come from {names}{coded}. Categories become indicators. Over the "
            "patients analysed, the columns are then made orthogonal to 1, to the score and to "
            "each other, and each is scaled to a mean square of 1.",
        )


def model_blocks(plan: Plan) -> list[Block]:
    specified, terms = plan.endpoint.words.specified, dict(_terms(plan))
    return [
        Paragraph(f"The analysis is {specified.kind}:"),
        Equation(specified.model.replace("TERMS", " ".join(terms))),
        Paragraph(" ".join([specified.model_text, *terms.values()])),
        *plan.endpoint.words.further,
    ]


def _prior_rows(plan: Plan) -> list[list[Cell]]:
    rows = dict(plan.endpoint.prior.specification(plan.design))
    rows["α, the Beta's parameters α₁ and α₂"] = plan.prior.alpha1, plan.prior.alpha2
    return [[name, *map(exact, both)] for name, both in rows.items()]


def prior_blocks(plan: Plan) -> list[Block]:
    specified = plan.endpoint.words.specified
    return [
        Paragraph(
            "The prior mixes an informative component (H), fitted to the historical controls, "
            "with a flat one (F). Its weight ω has a Beta prior:"
        ),
        Equation(
            r"f = \omega f_H + (1 - \omega) f_F, \qquad \omega \sim \text{Beta}(\alpha_1, \alpha_2)"
        ),
        Paragraph("Each component has this form, with its own values from the table:"),
        Equation(specified.component),
        Paragraph(
            f"{specified.component_text} Each coefficient whose mean is not listed, β₁ among "
            "them, has mean 0. The values are fixed, whatever size the trial reaches."
        ),
        Table(
            "The prior, for the analysis",
            ["Quantity", "Informative", "Flat"],
            _prior_rows(plan),
            f"The plan's fingerprint is {fingerprint(plan)}. Both of its reports print it.",
        ),
    ]


def posterior_blocks(plan: Plan) -> list[Block]:
    specified = plan.endpoint.words.specified
    return [
        Paragraph("Each component is updated on its own, and gives its evidence L:"),
        *map(Equation, specified.posterior),
        Paragraph(
            f"{specified.posterior_text} The whole posterior mixes the two, with the weight q on "
            "the informative one and 1 − q on the flat one:"
        ),
        Equation(r"q = \frac{\alpha_1 L_H}{\alpha_1 L_H + \alpha_2 L_F}"),
    ]


def decision_rule(plan: Plan) -> str:
    design = plan.design
    side = "above" if design.direction == "higher" else "below"
    stand_in = (
        " That direction is a placeholder." if "direction" in plan.settings.placeholders else ""
    )
    null = plan.phrases.null
    benefit = (
        f"the posterior probability that the effect β₁ ({plan.endpoint.words.effect}) lies {side} "
        f"{null}"
    )
    passes = f"exceeds {exact_percent(design.threshold)}"
    if not plan.borrows:
        benefit, passes = "the one-sided p-value", f"is below {exact(plan.level)}"
        stand_in = (
            f" The alternative hypothesis is that the effect β₁ ({plan.endpoint.words.effect}) "
            f"lies {side} {null}.{stand_in}"
        )
    remarks = f"{stand_in} {plan.phrases.margin}".rstrip()
    if design.interims:
        return " ".join([f"The trial is judged by {benefit}.{remarks}", *rule_sentences(plan)])
    return f"The trial succeeds if {benefit} {passes}.{remarks}"
