"""Recompute the expected values from the CSV files, and print the largest differences."""

import itertools
import json
import sys
from collections import defaultdict
from pathlib import Path

import numpy as np
import pandas as pd
from scipy import integrate, optimize, special, stats

from tests import oracle

FOLDER = Path(__file__).parent
TRIALS = 100_000
SEEDS = itertools.count()
LIMITS = {
    "Analyses, relative": 1e-8,
    "History's fit and the pooled prior, relative": 1e-9,
    "ELIR, in patients": 5e-5,
    "Learnt prior, relative": 5e-5,
    "Curves, in standard errors": 4,
    "Forecasts, in standard errors": 4,
    "Curves with looks, in standard errors": 4,
}
ANALYSES, POOLED, ELIR, LEARNT, CURVES, FORECASTS, LOOKS = LIMITS


def history_of(plan):
    rows = pd.read_csv(FOLDER / plan["history"]["file"])
    for column, value in plan["history"].get("where", {}).items():
        rows = rows[rows[column] == value]
    outcome, score = rows.outcome.to_numpy(), rows.score.to_numpy()
    if "study" in rows:
        return rows, oracle.study_facts(outcome, score, rows.study, plan["prior"]["heterogeneity"])
    return rows, oracle.history_facts(outcome, score)


def components_of(plan, facts):
    size = plan["design"]["n_treated"] + plan["design"]["n_control"]
    return oracle.components(facts, plan["prior"], size)


def analysis(plan, trial):
    """By the paper's N × N formulas."""
    centre = trial.score.mean()
    y = trial.outcome.to_numpy() - centre
    v = np.column_stack([np.ones(len(y)), trial.arm == "active", trial.score - centre])
    design, parts = plan["design"], components_of(plan, history_of(plan)[1])
    k, _, k_slope = parts[1][2]
    extra = []
    if design.get("adjust_for"):
        columns = pd.get_dummies(trial[design["adjust_for"]], drop_first=True).to_numpy(float)
        further = np.linalg.qr(np.column_stack([v[:, ::2], columns]))[0][:, 2:] * len(y) ** 0.5
        v, extra = np.column_stack([v, further]), [k] * further.shape[1]
    if design.get("interaction"):
        v, extra = np.column_stack([v, v[:, 1] * v[:, 2]]), [*extra, k_slope]
    logs, effects = [], []
    for log_weight, mean, diagonal, df, variance in parts:
        mean = np.r_[mean, np.zeros(len(extra))]
        k, surprise = np.diag([*diagonal, *extra]), y - v @ mean
        marginal = np.eye(len(y)) + v @ k @ v.T
        logs.append((log_weight, stats.multivariate_t(v @ mean, variance * marginal, df).logpdf(y)))
        gain = np.linalg.solve(marginal, v @ k).T
        squares = df * variance + surprise @ np.linalg.solve(marginal, surprise)
        scale = np.sqrt(squares / (df + len(y)) * (k - gain @ v @ k)[1, 1])
        effects.append(stats.t(df + len(y), (mean + gain @ surprise)[1], scale))
    log_alphas, log_evidence = np.transpose(logs)
    weights, alphas = special.softmax(log_alphas + log_evidence), np.exp(log_alphas)
    mean = weights @ [effect.mean() for effect in effects]

    def below(x):
        return weights @ [effect.cdf(x) for effect in effects]

    return {
        "log_bayes_factor": log_evidence[0] - log_evidence[1],
        "informative_weight": weights[0],
        "omega_mean": (alphas[0] + weights[0]) / (alphas.sum() + 1),
        "effect_mean": mean,
        "effect_sd": np.sqrt(weights @ [e.var() + (e.mean() - mean) ** 2 for e in effects]),
        "effect_lower": optimize.brentq(lambda x: below(x) - 0.025, -100, 100),
        "effect_upper": optimize.brentq(lambda x: below(x) - 0.975, -100, 100),
        "prob_positive": 1 - below(0),
    }


def elir(parts, residual_variance):
    """The information in the prior of β₀, over that in one control patient."""
    weights = special.softmax([part[0] for part in parts])
    terms = [(mean[0], np.sqrt(k[0] * variance), df) for _, mean, k, df, variance in parts]
    centres, scales, dfs = np.transpose(terms)

    def integrand(x):
        densities, offsets = weights * stats.t.pdf(x, dfs, centres, scales), x - centres
        slope = densities @ ((dfs + 1) * offsets / (dfs * scales**2 + offsets**2))
        return slope**2 / densities.sum()

    edges = centres[0] + scales[0] * np.array([-np.inf, -30, -5, 0, 5, 30, np.inf])
    panels = (integrate.quad(integrand, *ends)[0] for ends in itertools.pairwise(edges))
    return residual_variance * sum(panels)


