"""A binary outcome, at 100 an arm."""

import time
from functools import partial

import numpy as np

import procova_core as procova
from benchmarks.beside import beside_continuous
from benchmarks.measure import seconds, show
from procova_core.core.cache import clear_caches
from procova_core.design.characteristics import key_figures, success_curve
from procova_core.endpoints.glm.draws import Truth
from procova_core.engines.glm.quadrature import IntegratedComponent
from procova_core.engines.mixture import Mixture
from procova_core.plan.plan import Plan
from procova_core.reporting.planning_report import planning_document
from tests.endpoints.binary.oracle import binary_plan, counted_plan, patients
from tests.samples import reference_plan


def _after_a_move(plan: Plan) -> float:
    clear_caches()
    success_curve(plan)
    start = time.perf_counter()
    success_curve(plan.replace(prior={"gamma": 1.5}))
    return time.perf_counter() - start


def _moved_by_the_shortcut(plan: Plan) -> float:
    trials, moves = plan.endpoint.like_history(), []
    priors = trials.prior.on_coefficients(3, False)
    for truth in (Truth(0.7, 0.0), Truth(0.0, plan.design.effect)):
        (data,) = trials.for_power.data(truth)
        found = trials.for_power.posterior(data, truth, trials.prior).prob_null(0, 1, [0.025])
        succeeds, moved = trials.for_power.prob_null(truth, 0, trials.prior, 0, [0.025]) < 0.025, 0
        for at in np.argsort(np.abs(found - 0.025))[:45]:
            one, other = (IntegratedComponent(data.take([at]), p).marginal for p in priors)
            moved += int(Mixture(one, other, 0).cdf(0) < 0.025) - int(succeeds[at])
        moves.append(abs(moved) / len(found))
    return max(moves)


def _screening() -> None:
    """Count the decisions that screening changes, in random designs with extreme priors too."""
    rng, changed = np.random.default_rng(1), []
    for seed in range(100):
        n, history = (
            int(np.exp(rng.uniform(3, 7.5))),
            patients(800, rng.uniform(-3, 3), rng.uniform(0.3, 2.5), seed),
        )
        design = {"n_treated": n * int(rng.integers(1, 4)), "n_control": n, "effect": 6 / n**0.5}
        prior = {key: rng.choice([0.1, 1, 4, 100]) for key in ("k", "k1", "alpha2")}
        trials = binary_plan(
            {"file": history}, design, prior=prior | {"shift_sd": rng.choice([0, 0.15, 0.5])}
        ).endpoint.like_history()
        draws, levels = trials.draws, [1e-4, 0.025, 0.7]
        for truth in (Truth(x, e) for x in (0, 0.5, -0.6, 2) for e in (0, design["effect"])):
            (data,) = draws.data(truth)
            screened = draws.prob_null(truth, 0, trials.prior, 0, levels)
            fitted = draws.posterior(data, truth, trials.prior).prob_null(0, 1, ())
            differs = np.digitize(screened, levels) != np.digitize(fitted, levels)
            changed.append(np.mean(differs & (data.fewest_events >= 3)))
    show(
        "Decisions changed by screening",
        f"{100 * np.mean(changed):.4f}%",
        f"at most {100 * max(changed):.2f} points in one rate",
    )


def _beside_continuous(plan: Plan) -> None:
    design = {"n_treated": 100, "n_control": 100, "effect": 2}
    plain = (plan, reference_plan(design=design, prior={"shift_sd": 0.5}))
    fitted, looks = {"score": None, "covariates": ["score"]}, [{"fraction": 0.4}, {"fraction": 0.7}]
    harder = (
        binary_plan(fitted, {"n_control": 100, "interims": looks}),
        reference_plan(
            history=fitted, design=design | {"interims": looks}, prior={"shift_sd": 0.5}
        ),
    )
    for name, job, plans in (
        ("sample size with its verdict", procova.size, plain),
        ("recommendation", procova.recommend, plain),
        ("first report", planning_document, plain),
        ("the same with two looks and a fitted score", planning_document, harder),
    ):
        show(f"  {name}", *beside_continuous(job, plans, turns=3 if plans is harder else 5))


def _shortcut() -> None:
    for name, (n, level, slope), (treated, control, effect) in (
        ("100 an arm, rate near 30%", (400, -1, 0.8), (100, 100, 0.8)),
        ("80 + 30, rate near 12%", (400, -2.2, 0.8), (80, 30, 1)),
        ("10 an arm", (400, -1, 0.8), (10, 10, 1.8)),
        ("150 an arm, rate near 2%", (1500, -4.2, 0.8), (150, 150, 1.4)),
        ("300 an arm, rate near 98%", (1500, 4.2, 0.8), (300, 300, 2)),
        ("100 + 50, a very strong score", (600, -1, 2.5), (100, 50, 1)),
    ):
        design = {"n_treated": treated, "n_control": control, "effect": effect}
        plan = binary_plan({"file": patients(n, level, slope, seed=1)}, design)
        show(f"Shortcut, {name}", f"{100 * _moved_by_the_shortcut(plan):.2f} points", "target 0.2")


def binary() -> None:
    _shortcut()
    _screening()
    plan = binary_plan(design={"n_control": 100})
    shifts = success_curve(plan).shifts
    trials = (plan.replace(simulation={"seed": seed}).endpoint.like_history() for seed in range(30))
    runs = [each.success_rates(shifts, ["type1_error", "power"]).mean(axis=-1) for each in trials]
    se = 100 * np.std(runs, axis=0, ddof=1)
    errors = f"SE {se[:, 20].max():.2f} points at no shift, {se.max():.2f} at most"
    moved = np.median([_after_a_move(plan) for _ in range(5)])
    show(
        "Curve with power and worst cases, after a move",
        f"{moved:.2f} s",
        f"{errors}; target 0.1 s",
    )
    counted = counted_plan([(400, 120)], plan.design.model_dump(exclude_defaults=True))
    show(
        "  with no score", f"{np.median([_after_a_move(counted) for _ in range(5)]):.2f} s", "exact"
    )
    _beside_continuous(plan)
    trial = patients(200, -0.6, 0.6).assign(arm=["active", "control"] * 100)
    analyse = partial(procova.analyze, plan, arm="arm", treated="active")
    for name, job, beside in (
        ("the Prior page's figures, nothing cached", partial(key_figures, plan), ""),
        ("analysis", partial(analyse, trial), "target 2 s"),
    ):
        show(f"  {name}", f"{seconds(job):.2f} s", beside)
