"""Look inside a workbook before it is opened: for its size, and for what its values omit."""

import io
import posixpath
import zipfile
from collections import defaultdict
from dataclasses import dataclass, field
from functools import cache
from typing import IO
from xml.etree import ElementTree
from xml.parsers import expat

import xlrd

from crmlib.errors import InputError
from crmlib.reading.cell_formats import currency_of, style_currencies
from crmlib.reading.table import UNCALCULATED, check_size, check_unpacked

_AREA = "cells between the corners of a sheet"
_ODS = "{urn:oasis:names:tc:opendocument:xmlns:table:1.0}"
_OFFICE = "{urn:oasis:names:tc:opendocument:xmlns:office:1.0}"
_STYLE = "{urn:oasis:names:tc:opendocument:xmlns:style:1.0}"
_NUMBER = "{urn:oasis:names:tc:opendocument:xmlns:datastyle:1.0}"
_ENCRYPTED = "EncryptedPackage".encode("utf-16-le")
_WIDEST = 2**14  # columns in any spreadsheet
_TRUE = ("1", "true")


@dataclass
class Scan:
    """What the values of a sheet's cells do not show. Rows and columns count from 0."""

    epoch: int = 1900  # the year from which its days are counted
    # The text for errors and for formulas never calculated, by row and then by column.
    marks: dict[int, dict[int, str]] = field(default_factory=lambda: defaultdict(dict))
    currencies: dict[int, set[str]] = field(default_factory=lambda: defaultdict(set))  # by column


def locked(name: str) -> InputError:
    """The refusal of a workbook that has a password."""
    return InputError(f"{name} is protected by a password. Save a copy without one.")


@cache
def _column_index(letters: str) -> int:
    return sum((int(each, 36) - 9) * 26**i for i, each in enumerate(reversed(letters))) - 1


class _XlsxSheet:
    """Follows a sheet's XML, checking the area that it would fill in memory.

    For speed, only formulas and errors are followed to their values.
    """

    def __init__(self, name: str, scan: Scan, styles: dict[int, str]) -> None:
        self.name, self.scan, self.styles = name, scan, styles
        self.row = self.column = -1
        self.height = self.width = 0
        self.cell: dict[str, str] = {}  # the attributes of the latest cell
        self.text: list[str] = []
        self.value: str | None = None
        self.stand_ins: list[tuple[int, int]] | None = []  # None once a formula has a true result
        self.parser = expat.ParserCreate()
        self.parser.StartElementHandler = self._start

    def read(self, stream: IO[bytes], asks_to_calculate: bool) -> Scan:
        """Some programs store 0 or "" for every formula, and ask to have them calculated."""
        self.parser.ParseFile(stream)
        for row, column in (asks_to_calculate and self.stand_ins) or ():
            self.scan.marks[row][column] = UNCALCULATED
        return self.scan

    def _start(self, tag: str, attributes: dict[str, str]) -> None:
        if ":" in tag:
            tag = tag.partition(":")[2]
        if tag == "c":
            self.cell = attributes
            self.column += 1
            if place := attributes.get("r"):
                letters = place.rstrip("0123456789")
                self.row, self.column = int(place[len(letters) :]) - 1, _column_index(letters)
        elif tag == "row":
            self.row, self.column = int(attributes.get("r", self.row + 2)) - 1, -1
        elif tag in ("v", "is", "f"):
            if self.row >= self.height or self.column >= self.width:
                self.height = max(self.height, self.row + 1)
                self.width = max(self.width, self.column + 1)
                check_size(self.name, self.height * self.width, _AREA)
            if tag == "f" or self.cell.get("t") == "e":
                self.parser.CharacterDataHandler = self.text.append
                self.parser.EndElementHandler = self._end
            if self.styles and self.cell.get("t", "n") == "n":
                shown = self.styles.get(int(self.cell.get("s", 0)))
                self.scan.currencies[self.column].update([shown] if shown else [])

    def _end(self, tag: str) -> None:
        tag = tag.rpartition(":")[2]
        if tag in ("v", "t"):
            self.value = "".join(self.text).strip()
        elif tag == "c":
            self._judge(self.value, self.cell.get("t", "n"))
            self.value = self.parser.CharacterDataHandler = self.parser.EndElementHandler = None
        self.text.clear()

    def _judge(self, value: str | None, kind: str) -> None:
        """Only a formula for text can have an empty result."""
        if value is None or (not value and kind not in ("str", "inlineStr")):
            self.scan.marks[self.row][self.column] = UNCALCULATED
        elif kind == "e":
            self.scan.marks[self.row][self.column] = value
        elif value not in ("", "0"):
            self.stand_ins = None
        elif self.stand_ins is not None:
            self.stand_ins.append((self.row, self.column))


