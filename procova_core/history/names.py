"""What a column's name says about it: ADaM's standard names first, then common ones."""

import re
from collections.abc import Iterable

# Each pattern must match a whole name, in lower case and with no separators. Best first.
PATIENT_ID = (
    "usubjid",
    "subjid",
    "(subject|subj|patient|pat|pt|participant|record)(id|no|num|number)",
    "pid|subject|patient|participant|id",
)
GROUP = "group"
"""A name that is as often for an age group or a site as for an arm."""
ARM = (
    r"trtp|trt\d\dp",
    r"trta|trt\d\da",
    "arm|actarm|armcd|actarmcd",
    r"trt(\d\d)?[pa]n",
    "(study|trial|treatment|trt|tx|randomi[sz]ed)(arm|group)|treatment|treated|treat|trt|tx|rx",
    "allocation",
    GROUP,
)
VISIT = ("avisit", "avisitn", "atpt|atptn", "visit|visitnum|timepoint|week|redcapeventname")
VISIT_NUMBER = ("avisitn|atptn", "visitnum")
PARAMETER = ("paramcd", "param", r"[a-z]{2}testcd|parameter")
PARAMETER_NAME = ("param", r"[a-z]{2}test|parameter")
RECORD_FLAG = (r"anl\d\dfl",)
ANALYSIS_FLAG = (*RECORD_FLAG, "efffl|fasfl|ittfl|pprotfl")
DERIVATION_TYPE = ("dtype",)
OUTCOME = ("chg", "aval", "pchg", "outcome|endpoint|response|change|y")
SCORE = ("prog(nostic)?score|score|pred|predicted|prediction|m", "base|baseline")
WHOLE_STUDY = ("studyid", "study|trial|trialid|studyname")
SITE = "siteid|site|cent(re|er)|clinic|sitegr1"
STUDY = (*WHOLE_STUDY, SITE)
BASELINE_COVARIATE = ("base|baseline", "age|sex|gender|race|bmi", "(?!ablfl|atpt).+bl")

CONTROL = re.compile(r"(placebo|pbo|control|sham|vehicle)( (arm|group))?", re.IGNORECASE)
"""A value that names the control arm."""
CONTROL_IN_TEXT = re.compile(r"\b(placebo|pbo|controls?|sham|vehicle)\b|^c$", re.IGNORECASE)

TREATED_IN_TEXT = re.compile(
    r"\b(treat|trt|active|drug|interv|experim|therap|dose)|mg\b|^t$", re.IGNORECASE
)

_BASELINE_WORDS = re.compile(
    r"\b(base|baseline|bl|screen|screening|pre|prior|previous|history|entry|onset)\b"
    r"|\b(v|visit|w|wk|week|m|month|d|day|t|time) 0+\b|\b(v|visit|day) 0*1\b"
)
_TIME_WORDS = re.compile("vis|time|week|month|day|year|period|wave|event|session|occasion|round")
_PREDICTION_WORDS = re.compile(r"\b(pred|predicted|prediction|prog|prognostic|expected|hat)\b")
_LATER_WORDS = re.compile(
    r"^(aval|avalc|chg|pchg|ady|adt|trtdur|trtdurd|trtedt|cumdose|dthfl|dcdecod|eosstt|eotstt)$"
    r"|\b(change|chg|post|followup|follow up|fu|final|endpoint|eot|eos|outcome|response|responder"
    r"|discontinued|discontinuation|dropout|completed|completer|adherence|compliance)\b"
    r"|\b(v|visit|w|wk|week|m|mo|month|day) \d+\b|\b\d+ (w|wk|wks|weeks?|mo|months?)\b"
)


def columns_named(patterns: Iterable[str], columns: Iterable[str]) -> list[str]:
    """The columns whose names match, in the order of the patterns."""
    plain = {column: re.sub(r"[\W_]", "", column.casefold()) for column in columns}
    found = (c for pattern in patterns for c in plain if re.fullmatch(pattern, plain[c]))
    return list(dict.fromkeys(found))


def sounds_after_baseline(name: str, label: str = "") -> bool:
    """Whether a name or a variable label speaks of a later visit, or of a change."""
    words = [as_words(name), as_words(label)]
    if any(_PREDICTION_WORDS.search(text) for text in words):
        return False
    if any("from baseline" in text or "post baseline" in text for text in words):
        return True
    if any(_BASELINE_WORDS.search(text) for text in words):
        return False
    return any(_LATER_WORDS.search(text) for text in words)


def sounds_like_baseline(name: str, label: str = "") -> bool:
    """Whether a name or a variable label speaks of the start of a study."""
    return any(_BASELINE_WORDS.search(as_words(text)) for text in (name, label))


def sounds_like_time(name: str) -> bool:
    return bool(_TIME_WORDS.search(name.casefold()))


def as_words(text: str) -> str:
    """Split a name such as baselineINR_2 into words in lower case."""
    return " ".join(re.findall(r"[A-Z]?[a-z]+|[A-Z]+(?![a-z])|\d+", text)).casefold()
