"""What the analysis of a trial with several visits says, besides the effect at the last."""

import math

import numpy as np

from procova_core.core.checked import CheckedModel
from procova_core.core.text import sentences, upper_first
from procova_core.descriptions.chart import Axis, Chart, Layer, Line, Points
from procova_core.descriptions.document import Block, Cell, Number, Table, rate
from procova_core.descriptions.palette import Role
from procova_core.endpoints.continuous.frequentist import TTest, t_interval, tested
from procova_core.endpoints.continuous.visits.covariance import StructureName
from procova_core.endpoints.continuous.visits.fit import MixedFit
from procova_core.endpoints.interface.fit import Arm, Frequentist, Interval
from procova_core.endpoints.interface.scale import EffectScale
from procova_core.endpoints.interface.views import Detail, ResultView
from procova_core.settings.prior import FLAT_ONLY

# The two arms' intervals stand so far to each side of a visit.
_APART = 0.04


class VisitResult(CheckedModel):
    """PROCOVA-MMRM at one visit. It borrows nothing."""

    visit: str
    """The visit's name."""
    n_treated: int
    n_control: int
    treated_mean: Interval
    """The treated arm's mean, adjusted to the mean score of all the patients analysed."""
    control_mean: Interval
    """The control arm's mean, adjusted alike."""
    effect: Interval
    """The treated arm's mean less the control arm's."""
    df: float
    """Satterthwaite's degrees of freedom for the effect."""


class JumpToReference(CheckedModel):
    """The effect if treated patients who leave do as the controls from then on."""

    bayesian: Interval
    """The posterior under the plan's prior, averaged over the imputations."""
    prob_benefit: float
    """The probability of benefit under that posterior."""
    procova: Frequentist
    """PROCOVA on the completed trials, pooled by Rubin's rules. The imputations borrow nothing."""


class VisitResults(CheckedModel):
    structure: StructureName
    """The covariance that was fitted: `unstructured`, unless that could not be."""
    each: tuple[VisitResult, ...]
    """The results at each visit that was modelled."""
    jump_to_reference: JumpToReference | None
    """The sensitivity analysis, or None where no treated patient lacks the last visit."""


def _each_visit(fit: MixedFit) -> list[VisitResult]:
    model, found = fit.model, []
    for at, visit in enumerate(model.visits):
        test, beta = model.test(at), model.fit.coefficients[at, :2]
        covariance = model.fit.adjusted[at, :2, at, :2]
        treated, control = (
            t_interval(
                TTest(row @ beta + fit.matrix.mean_score, np.sqrt(row @ covariance @ row), test.df)
            )
            for row in np.array([[1, 1], [1, 0]])
        )
        arms = model.x[~np.isnan(model.y[:, at]), 1]
        found.append(
            VisitResult(
                visit=fit.schedule.visits.names[visit],
                n_treated=int(arms.sum()),
                n_control=int(len(arms) - arms.sum()),
                treated_mean=treated,
                control_mean=control,
                effect=t_interval(test),
                df=test.df,
            )
        )
    return found


def _jump_to_reference(fit: MixedFit, unseen: tuple[Arm, Arm]) -> JumpToReference | None:
    if not unseen[0].size:
        return None
    design, drawn = fit.design, fit.imputation(*unseen)
    completed = drawn.completed(fit.prior.mixture, drawn.jumped_to_reference())
    flat = fit.under(fit.prior.settings.replace(**FLAT_ONLY)).imputation(*unseen)
    test = flat.pooled_test(flat.jumped_to_reference())
    return JumpToReference(
        bayesian=completed.interval(),
        prob_benefit=1 - design.prob_null(completed.below(design.null_effect)),
        procova=tested(test, design, fit.schedule.settings.nominal_level),
    )


