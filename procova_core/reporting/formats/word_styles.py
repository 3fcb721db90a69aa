"""The page and the named styles of the Word report, so that pasted parts take on a protocol's."""

from typing import Any

import docx
from docx.enum.style import WD_STYLE_TYPE
from docx.enum.text import WD_ALIGN_PARAGRAPH, WD_TAB_ALIGNMENT, WD_TAB_LEADER
from docx.oxml import parse_xml
from docx.oxml.ns import nsdecls
from docx.shared import Mm, Pt, RGBColor

from procova_core.descriptions.palette import ACCENT, HAIRLINE, INK, MUTED, PANEL, TINTS
from procova_core.reporting.charts.static import PAGE

W = nsdecls("w")
_HEADING_LIST, APPENDIX_LIST = 90, 91

# Name: size, colour, bold, space before, space after.
_STYLES = {
    "Normal": (10, INK, False, 0, 6),
    "Title": (19, ACCENT, True, 0, 4),
    "Subtitle": (13, INK, False, 0, 2),
    "Byline": (9, MUTED, False, 0, 0),
    "Heading 1": (14, ACCENT, True, 16, 5),
    "Heading 2": (11.5, ACCENT, True, 12, 4),
    "TOC Heading": (14, ACCENT, True, 0, 5),
    "toc 1": (10, INK, False, 0, 2),
    "Caption": (9, INK, False, 8, 4),
    "Figure": (10, INK, False, 8, 0),
    "Table Text": (9, INK, False, 2, 2),
    "Table Note": (8.5, MUTED, False, 3, 8),
    "Headline": (18, ACCENT, True, 0, 0),
    **{kind.capitalize(): (10, INK, False, 8, 8) for kind in TINTS},
    "Code": (8, INK, False, 6, 8),
    "Footer": (8.5, MUTED, False, 0, 0),
}


def blank_report() -> Any:
    file = docx.Document()
    page = file.sections[0]
    page.page_width, page.page_height = Mm(210), Mm(297)
    page.left_margin = page.right_margin = Pt((Mm(210).pt - PAGE.width) / 2)
    page.top_margin = page.bottom_margin = Mm(20)
    styles = {style.name: style for style in file.styles}
    for name, (size, shade, bold, before, after) in _STYLES.items():
        if name not in styles:
            styles[name] = file.styles.add_style(name, WD_STYLE_TYPE.PARAGRAPH, name == "toc 1")
            styles[name].base_style = styles["Normal"]
        style = styles[name]
        for inherited in style.element.xpath("w:rPr | w:pPr/w:pBdr | w:pPr/w:tabs | w:pPr/w:numPr"):
            inherited.getparent().remove(inherited)
        if name == "Code" or name.lower() in TINTS:
            _shade(style, name)
        font, spacing = style.font, style.paragraph_format
        font.name = "Courier New" if name == "Code" else "Arial"
        font.size, font.bold, font.color.rgb = Pt(size), bold, RGBColor.from_string(shade[1:])
        spacing.space_before, spacing.space_after = Pt(before), Pt(after)
        spacing.line_spacing = 1.1 if name == "Normal" else 1.0
        spacing.widow_control = True
    for language in file.styles.element.xpath("//w:lang"):
        language.set(f"{{{language.nsmap['w']}}}val", "en-GB")
    for mode in file.settings.element.xpath("//w:compatSetting[@w:name='compatibilityMode']"):
        mode.set(f"{{{mode.nsmap['w']}}}val", "15")
    styles["Figure"].paragraph_format.keep_with_next = True
    styles["Figure"].paragraph_format.alignment = WD_ALIGN_PARAGRAPH.CENTER
    styles["Caption"].paragraph_format.keep_together = True
    styles["TOC Heading"].paragraph_format.page_break_before = True
    styles["toc 1"].paragraph_format.tab_stops.add_tab_stop(
        Pt(PAGE.width), WD_TAB_ALIGNMENT.RIGHT, WD_TAB_LEADER.DOTS
    )
    styles["Footer"].paragraph_format.tab_stops.add_tab_stop(Pt(PAGE.width), WD_TAB_ALIGNMENT.RIGHT)
    _number_headings(file, styles)
    file.styles.element.append(parse_xml(_TABLE_STYLE))
    return file


