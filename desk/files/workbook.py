"""XLSX workbooks as grids.

The XML is read here because the libraries lose what decides a figure's meaning. The fast ones give no formats, and
give an error cell as empty; openpyxl gives a formula or its value but not both, and is too slow for positions.
"""

import re
from collections.abc import Iterator
from functools import cache
from itertools import islice
from xml.etree.ElementTree import Element

from desk.errors import InputError
from desk.files.archive import Archive, tag
from desk.files.grid import MAX_CELLS, MAX_COLUMNS, MAX_LINES, Cell, Grid, Line, Stored, Unreadable, trimmed
from desk.files.source import quoted

MAX_SHEETS = 250
_MAX_STRINGS = 4_000_000
_BUILT_IN = {"9": "0%", "10": "0.00%"} | {
    str(number): "yyyy-mm-dd" for number in (*range(14, 23), *range(27, 37), 45, 46, 47, *range(50, 59))
}
_LITERAL = re.compile(r'"[^"]*"|[\\_*].|\[[^\]]*\]|general', re.IGNORECASE)
_ESCAPE = re.compile(r"_x((?![Dd][89A-Fa-f])[0-9A-Fa-f]{4})_")
_SUM = re.compile(r"\s*(?:SUM\(|SUBTOTAL\(\d+,)\$?([A-Z]+)\$?\d+:\$?\1\$?\d+\)\s*$|SUBTOTAL\(")
_RANGE = re.compile(r"([A-Z]{1,3})(\d{1,7}):([A-Z]{1,3})(\d{1,7})")
_NOT_CALCULATED = Unreadable("the formula has not been calculated; open the workbook, recalculate it and save it")


def workbook_grids(data: bytes, name: str, sheet: str | None) -> list[Grid]:
    """The sheet that was asked for, or else every visible sheet."""
    book = _Workbook(Archive(data, name))
    if sheet is None:
        titles = [title for title in book.sheets if title not in book.hidden]
    else:
        titles = [title for title in book.sheets if title.strip().casefold() == sheet.strip().casefold()]
        if not titles:
            raise InputError(f"{name}: has no sheet {quoted(sheet)}; its sheets are {', '.join(book.sheets)}")
    if len(titles) > MAX_SHEETS:
        raise InputError(f"{name}: has more than the limit of {MAX_SHEETS} sheets; name one with --sheet")
    return [book.grid(title) for title in titles]


