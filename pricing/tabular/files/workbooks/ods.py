"""Surveying the sheets of an OpenDocument workbook."""

from itertools import islice, product
from xml.parsers import expat
from zipfile import ZipFile

from pricing.tabular.files.workbooks.survey import Survey

_MOST_REPEATED_FAULTS = 1_100_000


def survey_ods(archive: ZipFile) -> dict[str, Survey]:
    """Every sheet, since the reader loads them all."""
    walk, parser = _Walk(), expat.ParserCreate()
    parser.StartElementHandler, parser.EndElementHandler = walk.enter, walk.leave
    parser.CharacterDataHandler, parser.buffer_text = walk.read_text, True
    with archive.open("content.xml") as file:
        parser.ParseFile(file)
    return walk.sheets


class _Walk:
    def __init__(self) -> None:
        self.sheets: dict[str, Survey] = {}
        self.sheet, self.row, self.column, self.height = Survey(), 0, 0, 1
        self.cell: dict[str, str] = {}
        self.text, self.has_paragraph = "", False

    def enter(self, tag: str, attributes: dict[str, str]) -> None:
        if tag in ("table:table-cell", "table:covered-table-cell"):
            self.cell, self.text, self.has_paragraph = attributes, "", False
        elif tag == "text:p":
            self.has_paragraph = True
        elif tag == "table:table-row":
            self.column, self.height = 0, int(attributes.get("table:number-rows-repeated", 1))
        elif tag == "table:table":
            self.sheet = self.sheets[attributes.get("table:name", "")] = Survey()
            self.row = 0

    def read_text(self, text: str) -> None:
        self.text = text.strip()[:60] or self.text

    def leave(self, tag: str) -> None:
        if tag == "table:table-row":
            self.row += self.height
        elif tag in ("table:table-cell", "table:covered-table-cell"):
            width = int(self.cell.get("table:number-columns-repeated", 1))
            if self.text or any(key.endswith(("value", "formula")) for key in self.cell):
                self._note_cell(width)
            self.column += width

    def _note_cell(self, width: int) -> None:
        row, column, sheet = self.row, self.column, self.sheet
        sheet.reach(row + self.height - 1, column + width - 1)
        if (spanned := int(self.cell.get("table:number-rows-spanned", 1))) > 1:
            sheet.merged.append(((row, column), (row + spanned - 1, column)))
        if (fault := self._fault()) and not sheet.past_limit:
            places = product(range(row, row + self.height), range(column, column + width))
            room = max(_MOST_REPEATED_FAULTS - len(sheet.faults), 1)
            sheet.faults |= dict.fromkeys(islice(places, room), fault)

    def _fault(self) -> str | None:
        formula = self.cell.get("table:formula")
        if self.cell.get("calcext:value-type") == "error":
            return self.text or "#N/A"
        if formula and self.text.startswith(("#", "Err:")) and set(self.text) != {"#"}:
            return self.text
        # An empty result has no type either, but it has a paragraph.
        if formula and not self.has_paragraph and "office:value-type" not in self.cell:
            return "=" + formula.partition("=")[2]
        return None
