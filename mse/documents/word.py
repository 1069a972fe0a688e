"""A document as a Word file, with styles, tables and captions that staff can edit."""

import io
from collections.abc import Sequence
from datetime import UTC, datetime
from typing import Any

import docx
from docx.enum.style import WD_STYLE_TYPE
from docx.enum.text import WD_ALIGN_PARAGRAPH
from docx.oxml import OxmlElement
from docx.oxml.ns import qn
from docx.shared import Inches, Pt, RGBColor

from .blocks import (
    AUTHOR,
    WIDTH,
    Alert,
    Block,
    Bullets,
    ByScenario,
    Cell,
    Document,
    Paragraph,
    Picture,
    Table,
    storable,
)

_NAVY, _GREY = RGBColor(0x17, 0x40, 0x5C), RGBColor(0x44, 0x44, 0x44)
# Each style's size, colour, and space before and after, in points.
_STYLES = {
    "Normal": (10, None, 0, 5),
    "Title": (18, _NAVY, 0, 4),
    "Heading 1": (13, _NAVY, 10, 3),
    "Heading 2": (11.5, _NAVY, 10, 2),
    "Heading 3": (10, _NAVY, 8, 2),
    "Caption": (9, _NAVY, 6, 3),
    "Table Text": (8.5, None, 1, 1),
    "Note": (8, _GREY, 3, 8),
    "Caution": (9, None, 0, 2),
    "Answer": (10.5, None, 4, 6),
}
_SHADED = {"Caution": "FFE3CC", "Answer": "E8F1F7"}
_KEPT_WHOLE = 14  # Rows; a longer table may run on to the next page


def _element(tag: str, **attributes: str) -> Any:
    return OxmlElement(f"w:{tag}", {qn(f"w:{key}"): value for key, value in attributes.items()})


def _shading(colour: str) -> Any:
    return _element("shd", val="clear", color="auto", fill=colour.removeprefix("#"))