def _shade(style: Any, name: str) -> None:
    edge, fill = (shade[1:] for shade in TINTS.get(name.lower(), (PANEL, PANEL)))
    borders = "".join(
        f'<w:{side} w:val="single" w:sz="18" w:space="4" w:color="{shade}"/>'
        for side, shade in (("top", fill), ("left", edge), ("bottom", fill), ("right", fill))
    )
    properties = style.element.get_or_add_pPr()
    properties.append(parse_xml(f"<w:pBdr {W}>{borders}</w:pBdr>"))
    properties.append(parse_xml(f'<w:shd {W} w:val="clear" w:color="auto" w:fill="{fill}"/>'))
    style.paragraph_format.left_indent = style.paragraph_format.right_indent = Pt(6)
    style.paragraph_format.keep_together = name != "Code"


def ask_to_update_fields(file: Any) -> None:
    """Word then works out the page numbers when it opens the file."""
    # The schema fixes the order of the settings.
    (after, *_) = file.settings.element.xpath("w:hdrShapeDefaults | w:footnotePr | w:compat")
    after.addprevious(parse_xml(f'<w:updateFields {W} w:val="true"/>'))


def _add_list(file: Any, identifier: int, levels: list[str]) -> None:
    numbering = file.part.numbering_part.element
    each = "".join(
        f'<w:lvl w:ilvl="{at}"><w:start w:val="1"/>{own}</w:lvl>' for at, own in enumerate(levels)
    )
    numbering.insert(
        0, parse_xml(f'<w:abstractNum {W} w:abstractNumId="{identifier}">{each}</w:abstractNum>')
    )
    numbering.add_num(identifier).numId = identifier


def _level(kind: str, text: str, style: str = "") -> str:
    linked = f'<w:pStyle w:val="{style}"/>' if style else ""
    indent = 540 if len(text) < 6 else 1760
    return (
        f'<w:numFmt w:val="{kind}"/>{linked}<w:lvlText w:val="{text}"/>'
        f'<w:pPr><w:ind w:left="{indent}" w:hanging="{indent}"/></w:pPr>'
    )


def _number_headings(file: Any, styles: dict[str, Any]) -> None:
    numbered = [_level("decimal", "%1", "Heading1"), _level("decimal", "%1.%2", "Heading2")]
    _add_list(file, _HEADING_LIST, numbered)
    _add_list(
        file, APPENDIX_LIST, [_level("upperLetter", "Appendix %1"), _level("decimal", "%1.%2")]
    )
    for name, level, number in (
        ("Heading 1", 0, _HEADING_LIST),
        ("Heading 2", 1, _HEADING_LIST),
        ("TOC Heading", 0, 0),
    ):
        properties = styles[name].element.get_or_add_pPr().get_or_add_numPr()
        properties.get_or_add_ilvl().val = level
        properties.get_or_add_numId().val = number


_TABLE_STYLE = f"""
<w:style {W} w:type="table" w:customStyle="1" w:styleId="ReportTable">
  <w:name w:val="Report Table"/><w:basedOn w:val="TableNormal"/>
  <w:tblPr>
    <w:tblBorders>
      <w:bottom w:val="single" w:sz="6" w:color="{MUTED[1:]}"/>
      <w:insideH w:val="single" w:sz="4" w:color="{HAIRLINE[1:]}"/>
    </w:tblBorders>
    <w:tblCellMar><w:left w:w="80" w:type="dxa"/><w:right w:w="80" w:type="dxa"/></w:tblCellMar>
  </w:tblPr>
  <w:tblStylePr w:type="firstRow"><w:tcPr>
    <w:tcBorders><w:bottom w:val="single" w:sz="6" w:color="{MUTED[1:]}"/></w:tcBorders>
    <w:shd w:val="clear" w:color="auto" w:fill="{PANEL[1:]}"/><w:vAlign w:val="bottom"/>
  </w:tcPr></w:tblStylePr>
</w:style>"""