class _Workbook:
    def __init__(self, archive: Archive) -> None:
        self.archive = archive
        main = dict(archive.links("").values()).get("officeDocument", "")
        if not main.endswith(".xml") or tag(root := archive.whole(main)) != "workbook":
            raise InputError(f"{archive.name}: is not an XLSX workbook; save the table as XLSX or CSV")
        links = archive.links(main)
        self.sheets: dict[str, str] = {}
        self.hidden = set()
        for sheet in root.iterfind("{*}sheets/{*}sheet"):
            link = next((value for key, value in sheet.items() if key.endswith("}id")), "")
            if link in links and links[link][0] == "worksheet":
                self.sheets[sheet.get("name", "")] = links[link][1]
            if sheet.get("state", "visible") != "visible":
                self.hidden.add(sheet.get("name", ""))
        self.namespace = root.tag.removesuffix("workbook")
        # Programs that cannot calculate store 0 for every formula, and ask for a calculation on opening.
        self.uncalculated = _is_set(root, "calcPr", "fullCalcOnLoad")
        parts = dict(links.values())
        self.strings = self._strings(parts["sharedStrings"]) if parts.get("sharedStrings") in archive.parts else []
        epoch_1904 = _is_set(root, "workbookPr", "date1904")
        formats = _formats(archive.whole(parts["styles"])) if "styles" in parts else []
        self.styles = {str(index): (code, _shows(code), epoch_1904) for index, code in enumerate(formats or [""])}

    def grid(self, title: str) -> Grid:
        name = self.archive.name + (f", sheet {quoted(title)}" if len(self.sheets) > 1 else "")
        merged: list[tuple[range, range]] = []
        return Grid(name, self._lines(self.sheets[title], name, merged), sheet=title, merged=merged)

    def _strings(self, part: str) -> list[str]:
        strings = [self._text(item) for item in islice(self.archive.elements(part, 1), _MAX_STRINGS + 1)]
        if len(strings) > _MAX_STRINGS:
            raise InputError(f"{self.archive.name}: holds more than the limit of {_MAX_STRINGS:,} different texts")
        return strings

    def _text(self, item: Element) -> str:
        """Plain or rich text, without any phonetic guide."""
        text = item.findtext(plain := f"{self.namespace}t", "")
        if not text or len(item) > 1:
            text += "".join([part.findtext(plain, "") for part in item.findall(f"{self.namespace}r")])
        return trimmed(_ESCAPE.sub(lambda code: chr(int(code[1], 16)), text) if "_x" in text else text)

    def _lines(self, part: str, name: str, merged: list[tuple[range, range]]) -> Iterator[Line]:
        number = cells_seen = 0
        row_tag, merge_tag = f"{self.namespace}row", f"{self.namespace}mergeCell"
        for count, element in enumerate(self.archive.elements(part, 2)):
            cells_seen += len(element)
            if count > 2 * MAX_LINES or cells_seen > MAX_CELLS:
                raise InputError(f"{name}: has more than the limit of {MAX_LINES:,} rows or {MAX_CELLS:,} cells")
            if element.tag == row_tag:
                try:
                    number, cells = int(element.get("r", number + 1)), self._cells(element)
                except (ValueError, LookupError):
                    raise self.archive.damaged() from None
                if cells:
                    yield number, cells
            elif element.tag == merge_tag and (area := _RANGE.fullmatch(element.get("ref", ""))):
                merged.append(
                    (range(int(area[2]), int(area[4]) + 1), range(_position(area[1]), _position(area[3]) + 1))
                )

    def _cells(self, row: Element) -> list[Cell]:
        cells: list[Cell] = []
        position, value_tag, formula_tag = -1, f"{self.namespace}v", f"{self.namespace}f"
        for element in row:
            reference = element.get("r")
            position = _position(reference.rstrip("0123456789")) if reference else position + 1
            value = element.findtext(value_tag)
            kind = element.get("t", "n") if value and len(element) == 1 else None
            if value and kind == "s":  # The commonest cells, without a call.
                cell: Cell = self.strings[int(value)]
            elif kind == "n":
                cell = tuple.__new__(Stored, (value, *self.styles[element.get("s") or "0"], False))
            else:
                cell = self._cell(element, value, element.findtext(formula_tag))
            if cell:
                if position != len(cells):
                    if not len(cells) < position < MAX_COLUMNS:
                        raise ValueError("cells out of order")
                    cells += [""] * (position - len(cells))
                cells.append(cell)
        return cells

    def _cell(self, element: Element, value: str | None, formula: str | None) -> Cell:
        kind = element.get("t", "n")
        if formula is not None:
            missing = value is None or (not value and kind != "str")
            if missing or (self.uncalculated and value == "0"):
                return _NOT_CALCULATED
        if kind == "inlineStr":
            return "".join(self._text(item) for item in element if tag(item) == "is")
        if not value:
            return ""
        if kind == "n":
            code, shows, epoch_1904 = self.styles[element.get("s") or "0"]
            return Stored(value, code, shows, epoch_1904, bool(formula and _SUM.match(formula)))
        if kind == "s":
            return self.strings[int(value)]
        if kind == "e":
            return Unreadable(f"the cell holds the error {value[:20]}")
        if kind == "b":
            return "TRUE" if value in ("1", "true") else "FALSE"
        return trimmed(value)


def _is_set(root: Element, child: str, attribute: str) -> bool:
    return any(element.get(attribute) in ("1", "true") for element in root.iterfind(f"{{*}}{child}"))


def _formats(styles: Element) -> list[str]:
    """The number format of each cell style."""
    custom = {f.get("numFmtId", ""): f.get("formatCode", "")[:255] for f in styles.iterfind("{*}numFmts/{*}numFmt")}
    codes = _BUILT_IN | custom
    return [codes.get(style.get("numFmtId", ""), "") for style in styles.iterfind("{*}cellXfs/{*}xf")]


def _shows(code: str) -> str:
    """A quoted or escaped % is only a label: it does not multiply by 100."""
    bare = _LITERAL.sub("", code).lower()
    return "percent" if "%" in bare else "date" if re.search("[ymdhs]", bare) else "number"


@cache
def _position(letters: str) -> int:
    if not re.fullmatch("[A-Z]{1,3}", letters):
        raise ValueError("not a column")
    return sum((ord(letter) - ord("A") + 1) * 26**place for place, letter in enumerate(reversed(letters))) - 1
