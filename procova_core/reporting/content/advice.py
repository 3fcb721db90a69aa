"""A message gives a finding and then its cure. A report's reader needs the finding alone.

Plans hold their warnings as whole messages, so the cure is told from its grammar.
"""

import re

_VERB = (
    "add|ask|assume|borrow|build|check|choose|click|correct|delete|filter|give|group|judge|keep|"
    "leave|list|look at|look for|lower|merge|move|name|open|press|put|raise|recode|remove|rename|"
    "restore|save|search|set|simulate|supply|take|treat|tune|turn|upload|use|widen"
)
_ORDER = re.compile(
    rf"((But first|Then|Otherwise,|(If|To|For|Where) .*,) )?({_VERB}) |You can ", re.IGNORECASE
)
_SENTENCE_END = re.compile(r'(?<=\.) (?=[A-Z])(?=(?:[^"]*"[^"]*")*[^"]*$)')


def without_advice(message: str) -> str:
    """Nothing within quotation marks is taken for the start of a sentence."""
    return " ".join(s for s in _SENTENCE_END.split(message) if not _ORDER.match(s))