def _part_name(path: str) -> str:
    """The names of a workbook's parts may be in any case, and some programs write backslashes."""
    return posixpath.normpath(path.replace("\\", "/")).lower().lstrip("/")


def _root(archive: zipfile.ZipFile, member: str | None) -> ElementTree.Element:
    """The XML of a part, which is empty if the workbook does without it."""
    return ElementTree.fromstring(archive.read(member) if member else "<empty/>")


def _scan_xlsx(name: str, archive: zipfile.ZipFile, parts: dict[str, str]) -> dict[str, Scan]:
    book = _root(archive, parts["xl/workbook.xml"])
    links = _root(archive, parts["xl/_rels/workbook.xml.rels"])
    targets = {link.get("Id"): link.attrib["Target"] for link in links}
    is_1904 = any(each.get("date1904") in _TRUE for each in book.iterfind("{*}workbookPr"))
    asks = any(each.get("fullCalcOnLoad") in _TRUE for each in book.iterfind("{*}calcPr"))
    styles = _root(archive, parts.get("xl/styles.xml"))
    formats = {
        int(each.attrib["numFmtId"]): each.get("formatCode", "")
        for each in styles.iterfind("{*}numFmts/{*}numFmt")
    }
    numbers = [int(style.get("numFmtId", 0)) for style in styles.iterfind("{*}cellXfs/{*}xf")]
    currencies = style_currencies(formats, numbers)
    scans = {}
    for sheet in book.iterfind("{*}sheets/{*}sheet"):
        link = next((value for key, value in sheet.items() if key.endswith("}id")), "")
        part = "xl/" + _part_name(targets[link]).removeprefix("xl/")
        with archive.open(parts[part]) as stream:
            scan = Scan(1904 if is_1904 else 1900)
            scans[sheet.attrib["name"]] = _XlsxSheet(name, scan, currencies).read(stream, asks)
    return scans


def _add_ods_styles(styles: ElementTree.Element, found: dict[str | None, str]) -> None:
    """Record the currency that each style shows. A cell's own code may say USD for any dollar."""
    for style in styles:
        code = "0".join(part.text or "" for part in style)
        for sign in style.iterfind(f"{_NUMBER}currency-symbol[@{_NUMBER}country]"):
            place = f"{sign.get(_NUMBER + 'language')}-{sign.get(_NUMBER + 'country')}"
            code = f"[${sign.text}-{place}]"
        base = style.get(_STYLE + "data-style-name") or style.get(_STYLE + "parent-style-name")
        found[style.get(_STYLE + "name", "")] = found.get(base) or currency_of(code)


def _ods_mark(cell: ElementTree.Element) -> str:
    """The text for an error or for a formula never calculated, and "" for any other cell."""
    if "error" in cell.attrib.values() and cell.get(_OFFICE + "string-value") != "error":
        text = "".join(cell.itertext()).strip()
        return text if text.startswith("#") else "#ERROR!"
    is_bare = _ODS + "formula" in cell.attrib and _OFFICE + "value-type" not in cell.attrib
    return UNCALCULATED if is_bare and cell.find("{*}p") is None else ""


def _scan_ods_row(
    row: ElementTree.Element, scan: Scan, styles: dict[str | None, str], usual: list[str | None]
) -> tuple[int, dict[int, str]]:
    """Record a row's currencies, and return the width of its filled cells, and its marks.

    `usual` has each column's style, for cells with none of their own.
    """
    column = width = 0
    marks: dict[int, str] = {}
    for cell in row:
        first, column = column, column + int(cell.get(_ODS + "number-columns-repeated", 1))
        if not (len(cell) or any("value" in key or "formula" in key for key in cell.attrib)):
            continue
        width, mark = column, _ods_mark(cell)
        style = cell.get(_ODS + "style-name") or (usual[first] if first < len(usual) else None)
        code = styles.get(style) or cell.get(_OFFICE + "currency")
        for each in range(first, min(column, _WIDEST)) if mark or code else ():
            if mark:
                marks[each] = mark
            elif code and _OFFICE + "value" in cell.attrib:
                scan.currencies[each].add(code)
    return width, marks


