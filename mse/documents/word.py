"""A document as a Word file, with styles, tables and captions that staff can edit."""

import io
from collections.abc import Iterator, Sequence
from datetime import UTC, datetime
from typing import Any

import docx
from docx.enum.style import WD_STYLE_TYPE
from docx.enum.text import WD_ALIGN_PARAGRAPH
from docx.oxml import parse_xml
from docx.oxml.ns import nsdecls
from docx.shared import Inches, Pt, RGBColor

from . import word_markup as markup
from .blocks import (
    AUTHOR,
    WIDTH,
    Alert,
    Block,
    Bullets,
    Document,
    Paragraph,
    Picture,
    Table,
    storable,
)
from .outline import on_paper
from .word_markup import BOLD, KEEP_WITH_NEXT, NEW_PAGE, paragraph, run

_NAVY, _GREY = RGBColor(0x17, 0x40, 0x5C), RGBColor(0x44, 0x44, 0x44)
# Each style's size, colour, and space before and after, in points.
_STYLES = {
    "Normal": (10, None, 0, 5),
    "Title": (18, _NAVY, 0, 4),
    "Byline": (9.5, _GREY, 0, 4),
    "Heading 1": (13, _NAVY, 10, 3),
    "Heading 2": (11.5, _NAVY, 10, 2),
    "Heading 3": (10, _NAVY, 8, 2),
    "TOC Heading": (13, _NAVY, 0, 3),
    "toc 1": (10, None, 0, 2),
    "toc 2": (9, None, 0, 1),
    "Caption": (9, _NAVY, 6, 3),
    "Table Text": (8.5, None, 1, 1),
    "Note": (8, _GREY, 3, 8),
    "Caution": (9, None, 0, 2),
    "Answer": (10.5, None, 4, 6),
}
_SHADED = {"Caution": "FFE3CC", "Answer": "E8F1F7"}
_UNDER_A_FIGURE = '<w:b w:val="0"/><w:color w:val="444444"/><w:sz w:val="16"/>'
_MOST_SCENARIOS_LISTED = 20  # In the contents


def _elements(xml: str) -> list[Any]:
    return list(parse_xml(f"<w:body {nsdecls('w')}>{xml}</w:body>"))


def _blank_file(title: str) -> Any:
    file: Any = docx.Document()
    about, page, styles = file.core_properties, file.sections[0], file.styles
    about.title, about.comments = storable(title)[:255], ""
    about.author = about.last_modified_by = AUTHOR
    about.created = about.modified = datetime.now(UTC)
    page.left_margin = page.right_margin = (page.page_width - Inches(WIDTH)) // 2
    page.top_margin = page.bottom_margin = Inches(0.7)
    page.footer_distance = Inches(0.4)
    footer = page.footer.paragraphs[0]
    footer.alignment = WD_ALIGN_PARAGRAPH.RIGHT
    footer._p.extend(_elements(markup.field("PAGE", "1")))
    for name, (size, colour, before, after) in _STYLES.items():
        if name not in styles:
            is_built_in = name.startswith("toc")
            style = styles.add_style(name, WD_STYLE_TYPE.PARAGRAPH, is_built_in)
            style.base_style = styles["Normal"]
            style.style_id = style.style_id.replace("toc", "TOC")
        if name in _SHADED:
            styles[name].element.get_or_add_pPr().extend(_elements(markup.shading(_SHADED[name])))
        font, spacing = styles[name].font, styles[name].paragraph_format
        font.size, font.color.rgb = Pt(size), colour
        spacing.space_before, spacing.space_after, spacing.line_spacing = Pt(before), Pt(after), 1
    styles["Normal"].font.name = "Calibri"
    styles["toc 2"].paragraph_format.left_indent = Pt(12)
    return file


def _picture(file: Any, picture: Picture) -> Iterator[str]:
    shape = file.part.new_pic_inline(io.BytesIO(picture.png), Inches(WIDTH), None)
    shape.docPr.id, shape.docPr.name = picture.number, f"Figure {picture.number}"
    shape.docPr.set("descr", storable(picture.alt))
    for side in ("distL", "distR"):  # Or else LibreOffice pushes it into the margin.
        shape.set(side, "0")
    yield paragraph(f"<w:r><w:drawing>{shape.xml}</w:drawing></w:r>", layout=KEEP_WITH_NEXT)
    caption = markup.caption_label("Figure", picture.number) + run(picture.caption, _UNDER_A_FIGURE)
    yield paragraph(caption, "Caption", '<w:spacing w:before="0" w:after="160"/>')


def _written(file: Any, blocks: Sequence[Block]) -> Iterator[str]:
    for at, block in enumerate(blocks):
        if isinstance(block, Table):
            caption = markup.caption_label("Table", block.number) + run(block.caption)
            yield paragraph(caption, "Caption", KEEP_WITH_NEXT)
            yield markup.table(block)
            yield paragraph(run(block.note), "Note")
        elif isinstance(block, Picture):
            yield from _picture(file, block)
        elif isinstance(block, Paragraph):
            runs = run(block.lead and f"{block.lead} ", BOLD) + run(block.text)
            leads_on = (at == 0 or not block.text) and at < len(blocks) - 1
            style = "Answer" if block.stands_out else "Normal"
            yield paragraph(runs, style, KEEP_WITH_NEXT * leads_on)
        elif isinstance(block, Bullets):
            yield from (paragraph(run(item), "ListBullet") for item in block.items)
        elif isinstance(block, Alert):
            yield paragraph(run("Read with care", BOLD), "Caution", KEEP_WITH_NEXT)
            yield from (paragraph(run(item), "Caution") for item in block.items[:-1])
            yield paragraph(run(block.items[-1]), "Caution", '<w:spacing w:after="160"/>')
        else:
            raise TypeError(block)


def as_word(document: Document) -> bytes:
    file, parts = _blank_file(document.title), list(on_paper(document))
    levels = 2 if len(document.scenarios) <= _MOST_SCENARIOS_LISTED else 1
    entries = [(part.title, part.level, at) for at, part in enumerate(parts, 1)]
    body = [paragraph(run(document.title), "Title")]
    body += [paragraph(run(document.byline), "Byline")] if document.byline else []
    for at, part in enumerate(parts, 1):
        heading = markup.bookmarked(run(part.title), at)
        body.append(paragraph(heading, f"Heading{part.level}", NEW_PAGE * part.starts_page))
        body += _written(file, part.blocks)
        if at == 1:
            body.append(markup.contents([each for each in entries if each[1] <= levels], levels))
    # The body goes in last, since python-docx searches all of it whenever it adds a picture.
    end = file.element.body.sectPr
    for xml in body:
        end.addprevious(*_elements(xml))
    content = io.BytesIO()
    file.save(content)
    return content.getvalue()
