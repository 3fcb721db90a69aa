"""Plain text: how wide it is, and where it breaks."""

import unicodedata


def text_width(text: str) -> float:
    """The widest line, in average Latin letters."""
    return max(sum(map(_character_width, line)) for line in text.split("\n"))


def _character_width(character: str) -> float:
    if character.isascii():
        return 1
    if unicodedata.combining(character):
        return 0
    return 1.8 if unicodedata.east_asian_width(character) in "WF" else 1


def wrap(text: str, width: float) -> str:
    """Break into lines of at most `width` letters: at spaces, or within a word that is too long."""
    if text_width(text) <= width:
        return text
    lines = []
    for paragraph in text.split("\n"):
        line, used = "", 0.0
        for character in paragraph:
            step = _character_width(character)
            if line and step and used + step > width and character != " ":
                head, _, tail = line.rpartition(" ")
                lines.append(head or line)
                line = tail if head else ""
                used = text_width(line)
            line += character
            used += step
        lines.append(line)
    return "\n".join(lines)


def wrap_evenly(text: str, width: float, most_lines: int) -> str:
    """Wrap, and widen the lines where there would be too many."""
    while (wrapped := wrap(text, width)).count("\n") >= most_lines + text.count("\n"):
        width = width * 1.1 + 1
    return wrapped