def _scan_ods(name: str, stream: IO[bytes], styles: dict[str | None, str]) -> dict[str, Scan]:
    """Check the area of all sheets, since one ods cell can be repeated without end."""
    scans, scan = {}, Scan()
    usual: list[str | None] = []
    row = height = width = earlier = 0
    for _, element in ElementTree.iterparse(stream):
        tag = element.tag.rpartition("}")[2]
        if tag == "table-row":
            filled, marks = _scan_ods_row(element, scan, styles, usual)
            first, row = row, row + int(element.get(_ODS + "number-rows-repeated", 1))
            if filled:
                height, width = row, max(width, filled)
            check_size(name, earlier + height * width, _AREA)
            scan.marks.update(dict.fromkeys(range(first, row) if marks else (), marks))
            element.clear()
        elif tag == "table-column":
            repeats = min(
                int(element.get(_ODS + "number-columns-repeated", 1)), _WIDEST - len(usual)
            )
            usual += [element.get(_ODS + "default-cell-style-name")] * repeats
        elif tag == "table":
            scans[element.get(_ODS + "name", "")], scan, usual = scan, Scan(scan.epoch), []
            row, height, width, earlier = 0, 0, 0, earlier + height * width
        elif tag == "null-date":
            scan.epoch = 1904 if element.get(_ODS + "date-value", "").startswith("1904") else 1900
        elif tag == "automatic-styles":
            _add_ods_styles(element, styles)
    return scans


def _scan_xls(data: bytes) -> dict[str, Scan]:
    """An xls sheet has at most 65,536 rows of 256 cells, so its size needs no check."""
    lenient = {"ignore_workbook_corruption": True, "logfile": io.StringIO()}
    book = xlrd.open_workbook(file_contents=data, formatting_info=True, ragged_rows=True, **lenient)
    formats = {number: each.format_str or "" for number, each in book.format_map.items()}
    styles = style_currencies(formats, [style.format_key for style in book.xf_list])
    scans = {}
    for sheet in book.sheets():
        scan = scans[sheet.name] = Scan(1904 if book.datemode else 1900)
        for row in range(sheet.nrows):
            for column, kind in enumerate(sheet.row_types(row)):
                if kind == xlrd.XL_CELL_ERROR:
                    code = sheet.cell_value(row, column)
                    scan.marks[row][column] = xlrd.error_text_from_code.get(code, "#ERROR!")
                elif kind == xlrd.XL_CELL_NUMBER and sheet.cell_xf_index(row, column) in styles:
                    scan.currencies[column].add(styles[sheet.cell_xf_index(row, column)])
    return scans


def scan_workbook(name: str, data: bytes) -> dict[str, Scan]:
    """Refuse a workbook that is too large or has a password, and scan each of its sheets."""
    if not data.startswith(b"PK"):
        if _ENCRYPTED in data:  # an xlsx workbook with a password is stored as xls files are
            raise locked(name)
        return _scan_xls(data)
    with zipfile.ZipFile(io.BytesIO(data)) as archive:
        unpacked = sum(member.file_size for member in archive.infolist())
        check_size(name, unpacked, "bytes when unpacked")
        check_unpacked(name, unpacked, len(data))
        parts = {_part_name(member): member for member in archive.namelist()}
        manifest = parts.get("meta-inf/manifest.xml")
        is_encrypted = any(member.flag_bits & 1 for member in archive.infolist())
        if is_encrypted or (manifest and b"encryption-data" in archive.read(manifest)):
            raise locked(name)
        if archive.testzip():  # also finds a member that is larger than it says
            raise zipfile.BadZipFile
        if "xl/workbook.xml" in parts:
            return _scan_xlsx(name, archive, parts)
        if "content.xml" in parts:
            styles: dict[str | None, str] = {}
            for group in _root(archive, parts.get("styles.xml")).iterfind(_OFFICE + "styles"):
                _add_ods_styles(group, styles)
            with archive.open(parts["content.xml"]) as stream:
                return _scan_ods(name, stream, styles)
    raise InputError(
        f"{name} is an archive, but not an xlsx or ods workbook. Unpack it, or save the listing "
        "as xlsx or CSV."
    )
