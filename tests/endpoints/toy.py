"""A kind of outcome that only the tests know: a Poisson count, with the log as its link."""

import math
from typing import Literal

import numpy as np
import pandas as pd

from procova_core.descriptions.chart import Axis, Chart, Points
from procova_core.descriptions.document import Table
from procova_core.endpoints.glm.endpoint import GlmEndpoint
from procova_core.endpoints.glm.prior import GlmWords
from procova_core.endpoints.glm.studies import describe_rows
from procova_core.endpoints.glm.summary import GlmSummary
from procova_core.endpoints.interface import ModelWords, SpecifiedModel
from procova_core.endpoints.interface.kind import DataForm, Kind
from procova_core.endpoints.interface.prior import PriorTerm
from procova_core.endpoints.interface.scale import DesignForm, EffectField, EffectScale, Phrases
from procova_core.endpoints.interface.views import (
    HistoryStory,
    HistoryView,
    ResultView,
    StudyColumns,
    effect_headline,
)
from procova_core.engines.glm.poisson import POISSON
from procova_core.history.picture import NO_PICTURE
from procova_core.history.regression import Regression
from procova_core.history.saved import HistoryRecord
from procova_core.history.source import HistorySource
from procova_core.settings.blocks import PlanSettings, Scenario
from procova_core.settings.prior import PriorSettings


def falls(n, level=0.5, seed=0):
    rng = np.random.default_rng(seed)
    score = rng.normal(size=n)
    return pd.DataFrame({"falls": rng.poisson(np.exp(level + 0.4 * score)), "score": score})


class PoissonSummary(GlmSummary):
    family = POISSON

    @property
    def outcome_sd(self):
        return math.sqrt(
            self.outcome_mean * (1 + self.outcome_mean * (self.beta2 * self.score_sd) ** 2)
        )


class PoissonRecord(HistoryRecord):
    summary: PoissonSummary


class CountSource(HistorySource):
    endpoint: Literal["toy"]

    def check_outcome(self, seen):
        assert seen.outcome.min() >= 0

    def fit(self, seen, score, fitted):
        summary = PoissonSummary.of(seen.outcome, score)
        studies = (
            None if seen.study is None else describe_rows(seen.outcome, score, seen.study, summary)
        )
        return Regression(score, summary, fitted, None, studies)

    def record(self, rows, **shared):
        return PoissonRecord(picture=NO_PICTURE, warnings=(), **shared)


class CountPrior(PriorSettings):
    k1: float = 4.0
    k: float = 1.0


class CountScenario(Scenario):
    prior: CountPrior = CountPrior()


class CountSettings(PlanSettings):
    history: CountSource
    prior: CountPrior = CountPrior()
    scenarios: tuple[CountScenario, ...] = ()


def named(words, **own):
    """Fill each field with its own name, so that a test can tell whose words a page uses."""
    return words(**{name: f"toy {name.replace('_', ' ')}" for name in words._fields} | own)


_MODEL = named(ModelWords, specified=named(SpecifiedModel, posterior=("p",)))
_TERMS = {
    key: PriorTerm(f"Toy {key}", "")
    for key in ("gamma", "shift_sd", "k0", "alpha1", "alpha2", "k1", "k2", "k", "k_slope")
}


class CountEndpoint(GlmEndpoint):
    glm_words = GlmWords(_MODEL, _MODEL, _TERMS, "Log count", "Few falls.", ["", ""], ["", ""])

    def _draws(self, strata, design, seed, points):
        """Draw few trials, so that the tests are quick."""
        return super()._draws(strata, design, seed, max(points // 8, 32))


class LogScale(EffectScale):
    shift_name, largest_effect, unit = "count ratio", 5, "log count"
    shift_axis = Axis("Count ratio")
    everyday_axis = shift_axis, 1

    def on_link(self, design):
        return design

    def carried_to(self, history):
        return self.design

    def on_axis(self, shifts):
        return np.exp(shifts).tolist()

    def shift_value(self, shift, digits=2):
        return f"{math.exp(shift):.2f} times the falls"

    effect_value = effect_phrase = shift_label = shift_value
    everyday_shift = everyday_effect = everyday_margin = shift_value

    def phrases(self, shift_range):
        return named(Phrases)

    @property
    def design_form(self):
        effect = EffectField(None, "Log count ratio", "", self.design.effect)
        margin = EffectField(None, "Margin", "", self.design.margin)
        directions = {"lower": "Fewer", "higher": "More"}
        return DesignForm(
            [effect], margin, "Better", directions, ("Unit", "outcome_unit", None), True
        )


class CountView(HistoryView):
    def fit_table(self):
        return Table("The Poisson fit", ["Mean count"], [[self.record.summary.outcome_mean]])

    def fit_chart(self, outcome):
        x, y = zip(
            *((g.score_mean, g.events / g.n) for g in self.record.summary.groups), strict=True
        )
        return Chart("Falls by score", Axis("Score"), outcome, [Points("", x, y, "history")])

    def study_columns(self, studies):
        return StudyColumns("Falls by study", {"Falls": [study.events for study in studies]})

    def next_study_rows(self, next_study, unit):
        return self.level_and_slope_rows(next_study, unit), ""

    def level_title(self, scale):
        return "Log count"

    def fit_sentence(self, scale):
        return f"They had {self.record.summary.events} falls."

    def protocol_sentences(self, scale, next_study):
        return self.fit_sentence(scale)

    def story(self, scale, outcome):
        return HistoryStory([self.fit_sentence(scale)], [], self.fit_chart(outcome))


def result_view(scale, fit, unseen):
    def headline(effect):
        return effect_headline("Count ratio", np.exp(effect.with_ends).tolist(), "")

    return ResultView(
        Axis("Log count ratio"),
        "as a log count ratio",
        "",
        [headline(fit.effect)],
        headline,
        lambda event: "fewer falls are better",
        lambda *_: "Toy tipping point.",
    )


TOY = Kind(
    name="toy",
    settings=CountSettings,
    record=PoissonRecord,
    endpoint=CountEndpoint,
    scale=LogScale,
    history_view=CountView,
    result_view=result_view,
    data_form=lambda chosen: DataForm() if chosen.outcome == "falls" else None,
    checks=__name__,
)
CHECKS = {}
