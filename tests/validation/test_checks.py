import dataclasses

import pytest

from procova_core import validate
from procova_core.core.cache import clear_caches
from procova_core.endpoints.continuous import (
    conjugate,
    frequentist,
    posterior,
    terms,
    unseen,
)
from procova_core.endpoints.continuous.checks import paper_checks as checks
from procova_core.endpoints.continuous.checks import study_checks, visit_checks
from procova_core.endpoints.continuous.visits import endpoint as visits_endpoint
from procova_core.endpoints.continuous.visits import reml
from procova_core.endpoints.count.design import CountDesign
from procova_core.endpoints.count.fit import CountFit
from procova_core.endpoints.count.regression import CountRows
from procova_core.endpoints.glm.prior import NormalComponent
from procova_core.endpoints.survival import draws as survival_draws
from procova_core.endpoints.survival.calendar import Calendar
from procova_core.endpoints.survival.cox import RiskSets
from procova_core.endpoints.survival.fit import SurvivalFit
from procova_core.engines import information as mixtures
from procova_core.engines.glm import laplace, likelihood_ratio
from procova_core.simulation import boundaries, stopping
from procova_core.validation.checks import check_rules, run_check


def test_every_check_passes():
    result = validate()
    assert [check.name for check in result.checks if check.passed] == list(check_rules())
    assert result.passed
    assert "scipy" in result.to_dict()["versions"]


def scaled(name, factor):
    return lambda value: dataclasses.replace(value, **{name: getattr(value, name) * factor})


FAULTS = [
    (posterior.ComponentUpdate, "of", scaled("log_constant", 1.0001)),
    (conjugate.Conjugate, "log_prior", lambda value: 0 * value),
    (posterior.ComponentUpdate, "of", scaled("effect_variance", 0.9)),
    (
        checks,
        "normal_trials",
        lambda t: dataclasses.replace(t, statistics=scaled("rss", 0.9)(t.statistics)),
    ),
    (study_checks, "learnt_basis", scaled("slope_sd", 1.001)),
    (
        study_checks,
        "NewStudies",
        lambda s: dataclasses.replace(s, next_study=s.next_study.widened(1.3)),
    ),
    (boundaries, "spent", lambda value: value * 1.002),
    (stopping, "stopping", lambda stops: stops._replace(futility=0.5 * stops.futility)),
    (terms, "term_basis", lambda basis: 0.999 * basis),
    (unseen, "draw_mixture", lambda drawn: (drawn[0], drawn[1] + 0.3, drawn[2])),
    (reml._Point, "inference", lambda found: (1.001 * found[0], found[1])),
    (visit_checks, "patient_worth", lambda worth: 1.001 * worth),
    (visits_endpoint, "patient_worth", lambda worth: 1.1 * worth),
    (reml._Point, "inference", lambda found: (0.5 * found[0], found[1])),
    (mixtures, "mixture_information", lambda value: value * 1.001),
    (frequentist, "t_critical", lambda value: value * 0.99),
    (
        NormalComponent,
        "on_coefficients",
        lambda prior: prior._replace(precision=1.02 * prior.precision),
    ),
    (
        NormalComponent,
        "on_coefficients",
        lambda prior: prior._replace(precision=30 * prior.precision),
    ),
    (laplace.LaplaceComponent, "r_star", lambda z: 1.03 * z),
    (likelihood_ratio, "signed_root", lambda root: 1.001 * root),
    (SurvivalFit, "on_coefficients", lambda prior: prior._replace(precision=1.1 * prior.precision)),
    (SurvivalFit, "on_coefficients", lambda prior: prior._replace(precision=99 * prior.precision)),
    (RiskSets, "log_rank", lambda z: 1.001 * z),
    (Calendar, "followed", lambda shares: 0.97 * shares),
    (survival_draws, "composition", lambda own: own._replace(retained=0.6)),
    (CountFit, "on_coefficients", lambda prior: prior._replace(precision=1.3 * prior.precision)),
    (CountRows, "best_dispersion", lambda log: log + 0.01),
    (CountDesign, "exposures", lambda times: 0.9 * times),
    (CountDesign, "exposures", lambda times: 0.6 * times),
]


@pytest.mark.parametrize("name, fault", list(zip(check_rules(), FAULTS, strict=True)))
@pytest.mark.slow
def test_each_check_fails_when_a_fault_is_put_in(name, fault, monkeypatch, request):
    clear_caches()
    request.addfinalizer(clear_caches)
    owner, attribute, spoil = fault
    sound = getattr(owner, attribute)
    monkeypatch.setattr(owner, attribute, lambda *given, **named: spoil(sound(*given, **named)))
    assert not run_check(name).passed