def _detail(scale: EffectScale, each: list[VisitResult], structure: str) -> Detail:
    places, layers = np.arange(len(each), dtype=np.float64), list[Layer]()
    arms: tuple[tuple[str, Role, float], ...] = (
        ("Control", "neutral", -_APART),
        ("Treated", "procova", _APART),
    )
    for name, role, side in arms:
        mean, low, high = np.array([getattr(v, f"{name.lower()}_mean").with_ends for v in each]).T
        layers += [
            Line(name, places + side, mean, role, hover=False),
            Points(name, places + side, mean, role, y_interval=(low, high)),
        ]
    chart = Chart(
        "Adjusted means by visit, with 95% intervals",
        Axis("Visit", categories=[v.visit for v in each]),
        Axis(scale.with_unit(upper_first(scale.own_name or "outcome"))),
        layers,
    )
    decimals = max(0, 2 - math.floor(math.log10(each[-1].effect.sd)))
    rows: list[list[Cell]] = [
        [
            v.visit,
            f"{v.n_treated:,} + {v.n_control:,}",
            *(Number(x.estimate, decimals) for x in (v.treated_mean, v.control_mean)),
            *(Number(x, decimals) for x in v.effect.with_ends),
        ]
        for v in each
    ]
    table = Table(
        scale.with_unit("The mixed model at each visit"),
        [
            "Visit",
            "Treated + control",
            "Treated mean",
            "Control mean",
            "Effect",
            "Lower 95%",
            "Upper 95%",
        ],
        rows,
        f"The covariance is {structure}. Only the last visit is tested, and the other intervals "
        "are not corrected for their number.",
        short="By visit",
    )
    first, last = (
        f"{Number(v.effect.estimate, decimals)} {scale.unit}".strip() for v in (each[0], each[-1])
    )
    sentence = f"With no borrowing, the effect is {last} at the last visit"
    sentence += f", and {first} at the first." if len(each) > 1 else "."
    return Detail("visits", "By visit", sentence, chart, [table])


def _jump_blocks(scale: EffectScale, found: JumpToReference | None) -> list[Block]:
    if found is None:
        return []
    decimals = max(0, 2 - math.floor(math.log10(found.procova.sd)))
    p, benefit = found.procova.p_value, found.prob_benefit
    rows: list[list[Cell]] = [
        [name, *(Number(x, decimals) for x in effect.with_ends), *evidence]
        for name, effect, evidence in (
            (
                "With borrowing",
                found.bayesian,
                (rate(benefit) if benefit < 0.999 else "> 99.9%", None),
            ),
            ("Without borrowing", found.procova, (None, Number(p, 3) if p >= 1e-3 else "< 0.001")),
        )
    ]
    return [
        Table(
            scale.with_unit("The effect under jump to reference"),
            [
                "Analysis",
                "Estimate",
                "Lower 95%",
                "Upper 95%",
                "Probability of benefit",
                "One-sided p",
            ],
            rows if scale.design.analysis == "bayesian" else rows[::-1],
            "Treated patients who leave are taken to do as the controls from then on. The last "
            "digits are subject to simulation error.",
            short="Jump to reference",
        )
    ]


def _evidence(scale: EffectScale, found: JumpToReference) -> float:
    return found.prob_benefit if scale.design.analysis == "bayesian" else 1 - found.procova.p_value


def with_visit_results(
    view: ResultView, scale: EffectScale, fit: MixedFit, unseen: tuple[Arm, Arm]
) -> ResultView:
    each, structure = _each_visit(fit), fit.model.fit.structure
    jump = _jump_to_reference(fit, unseen)
    approximate = "With visits missing, the posterior is a close approximation."
    return view._replace(
        effect_caption=f'treated minus control, at the visit "{each[-1].visit}"',
        missing_column="At no visit",
        note=sentences(approximate if np.isnan(fit.y).any() else "", view.note),
        arm_columns={"At the last visit": lambda arm: int(np.sum(~np.isnan(arm.outcome)))},
        own_figures={
            "by_visit": VisitResults(structure=structure, each=tuple(each), jump_to_reference=jump)
        },
        details=[_detail(scale, each, structure)],
        missing_blocks=_jump_blocks(scale, jump),
        missing_evidence={"jump to reference": _evidence(scale, jump)} if jump else {},
        imputed_from="each patient's earlier visits",
    )