class _Writer:
    def __init__(self, title: str) -> None:
        self.file: Any = docx.Document()
        about = self.file.core_properties
        page: Any = self.file.sections[0]
        about.title, about.comments = storable(title)[:255], ""
        about.author = about.last_modified_by = AUTHOR
        about.created = about.modified = datetime.now(UTC)
        page.left_margin = page.right_margin = (page.page_width - Inches(WIDTH)) // 2
        page.top_margin = page.bottom_margin = Inches(0.7)
        page.footer_distance = Inches(0.4)
        footer = page.footer.paragraphs[0]
        footer.alignment = WD_ALIGN_PARAGRAPH.RIGHT
        footer._p.append(_element("fldSimple", instr="PAGE"))
        styles = self.file.styles
        for name, (size, colour, before, after) in _STYLES.items():
            if name not in styles:
                styles.add_style(name, WD_STYLE_TYPE.PARAGRAPH).base_style = styles["Normal"]
            if name in _SHADED:
                styles[name].element.get_or_add_pPr().append(_shading(_SHADED[name]))
            font, spacing = styles[name].font, styles[name].paragraph_format
            font.size, font.color.rgb = Pt(size), colour
            spacing.space_before, spacing.space_after, spacing.line_spacing = (
                Pt(before),
                Pt(after),
                1,
            )
        styles["Normal"].font.name = "Calibri"
        self._style_ids = {name: styles[name].style_id for name in _STYLES}

    def paragraph(self, text: str, style: str = "Normal") -> Any:
        return self.file.add_paragraph(storable(text), style)

    def add(self, blocks: Sequence[Block]) -> None:
        for at, block in enumerate(blocks):
            if isinstance(block, Table):
                self._table(block)
            elif isinstance(block, Picture):
                self._picture(block)
            elif isinstance(block, Paragraph):
                paragraph = self.paragraph("", "Answer" if block.stands_out else "Normal")
                paragraph.add_run(storable(f"{block.lead} " * bool(block.lead))).bold = True
                paragraph.add_run(storable(block.text))
                paragraph.paragraph_format.keep_with_next = at == 0 and len(blocks) > 1
            elif isinstance(block, Bullets):
                for item in block.items:
                    self.paragraph(item, "List Bullet")
            elif isinstance(block, Alert):
                self.paragraph("", "Caution").add_run("Read with care").bold = True
                lines = [self.paragraph(item, "Caution") for item in block.items]
                lines[-1].paragraph_format.space_after = Pt(8)
            else:
                self.add(next(iter(block.blocks.values())))

    def _picture(self, picture: Picture) -> None:
        paragraph = self.paragraph("")
        paragraph.paragraph_format.keep_with_next = True
        shape = paragraph.add_run().add_picture(io.BytesIO(picture.png), width=Inches(WIDTH))
        shape._inline.docPr.set("descr", storable(picture.alt))
        for side in ("distL", "distR"):  # Or else LibreOffice pushes it into the margin.
            shape._inline.set(side, "0")
        self.paragraph(picture.caption, "Note")

    def _table(self, table: Table) -> None:
        self.paragraph(table.caption, "Caption").paragraph_format.keep_with_next = True
        rows = [[Cell(text, shade="EEF1F3", bold=True) for text in table.headings], *table.rows]
        made = self.file.add_table(0, len(table.headings), "Table Grid")
        made.autofit = False
        widths = table.widths or [1] * len(table.headings)
        for column, width in zip(made.columns, widths, strict=True):
            column.width = Inches(WIDTH * width / sum(widths))
        for at, cells in enumerate(rows):
            row = made.add_row()
            for tag in ("cantSplit", "tblHeader")[: 2 if at == 0 else 1]:
                row._tr.get_or_add_trPr().append(_element(tag))
            last = at == len(rows) - 1
            keep = bool(table.note) if last else at < 2 or len(rows) <= _KEPT_WHOLE
            for column, (target, cell) in enumerate(zip(row.cells, cells, strict=True)):
                self._cell(target, cell, column >= table.text_columns, keep)
        self.paragraph(table.note, "Note")

    def _cell(self, target: Any, cell: Cell, number: bool, keep: bool) -> None:
        if cell.shade:
            target._tc.get_or_add_tcPr().append(_shading(cell.shade))
        lines = [(line, False) for line in cell.text.splitlines()] + [(cell.note, True)] * bool(
            cell.note
        )
        for at, (line, is_note) in enumerate(lines or [("", False)]):
            paragraph = target.add_paragraph() if at else target.paragraphs[0]
            paragraph._p.style = self._style_ids["Table Text"]  # By name is much slower.
            paragraph.paragraph_format.keep_with_next = keep or None
            paragraph.alignment = WD_ALIGN_PARAGRAPH.RIGHT if number else None
            font = paragraph.add_run(storable(line)).font
            if is_note:
                font.size, font.color.rgb = Pt(7.5), _GREY
            elif cell.bold:
                font.bold = True


def as_word(document: Document) -> bytes:
    writer = _Writer(document.title)
    writer.paragraph(document.title, "Title")
    for at, section in enumerate([document.summary, *document.sections]):
        writer.paragraph(section.title, "Heading 1").paragraph_format.page_break_before = at == 1
        writer.add(section.blocks)
    for at, scenario in enumerate(document.scenarios[1:]):
        if not at:
            heading = writer.paragraph("Appendix: the other scenarios", "Heading 1")
            heading.paragraph_format.page_break_before = True
        writer.paragraph(f"Scenario {scenario}", "Heading 2")
        for section in document.sections:
            for block in section.blocks:
                if isinstance(block, ByScenario) and block.blocks[scenario]:
                    writer.paragraph(section.title, "Heading 3")
                    writer.add(block.blocks[scenario])
    content = io.BytesIO()
    writer.file.save(content)
    return content.getvalue()
