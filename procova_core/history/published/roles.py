"""What each column of a published table holds. Where its heading leaves a doubt, we ask."""

import re
from collections.abc import Collection, Mapping, Sequence
from typing import NamedTuple

from procova_core.files.wording import quoted
from procova_core.history import names
from procova_core.history.published.cells import cell_figures
from procova_core.history.published.form import PublishedForm
from procova_core.history.published.grid import Grid, has_figures


class ColumnRole(NamedTuple):
    title: str
    gives: tuple[str, ...]
    """The figures of a study that a column with this role supplies."""


def _of_variable(key: str) -> dict[str, ColumnRole]:
    name, mean, sd = key.capitalize(), f"{key}_mean", f"{key}_sd"
    return {
        mean: ColumnRole(f"{name} mean", (mean,)),
        sd: ColumnRole(f"{name} SD", (sd,)),
        f"{key}_se": ColumnRole(f"{name} SE", (sd,)),
        f"{mean}_sd": ColumnRole(f"{name} mean (SD)", (mean, sd)),
        f"{mean}_se": ColumnRole(f"{name} mean (SE)", (mean, sd)),
    }


ROLES = {
    "unused": ColumnRole("Not used", ()),
    "study": ColumnRole("Study", ()),
    "arm": ColumnRole("Arm", ()),
    "n": ColumnRole("Patients", ("n",)),
    "events": ColumnRole("Events", ("events",)),
    "events_of_n": ColumnRole("Events/patients", ("events", "n")),
    "non_events": ColumnRole("Patients without the event", ("n",)),
    "events_percent": ColumnRole("Events in per cent", ("events",)),
    "time_at_risk": ColumnRole("Time at risk", ("time_at_risk",)),
    "median": ColumnRole("Median time", ("median",)),
    **_of_variable("outcome"),
    **_of_variable("score"),
    "correlation": ColumnRole("Correlation", ("correlation",)),
    "correlation_assumed": ColumnRole("Correlation assumed", ("correlation_assumed",)),
}
_SCORED = ("study", "n", "outcome_mean", "outcome_sd", "score_mean", "score_sd", "correlation")
_WITHOUT_HEADER = {3: ("study", "n", "events"), 4: _SCORED[:4], 7: _SCORED}
_OF_EVENTS = ("events", "events_of_n", "events_percent", "non_events")

TIMED_ROLES = ("time_at_risk", "median")
_STUDY = r"study|studyid|studyname|studlab|trial|name|authors?|year|reference|source"
_PATIENTS = r"n|no|total|patients|participants|subjects|controls|size|randomi[sz]ed|analy[sz]ed"
_EVENTS = r"n?events?|n?responders?|responses?|successes"
_SD, _SE = r"sd|stdev|std|deviation", r"se|sem|error"
_TIME_UNITS = r"(day|week|month|year)s?"
_MEDIAN = r"median|iqr|quartiles?"
_LATER = r"outcome|endpoint|change|final|post|follow|end|y"
_EARLIER = r"score|baseline|base|pre|m"
_TREATED = r"drug|active|treated|treatment|experimental|intervention|verum|mg|e"

_DEMOGRAPHIC = r"age|sex|females?|males?|women|men|race|smokers?|duration"


class Assignment(NamedTuple):
    roles: dict[str, str]
    """The role of each column, by its heading."""
    questions: list[str]
    """What the user must settle, by giving some column its role."""


def _parts(word: str) -> Sequence[str]:
    """Split a heading with no spaces, such as "basemean" or "sdofchange"."""
    variable, statistic = "(outcome|endpoint|change|y|score|baseline|base|m)", "(mean|sd|sem?)"
    found = re.fullmatch(f"{variable}{statistic}", word)
    found = found or (word != "sem" and re.fullmatch(f"{statistic}(?:of)?{variable}", word)) or None
    return found.groups() if found else [word]


def _words(heading: str) -> list[str]:
    spaced = re.sub("(?<=[a-z])(?=[A-Z])", " ", heading).casefold()
    words = re.findall(r"[^\W\d_]+|%", spaced)
    return [part for word in words for part in _parts(word)]


def _says(heading: str, pattern: str) -> bool:
    return any(re.fullmatch(pattern, word) for word in _words(heading))


def is_median(heading: str) -> bool:
    return _says(heading, _MEDIAN)


def is_of_treated(heading: str) -> bool:
    return _says(heading, _TREATED) and (
        "/" in heading or not names.CONTROL_IN_TEXT.search(heading)
    )


