"""A formula in each format's own notation, by way of MathML."""

import json
from collections.abc import Callable, Mapping
from xml.etree import ElementTree
from xml.sax.saxutils import escape

from latex2mathml.converter import convert

from procova_core.descriptions.document import Equation

# Each holds the few constructs that the planner's formulas use.
_TYPST = {
    "msub": "attach({}, br: {})",
    "msup": "attach({}, tr: {})",
    "msubsup": "attach({}, br: {}, tr: {})",
    "mfrac": "frac({}, {})",
    "msqrt": "sqrt({})",
    "mover": "macron({})",
}
_WORD = {
    "msub": "<m:sSub><m:e>{}</m:e><m:sub>{}</m:sub></m:sSub>",
    "msup": "<m:sSup><m:e>{}</m:e><m:sup>{}</m:sup></m:sSup>",
    "msubsup": "<m:sSubSup><m:e>{}</m:e><m:sub>{}</m:sub><m:sup>{}</m:sup></m:sSubSup>",
    "mfrac": "<m:f><m:num>{}</m:num><m:den>{}</m:den></m:f>",
    "msqrt": '<m:rad><m:radPr><m:degHide m:val="1"/></m:radPr><m:deg/><m:e>{}</m:e></m:rad>',
    "mover": '<m:acc><m:accPr><m:chr m:val="\u0305"/></m:accPr><m:e>{}</m:e></m:acc>',
}
_TEXT = {
    "msub": "{}[{}]",
    "msup": "{}^({})",
    "msubsup": "{}[{}]^({})",
    "mfrac": "({}) / ({})",
    "msqrt": "√({})",
    "mover": "mean({})",
}
_Token = Callable[[str, bool], str]
"""Writes a symbol, a word or a space, and is told whether it is upright."""


def to_mathml(formula: Equation) -> str:
    return convert(formula.latex, display="block")


def to_typst(formula: Equation) -> str:
    return _written(formula, _TYPST, _typst_token, " ")


def to_word(formula: Equation) -> str:
    return f"<m:oMathPara><m:oMath>{_written(formula, _WORD, _word_token)}</m:oMath></m:oMathPara>"


def to_plain(formula: Equation) -> str:
    text = _written(formula, _TEXT, lambda token, _: token, " ")
    return " ".join(text.split()).replace("( ", "(").replace(" )", ")").replace(" ,", ",")


def _typst_token(text: str, upright: bool) -> str:
    if text.isspace():
        return "wide" if len(text) > 1 else "thin"
    if upright:
        return f"op({json.dumps(text, ensure_ascii=False)})"
    return f"\\{text}" if text in "(),/" else text


def _word_token(text: str, upright: bool) -> str:
    look = "<m:rPr><m:nor/></m:rPr>" if upright or not text[0].isalnum() else ""
    font = '<w:rPr><w:rFonts w:ascii="Cambria Math" w:hAnsi="Cambria Math"/></w:rPr>'
    spaced = f" {text} " if text in "=+~∼" else text
    return f'<m:r>{look}{font}<m:t xml:space="preserve">{escape(spaced)}</m:t></m:r>'


def _written(formula: Equation, forms: Mapping[str, str], token: _Token, gap: str = "") -> str:
    def write(node: ElementTree.Element) -> str:
        tag, parts = node.tag.rpartition("}")[2], [write(child) for child in node]
        if tag == "mspace":
            return token("\u2003" * 2 if node.get("width") == "2em" else "\u2009", True)
        if text := node.text:
            return token(text, tag == "mtext" or (len(text) > 1 and text.isalpha()))
        return forms[tag].format(*parts) if tag in forms else gap.join(parts)

    return write(ElementTree.fromstring(to_mathml(formula)))
