"""Paragraphs, fields and tables as WordprocessingML (ECMA-376, part 1, section 17).

They are written as text, since python-docx takes many times as long to build them cell by cell.
The schema fixes the order of properties, and Word may refuse a file that has them in another.
"""

from collections.abc import Sequence
from xml.sax.saxutils import escape

from .blocks import WIDTH, Cell, Table, storable

TWIPS = round(1440 * WIDTH)  # The width of the text, in twentieths of a point
BOLD, KEEP_WITH_NEXT, NEW_PAGE = "<w:b/>", "<w:keepNext/>", "<w:pageBreakBefore/>"
_SMALL = '<w:color w:val="444444"/><w:sz w:val="15"/>'
_HEADING_SHADE = "EEF1F3"
_CELL_MARGINS, _BOLD_LETTER = 216, 0.68  # In twips; and in units of a wide font's size
_KEPT_WHOLE = 14  # Rows; a longer table may run on to the next page


def run(text: str, look: str = "") -> str:
    lines = (f'<w:t xml:space="preserve">{escape(s)}</w:t>' for s in storable(text).splitlines())
    look = look and f"<w:rPr>{look}</w:rPr>"
    return f"<w:r>{look}{'<w:br/>'.join(lines)}</w:r>" if text else ""


def paragraph(runs: str, style: str = "Normal", layout: str = "") -> str:
    """A style is named by its id, which is its name without the spaces."""
    return f'<w:p><w:pPr><w:pStyle w:val="{style}"/>{layout}</w:pPr>{runs}</w:p>'


def _mark(kind: str) -> str:
    return f'<w:r><w:fldChar w:fldCharType="{kind}"/></w:r>'


def _field_start(instruction: str) -> str:
    code = f'<w:r><w:instrText xml:space="preserve"> {instruction} </w:instrText></w:r>'
    return _mark("begin") + code + _mark("separate")


def field(instruction: str, result: str) -> str:
    """The result shows until the reader updates the field."""
    return _field_start(instruction) + run(result) + _mark("end")


def caption_label(kind: str, number: int) -> str:
    return run(f"{kind} ") + field(rf"SEQ {kind} \* ARABIC", str(number)) + run(". ")


def _bookmark(number: int) -> str:
    return f"_Toc{number:09}"


def bookmarked(runs: str, number: int) -> str:
    start = f'<w:bookmarkStart w:id="{number}" w:name="{_bookmark(number)}"/>'
    return f'{start}{runs}<w:bookmarkEnd w:id="{number}"/>'


def contents(entries: Sequence[tuple[str, int, int]], levels: int) -> str:
    """From each heading's text, level and bookmark.

    Only the reader's program knows where pages break, so page numbers are blank until it updates
    the field. To ask for that as the file opens would make Word show a warning.
    """
    lines = [paragraph(run("Contents"), "TOCHeading", NEW_PAGE)]
    for at, (text, level, number) in enumerate(entries):
        anchor = _bookmark(number)
        page = "<w:r><w:tab/></w:r>" + field(rf"PAGEREF {anchor} \h", "")
        runs = f'<w:hyperlink w:anchor="{anchor}" w:history="1">{run(text)}{page}</w:hyperlink>'
        start = "" if at else _field_start(rf'TOC \o "1-{levels}" \h \z')
        end = _mark("end") * (at == len(entries) - 1)
        tab = f'<w:tabs><w:tab w:val="right" w:pos="{TWIPS}"/></w:tabs>'
        lines.append(paragraph(start + runs + end, f"TOC{level}", tab))
    kind = '<w:docPartGallery w:val="Table of Contents"/><w:docPartUnique/>'
    about = f"<w:sdtPr><w:docPartObj>{kind}</w:docPartObj></w:sdtPr>"
    return f"<w:sdt>{about}<w:sdtContent>{''.join(lines)}</w:sdtContent></w:sdt>"


def shading(colour: str) -> str:
    return f'<w:shd w:val="clear" w:color="auto" w:fill="{colour.removeprefix("#")}"/>'


def _size_to_fit(text: str, width: float) -> str:
    """Smaller bold type, where Word would otherwise split a word between two lines."""
    letters = max(map(len, text.replace("-", "- ").split()), default=1)
    half_points = int(2 * (width - _CELL_MARGINS) / 20 / (_BOLD_LETTER * letters))
    return f'<w:sz w:val="{max(half_points, 13)}"/>' * (half_points < 17)


def _cell(cell: Cell, width: float, layout: str, span: int = 1) -> str:
    look = BOLD + _size_to_fit(cell.text, width) if cell.bold else ""
    lines = [run(line, look) for line in cell.text.splitlines()]
    lines += [run(cell.note, _SMALL)] if cell.note else []
    spans = f'<w:gridSpan w:val="{span}"/>' if span > 1 else ""
    about = f'<w:tcW w:w="{width:.0f}" w:type="dxa"/>{spans}{cell.shade and shading(cell.shade)}'
    text = "".join(paragraph(line, "TableText", layout) for line in lines or [""])
    return f"<w:tc><w:tcPr>{about}</w:tcPr>{text}</w:tc>"


def _row(cells: Sequence[str], repeats: bool) -> str:
    about = "<w:cantSplit/>" + "<w:tblHeader/>" * repeats
    return f"<w:tr><w:trPr>{about}</w:trPr>{''.join(cells)}</w:tr>"


def _heading(text: str) -> Cell:
    return Cell(text, shade=_HEADING_SHADE, bold=True)


def table(block: Table) -> str:
    widths = [round(width) for width in block.column_widths(TWIPS)]
    sides = ['<w:jc w:val="right"/>' * (at >= block.text_columns) for at in range(len(widths))]
    rows, made = [[*map(_heading, block.headings)], *block.rows], []
    if block.groups:
        centred = KEEP_WITH_NEXT + '<w:jc w:val="center"/>'
        groups = zip(block.groups, block.spanned(widths), strict=True)
        cells = [_cell(_heading(text), width, centred, span) for (text, span), width in groups]
        made.append(_row(cells, repeats=True))
    for at, row in enumerate(rows):
        keep = bool(block.note) if at == len(rows) - 1 else at < 2 or len(rows) <= _KEPT_WHOLE
        cells = [
            _cell(cell, width, KEEP_WITH_NEXT * keep + side)
            for cell, width, side in zip(row, widths, sides, strict=True)
        ]
        made.append(_row(cells, repeats=not at))
    about = (
        '<w:tblStyle w:val="TableGrid"/><w:tblW w:w="0" w:type="auto"/>'
        '<w:tblLayout w:type="fixed"/><w:tblLook w:val="04A0"/>'
    )
    grid = "".join(f'<w:gridCol w:w="{width}"/>' for width in widths)
    return f"<w:tbl><w:tblPr>{about}</w:tblPr><w:tblGrid>{grid}</w:tblGrid>{''.join(made)}</w:tbl>"