def _measured_role(heading: str, has_pairs: bool) -> str | None:
    # A unit in brackets, such as (m), says nothing of the variable.
    name = re.sub(r"\(.*?\)", "", heading) if not _says(heading, "baseline") else heading
    earlier = _says(name, _EARLIER) and not _says(name, _LATER)
    earlier = earlier and (
        _says(name, "baseline|base|pre") or not _says(name, "week|month|day|visit")
    )
    variable = "score" if earlier else "outcome"
    spread = "se" if _says(heading, _SE) else "sd" if _says(heading, _SD) else None
    if has_pairs and spread:
        return f"{variable}_mean_{spread}"
    if spread or _says(heading, "mean|average"):
        return f"{variable}_{spread or 'mean'}"
    return None


def _fitting_role(heading: str, cells: Sequence[str], counts_events: bool) -> str | None:
    """Find the role that a column could have, from its heading and the form of its cells."""
    figures = list(filter(None, map(cell_figures, cells)))
    if _says(heading, "assumed"):
        return "correlation_assumed"
    if names.columns_named(names.ARM, [heading]) and not any(each.total for each in figures):
        return "arm"
    if 2 * len(figures) < len(cells):
        if _says(heading, _STUDY):
            return "study"
        if any(map(names.CONTROL.fullmatch, cells)):
            return "arm"
    if is_median(heading):
        return None
    if any(each.total for each in figures):
        return "events_of_n"
    if role := _measured_role(heading, any(each.second for each in figures)):
        return role
    if _says(heading, "correlation|corr?|rho") or (_says(heading, "r") and not counts_events):
        return "correlation"
    if _says(heading, f"{_EVENTS}|r") or (_says(heading, "n") and _says(heading, "%")):
        return "events"
    if re.fullmatch(rf"({_STUDY})\W*(id|no|name)?\W*", heading.casefold()):
        return "study"
    return "n" if _says(heading, _PATIENTS) else None


def _timed_role(heading: str) -> str | None:
    if _says(heading, "deaths|relapses|exacerbations|seizures"):
        return None if _says(heading, "per|rate|mean|median") else "events"
    if is_median(heading):
        return None if _says(heading, f"follow|followup|fu|{_DEMOGRAPHIC}") else "median"
    is_total = _says(heading, "patient|person|total|risk") and _says(heading, f"time|{_TIME_UNITS}")
    return "time_at_risk" if is_total or _says(heading, "exposure|pys?|pyrs") else None


def time_units(heading: str) -> set[str]:
    """Find the units of time that a heading names."""
    return {word.removesuffix("s") for word in _words(heading) if re.fullmatch(_TIME_UNITS, word)}


def _ambiguity(heading: str, role: str, cells: Sequence[str]) -> str | None:
    """Give the reason why the only column that fits a role may yet be the wrong one."""
    figures = list(filter(None, map(cell_figures, cells)))
    if is_of_treated(heading) or _says(heading, "both"):
        return "may be of a treated arm"
    if role != "n" and not role.startswith("score") and _says(heading, _DEMOGRAPHIC):
        return "describes the patients, so it may not be the outcome"
    counts_patients = _says(heading, _PATIENTS) and not _says(heading, f"{_EVENTS}|r|n")
    if role == "events_of_n" and (counts_patients or _says(heading, "years?|months?|py")):
        return "may not be events out of patients"
    in_percent = _says(heading, "%|percent|percentage|rate") and not any(f.second for f in figures)
    if role == "events" and (in_percent or any(each.is_percent for each in figures)):
        return "holds percentages, and not counts"
    if role == "n" and all(re.fullmatch(r"(19[5-9]|20[0-4])\d", cell) for cell in cells):
        return "looks like years"
    return None


def _stem(heading: str) -> set[str]:
    """Find the words that say which measurement a mean or an SD is of."""
    statistic = f"{_SD}|{_SE}|mean|average|standard|of"
    words = _words(re.sub(r"\(.*?\)", "", heading)) + re.findall(r"\d+", heading)
    return {word for word in words if not re.fullmatch(statistic, word)}


def _filled_cells(grid: Grid) -> dict[str, list[str]]:
    rows = list(filter(has_figures, grid.rows))
    return {h: [row[at] for row in rows if row[at]] for at, h in enumerate(grid.headings)}


def _has_means(grid: Grid) -> bool:
    return any(_says(heading, "mean|average|median") for heading in grid.headings)


