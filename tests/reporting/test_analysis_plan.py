"""A second statistician's analysis, from nothing but what the report prints."""

import io

import docx
import numpy as np
import pandas as pd
import pytest
from scipy import special, stats

from procova_core import analyze, load_plan, report
from tests.endpoints.binary.oracle import binary_plan, rows, sampled
from tests.reporting.exports import text_of
from tests.samples import REFERENCE


def printed(plan, folder):
    """The text, and each table by its first heading."""
    report(plan.replace(report={"sections": ["analysis_plan"]}), folder / "plan.docx")
    content, tables = (folder / "plan.docx").read_bytes(), {}
    for table in docx.Document(io.BytesIO(content)).tables:
        head, *body = ([c.text.replace("−", "-") for c in row.cells] for row in table.rows)
        tables[head[1]] = body
    return text_of(content, ".docx"), tables


def by_symbol(body):
    values = {name.partition(",")[0]: cells for name, *cells in body}
    return {
        key: np.array([float(c.replace(",", "")) for c in cells]) for key, cells in values.items()
    }


def patients(n, seed):
    rng = np.random.default_rng(seed)
    frame = pd.DataFrame(
        {"age": rng.normal(60, 9, n), "site": rng.choice(["Oslo", "Lima", "Pune"], n)}
    )
    frame["outcome"] = 40 + 0.8 * frame.age + 5 * (frame.site == "Lima") + rng.normal(0, 5, n)
    frame.loc[::11, "age"] = np.nan
    return frame


def score_from(body, trial):
    total = np.zeros(len(trial))
    for name, term, coefficient, filled in body:
        value = 1
        if term == "its value":
            value = trial[name].fillna(float(filled))
        elif term == "1 if missing":
            value = trial[name].isna()
        elif name != "Intercept":
            value = trial[name] == term.removeprefix("1 if ")
        total += float(coefficient) * np.asarray(value)
    return total


def test_a_continuous_analysis_follows_from_the_printed_numbers(tmp_path):
    patients(200, 1).to_csv(tmp_path / "history.csv", index=False)
    source = {"file": tmp_path / "history.csv", "outcome": "outcome", "recalibrate": True}
    design = {"n_treated": 40, "n_control": 20, "effect": -4, "direction": "lower", "margin": 0.5}
    plan = load_plan(
        {
            "history": source | {"covariates": ["age", "site"]},
            "design": design | {"interaction": True},
            "prior": {"gamma": 3, "nu0": 2, "alpha2": 30},
        }
    )
    trial = patients(66, 2).assign(arm=["active", "active", "control"] * 22)
    trial["outcome"] += 3 - 3 * (trial.arm == "active")
    # Those with no outcome are the oldest, so that it matters whose scores are averaged.
    trial.loc[trial.age.nlargest(8).index, "outcome"] = np.nan
    text, tables = printed(plan, tmp_path)
    assert "mean score of the N patients analysed, in both arms together" in text
    assert "t² is a variance" in text and "lies below 0.5 exceeds 97.5%" in text

    seen, line, prior = (
        trial.dropna(subset="outcome"),
        *map(by_symbol, (tables["Value"], tables["Informative"])),
    )
    m, w = line["r₀"] + line["r₁"] * score_from(tables["Term"], seen), seen.arm == "active"
    x = np.column_stack([np.ones(len(m)), w, m - m.mean(), w * (m - m.mean())])
    u, n, parts, evidence = seen.outcome.to_numpy() - m.mean(), len(m), [], []
    for at in range(2):
        mu = np.array([prior.get(f"μ{j}", [0, 0])[at] for j in "₀₁₂₃"])
        k, nu, tau2 = (
            np.array([prior[f"K{j}"][at] for j in "₀₁₂₃"]),
            prior["ν"][at],
            prior["t²"][at],
        )
        v = np.linalg.inv(np.diag(1 / k) + x.T @ x)
        b = v @ (mu / k + x.T @ u)
        s = nu * tau2 + u @ u + mu @ (mu / k) - b @ np.linalg.solve(v, b)
        parts.append(stats.t(nu + n, b[1], np.sqrt(v[1, 1] * s / (nu + n))))
        log = special.gammaln((nu + n) / 2) - special.gammaln(nu / 2) + np.log(prior["α"][at])
        log += (
            np.log(np.linalg.det(v) / k.prod()) + nu * np.log(nu * tau2) - (nu + n) * np.log(s)
        ) / 2
        evidence.append(log)
    weights = special.softmax(evidence)
    found = analyze(plan, trial, arm="arm", treated="active")
    assert 0.02 < weights[0] < 0.999
    assert found.informative_weight == pytest.approx(weights[0], abs=1e-5)
    assert found.effect_mean == pytest.approx(weights @ [p.mean() for p in parts], abs=1e-5)
    assert found.prob_benefit == pytest.approx(weights @ [p.cdf(0.5) for p in parts], abs=1e-6)


def test_a_binary_analysis_follows_from_the_printed_numbers(tmp_path):
    plan, trial = binary_plan(), pd.read_csv(REFERENCE / "binary_agrees.csv")
    text, tables = printed(plan, tmp_path)
    assert "it is not the mean score of the trial" in text
    prior = by_symbol(tables["Informative"])
    assert prior["α"].tolist() == [1, 1]
    x = rows(trial.arm == "active", trial.score - prior["m₀"][0])
    mean = np.array([prior["μ₀"][0], 0, prior["μ₂"][0]])
    variances = np.array([prior[f"v{j}"] for j in "₀₁₂"]).T
    (beta,), (weights,) = sampled(x[None], trial.outcome.to_numpy()[None], mean, variances, 2**14)
    found = analyze(plan, trial, arm="arm", treated="active")
    assert found.effect_mean == pytest.approx(weights @ beta[:, 1], abs=1e-3)
    assert found.informative_weight == pytest.approx(weights[: 2**14].sum(), abs=1e-3)