def simulated(plan, facts, **options):
    """Each trial's contribution to each figure: the figure is their mean."""
    design = plan["design"]
    null, real = (
        oracle.simulate(
            facts, design, plan["prior"], effect=effect, trials=TRIALS, seed=next(SEEDS), **options
        )
        for effect in (0, design["effect"])
    )
    ours, procovas = null["bias"] ** 2, null["procova_error"] ** 2
    ratio = ours.mean() / procovas.mean()
    return null | {
        "type1_error": null["success"],
        "power": real["success"],
        "procova_power": real["procova"],
        # A ratio of means, made linear so that its spread gives its standard error.
        "mse_reduction": 1 - ratio - (ours - ratio * procovas) / procovas.mean(),
    }


def relative(stored, found):
    return {key: abs(found[key] / value - 1) for key, value in stored.items()}


def in_errors(stored, found, stored_trials, decimals):
    """Beyond the stored value's rounding, in standard errors of both simulations together."""
    return {
        key: max(0, abs(found[key].mean() - value) - 0.5 / 10**decimals)
        / (found[key].std() * np.sqrt(1 / TRIALS + 1 / stored_trials))
        for key, value in stored.items()
    }


def analysis_differences(case):
    found = analysis(case["plan"], pd.read_csv(FOLDER / case["trial"]))
    yield ANALYSES, relative(case["expected"], found)


def evaluation_differences(case):
    plan, stored = case["plan"], case["expected"]
    rows, facts = history_of(plan)
    parts, ess = components_of(plan, facts), stored["prior"].pop("ess")
    k0, _, k2 = parts[0][2]
    yield ELIR, {"elir": abs(elir(parts, facts["variance"]) - ess.pop("elir"))}
    found = facts | {"beta2": facts["slope"], "residual_variance": facts["variance"]}
    found |= {"k0": k0, "k2": k2, "informative": 1 / k0}
    yield POOLED, relative(stored["history"] | stored["prior"] | ess, found)
    draw = None
    if plan["simulation"]["source"] == "resample":
        draw = oracle.resampled_rows(rows.outcome.to_numpy(), rows.score.to_numpy())
    for point in stored["curve"]:
        found = simulated(plan, facts, shift=point.pop("shift"), draw=draw)
        yield CURVES, in_errors(point, found, 1_000_000, decimals=4)


def studies_differences(case):
    plan, stored = case["plan"], case["expected"]
    _, facts = history_of(plan)
    _, (intercept, _, slope), (k0, _, k2), df, variance = components_of(plan, facts)[0]
    found = {"intercept": intercept, "slope": slope, "variance": variance, "variance_df": df}
    yield LEARNT, relative(stored["prior"], found | {"k0": k0, "k2": k2})
    found = simulated(plan, facts, draw=oracle.new_study_rows(facts))
    yield FORECASTS, in_errors(stored["new_study"], found, 400_000, decimals=3)


def looks_differences(case):
    plan, stored = case["plan"], case["expected"]
    rules = history_of(plan)[1], plan["design"], plan["prior"], stored["thresholds"]
    for point in stored["curve"]:
        options = {"shift": point.pop("shift"), "trials": TRIALS}
        null, real = (
            oracle.simulate_looks(*rules, effect=effect, seed=next(SEEDS), **options)
            for effect in (0, plan["design"]["effect"])
        )
        rates = {"type1_error": null["success_free"], "power": real["success"]}
        rates["type1_error_with_futility"] = null["success"]
        sizes = {"expected_size": real["size"], "expected_size_null": null["size"]}
        for found, decimals in ((rates, 4), (sizes, 1)):
            yield LOOKS, in_errors({key: point[key] for key in found}, found, 400_000, decimals)


def main():
    expected = json.loads((FOLDER / "expected.json").read_text())
    studies = json.loads((FOLDER / "expected_studies.json").read_text())
    differences = defaultdict(list)
    for compare, cases in [
        (analysis_differences, expected["analyses"]),
        (evaluation_differences, expected["evaluations"]),
        (studies_differences, studies),
        (analysis_differences, json.loads((FOLDER / "expected_terms.json").read_text())),
        (looks_differences, json.loads((FOLDER / "expected_looks.json").read_text())),
    ]:
        for position, case in enumerate(cases, 1):
            for kind, gaps in compare(case):
                differences[kind] += [(gap, f"{key}, case {position}") for key, gap in gaps.items()]
    agreed = []
    for kind, limit in LIMITS.items():
        largest, where = max(differences[kind])
        agreed.append(all(gap <= limit for gap, _ in differences[kind]))
        print(
            f"{kind}: {len(differences[kind])} values, largest difference {largest:.2g} ({where}), "
            f"{'within' if agreed[-1] else 'OVER'} the limit of {limit:g}"
        )
    return 0 if all(agreed) else 1


if __name__ == "__main__":
    sys.exit(main())
