"""Trials with dropout, patient by patient, and their mixed model in closed form.

It shares no code with the rest. Where dropout is monotone, REML is one regression for each visit
on the columns and the earlier visits (Tang, Stat Med 2017;36:2135-47), and needs no iteration.
"""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
from scipy import stats

from procova_core.core.base import Array
from procova_core.endpoints.continuous.checks import patient_rows


def with_dropout(
    rng: np.random.Generator, y: Array, retention: Sequence[float], dependence: float
) -> Array:
    """Remove visits, so that patients who did badly at one are likelier to leave before the next.

    `dependence` is the correlation of that outcome with what decides whether a patient stays.
    """
    y, there, before = y.copy(), np.ones(y.shape[:-1], bool), 1.0
    for visit, share in enumerate(retention):
        will = rng.standard_normal(there.shape)
        if visit:
            seen = y[..., visit - 1]
            standard = (seen - seen[there].mean()) / seen[there].std()
            will = dependence * standard + np.sqrt(1 - dependence**2) * will
        there &= will >= np.quantile(will[there], 1 - share / before)
        y[..., visit][~there], before = np.nan, share
    return y


def closed_form(x: Array, y: Array) -> dict[str, Array]:
    """Fit trials that are indexed by trial, patient, and column or visit, for their last visit."""
    count, p, visits = len(x), x.shape[-1], y.shape[-1]
    beta, loadings = np.zeros((count, visits, p)), np.tile(np.eye(visits), (count, 1, 1))
    variances, inverses, errors, dfs = [], [], [], []
    for j in range(visits):
        z = np.concatenate([x, y[..., : j + 1]], axis=-1)
        z = np.where(np.isnan(y[..., j, None]), 0, z)
        sums = z.mT @ z
        inverse = np.linalg.inv(sums[:, :-1, :-1])
        fit = (inverse @ sums[:, :-1, -1:])[..., 0]
        dfs.append(sums[:, 0, 0] - p)
        variances.append((sums[:, -1, -1] - np.sum(fit * sums[:, -1, :-1], axis=1)) / dfs[j])
        beta[:, j] = fit[:, :p] + (fit[:, None, p:] @ beta[:, :j])[:, 0]
        loadings[:, j] += (fit[:, None, p:] @ loadings[:, :j])[:, 0]
        inverses.append(np.linalg.inv(sums[:, :p, :p]))
        on_innovations = loadings[:, :j, :j].mT @ inverse[:, p:, p:] @ loadings[:, :j, :j]
        errors.append(variances[j][:, None, None] * on_innovations)
    last, s2, v = loadings[:, -1], np.stack(variances, 1), np.stack(inverses, 1)
    phi = np.einsum("tj,tjab->tab", last**2 * s2, v)
    spread = np.sum(2 * (last**2 * s2 * v[..., 1, 1]) ** 2 / np.stack(dfs, 1), axis=1)
    adjusted = phi.copy()
    for j in range(1, visits):
        weights = last[:, j, None] ** 2 * s2[:, :j] * np.einsum("tss->ts", errors[j])
        adjusted += 2 * np.einsum("ts,tsab->tab", weights, v[:, j, None] - v[:, :j])
        slope = 2 * last[:, j, None] * last[:, :j] * s2[:, :j] * v[:, :j, 1, 1]
        spread += np.einsum("ts,tsu,tu->t", slope, errors[j], slope)
    variance, df = np.sum(last**2 * s2, axis=1), 2 * phi[:, 1, 1] ** 2 / spread
    return {"beta": beta[:, -1], "covariance": adjusted, "variance": variance, "df": df}


def analyse(
    y: Array, score: Array, treated: Array, parts: list[tuple], design: Mapping[str, Any]
) -> dict[str, Array]:
    """Give each trial's posterior, and whether its mixed model succeeds where higher is better."""
    seen = ~np.isnan(y[..., 0])
    mean_score = np.sum(score * seen, axis=1, keepdims=True) / seen.sum(axis=1, keepdims=True)
    x = np.stack(np.broadcast_arrays(1.0, treated, score - mean_score), axis=-1)
    fit = closed_form(x, y - mean_score[..., None])
    root = np.linalg.cholesky(fit["variance"][:, None, None] * np.linalg.inv(fit["covariance"])).mT
    rows = np.concatenate([root, np.zeros_like(root[:, :1])], axis=1)
    outcomes = (rows @ fit["beta"][..., None])[..., 0]
    outcomes[:, -1] = np.sqrt(fit["df"] * fit["variance"])
    found = patient_rows.conjugate_update(rows, outcomes, fit["df"] + 3, parts, design)
    t = fit["beta"][:, 1] / np.sqrt(fit["covariance"][:, 1, 1])
    return found | {"procova": stats.t.sf(t, fit["df"]) < 0.025}
