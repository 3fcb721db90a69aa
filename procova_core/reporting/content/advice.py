"""A message gives a finding and then its cure. A report's reader needs the finding alone.

Plans hold their warnings as whole messages, so the cure is told from its grammar.
"""

import re

_VERB = (
    "add|ask|borrow|check|choose|click|correct|delete|give|filter|group|judge|keep|leave|look|"
    "lower|move|open|put|raise|recode|remove|rename|restore|save|set|supply|take|treat|tune|turn|"
    "upload|use|widen"
)
_ORDER = re.compile(
    rf"((But first|Then|Otherwise,|(If|To|For|Where) .*[,:]) )?({_VERB}) |You can ", re.IGNORECASE
)
_SENTENCE_END = re.compile(r'(?<=\.) (?=[A-Z])(?=(?:[^"]*"[^"]*")*[^"]*$)')


def without_advice(message: str) -> str:
    """Nothing within quotation marks is taken for the start of a sentence."""
    return " ".join(s for s in _SENTENCE_END.split(message) if not _ORDER.match(s))