def speaks_of(grid: Grid, form: PublishedForm) -> bool:
    """Tell whether the table has a column that only this kind of outcome needs."""
    if not grid.has_header:
        return (len(grid.headings) <= 3) == form.counts_events
    if not form.counts_events:
        return _has_means(grid)
    columns = _filled_cells(grid).items()
    return any(_fitting_role(h, cells, not _has_means(grid)) in _OF_EVENTS for h, cells in columns)


def form_giving(figures: Collection[str], forms: Sequence[PublishedForm]) -> PublishedForm | None:
    """Find the only form that there is, or else the one that these figures belong to."""
    fitting = (form for form in reversed(forms) if len(forms) == 1 or form.figures[1] in figures)
    return next(fitting, None)


def assign_roles(
    grid: Grid, given: Mapping[str, str], forms: Sequence[PublishedForm]
) -> Assignment:
    """Give each column the role that was `given`, or else the one that it alone fits."""
    cells = _filled_cells(grid)
    free = [heading for heading in grid.headings if heading not in given]
    supplied = {figure for role in given.values() for figure in ROLES[role].gives}
    form = form_giving(supplied, forms)
    counts_events = form.counts_events if form else not _has_means(grid)
    fitting = {h: role for h in free if (role := _fitting_role(h, cells[h], counts_events))}
    if form and form.timed:
        fitting |= {h: role for h in free if (role := _timed_role(h))}
    if not grid.has_header:
        usual = zip(grid.headings, _WITHOUT_HEADER.get(len(grid.headings), ()), strict=False)
        fitting = {heading: role for heading, role in usual if heading in free} | fitting
    fitting = {
        heading: role
        for heading, role in fitting.items()
        if not supplied & set(ROLES[role].gives) and (not form or suits(role, form))
    }
    first = grid.headings[0]
    if "study" not in (fitting | dict(given)).values() and first in free and first not in fitting:
        fitting[first] = "study"
    questions, unsettled = _questions(fitting, given, cells) if grid.has_header else ([], set())
    settled = {heading: role for heading, role in fitting.items() if heading not in unsettled}
    return Assignment(dict.fromkeys(grid.headings, "unused") | settled | dict(given), questions)


def suits(role: str, form: PublishedForm) -> bool:
    """Tell whether a table of that kind of outcome can have the role."""
    if role in TIMED_ROLES:
        return role in form.timed
    return role in ("unused", "study", "arm", "n") or (role in _OF_EVENTS) == form.counts_events


def _questions(
    fitting: Mapping[str, str], given: Mapping[str, str], cells: Mapping[str, Sequence[str]]
) -> tuple[list[str], set[str]]:
    questions, unsettled = list[str](), set[str]()

    def giving(figure: str) -> list[str]:
        return [heading for heading, role in fitting.items() if figure in ROLES[role].gives]

    for figure in dict.fromkeys(
        figure for role in fitting.values() for figure in ROLES[role].gives
    ):
        rivals = giving(figure)
        if set(rivals) <= unsettled:
            continue
        if len(rivals) > 1:
            questions.append(f'{quoted(rivals)} each fit the role "{ROLES[figure].title}".')
        elif reason := _ambiguity(rivals[0], fitting[rivals[0]], cells[rivals[0]]):
            questions.append(f'"{rivals[0]}" {reason}.')
        else:
            continue
        unsettled.update(rivals)
    outcomes = [h for h in (*giving("events"), *giving("outcome_mean")) if h not in unsettled]
    compound = [
        h for h in cells if any(f and (f.second or f.total) for f in map(cell_figures, cells[h]))
    ]
    for heading in outcomes:
        sizes = [size for size in giving("n") if size not in unsettled]
        unknown = [h for h in compound if h not in fitting and h not in given and not is_median(h)]
        if heading in compound and unknown and not _says(heading, f"{_EVENTS}|{_LATER}"):
            questions.append(f"{quoted([heading, *unknown])} could each be the outcome.")
            unsettled.add(heading)
        elif (
            sizes
            and names.CONTROL_IN_TEXT.search(heading)
            and not names.CONTROL_IN_TEXT.search(sizes[0])
        ):
            questions.append(
                f'"{heading}" is of the controls, but "{sizes[0]}" may count both arms.'
            )
            unsettled.add(sizes[0])
    for variable in ("outcome", "score"):
        pair = [*giving(f"{variable}_mean"), *giving(f"{variable}_sd")]
        if len(pair) == 2 and not unsettled & set(pair):
            of_mean, of_sd = map(_stem, pair)
            if of_mean - of_sd and of_sd - of_mean:
                questions.append(f"{quoted(pair)} may be of different measurements.")
                unsettled.update(pair)
    return questions, unsettled
