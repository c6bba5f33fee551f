"""Tables as CSV and XLSX. Text stays text: no spreadsheet will run a job named =1+1."""

import csv
import math
import re
from collections.abc import Mapping, Sequence
from datetime import date, datetime, time, timedelta
from pathlib import Path
from typing import Any, TextIO

from onemachine.files import OutputError
from onemachine.io.cells import Cell, text_of
from onemachine.io.formats.delimited import FORMULA
from onemachine.io.job_table import KeptColumn
from onemachine.io.jobs.names import join_names
from onemachine.io.wall_clock import SUMMARY
from onemachine.report.wording import shortened

MOST_XLSX_JOBS = 1_048_575
_LONGEST_TEXT = 32_767  # in units of UTF-16, of which an emoji takes two
_NEGATIVE = re.compile(r"[-+][\d.,]+([eE][-+]?\d+)?|-")
_LIKE_THOUSANDS = re.compile(r"-?[1-9]\d{0,2}\.\d{3}")
_FORMATS = {datetime: "yyyy-mm-dd hh:mm:ss", date: "yyyy-mm-dd", time: "h:mm:ss", timedelta: "[h]:mm:ss"}


def write_csv(columns: Sequence[KeptColumn], file: TextIO, separator: str = ",", decimal: str = ".") -> None:
    def text(cell: Cell) -> str:
        if isinstance(cell, float):
            digits = text_of(cell)
            if (separator, decimal) != (",", ".") and _LIKE_THOUSANDS.fullmatch(digits):
                digits += "0"  # so that it can be read in only one way
            return digits.replace(".", decimal)
        words = as_text(cell)
        return f"'{words}" if FORMULA.match(words) and not _NEGATIVE.fullmatch(words) else words

    writer = csv.writer(file, delimiter=separator, lineterminator="\n")
    writer.writerows(zip(*(map(text, [column.header, *column.cells]) for column in columns), strict=True))


def as_text(cell: Cell) -> str:
    if isinstance(cell, list):
        return join_names(list(map(text_of, cell)))
    if isinstance(cell, timedelta):
        hours, rest = divmod(abs(cell), timedelta(hours=1))
        return f"{'-' * (cell < timedelta())}{hours}{str(rest)[1:]}"
    return str(cell).replace("\r\n", "\n").replace("\r", "\n")  # csv would leave a lone \r unquoted


def write_xlsx(columns: Sequence[KeptColumn], path: Path, title: str, summary: Mapping[str, str]) -> None:
    import xlsxwriter

    size = len(columns[0].values)
    if size > MOST_XLSX_JOBS or len(columns) > 16_384:
        raise OutputError(f"a sheet holds at most {MOST_XLSX_JOBS:,} jobs and 16,384 columns; write CSV")
    try:
        with xlsxwriter.Workbook(path, {"constant_memory": True}) as book:
            formats = {kind: book.add_format({"num_format": code}) for kind, code in _FORMATS.items()}
            bold, sheet = book.add_format({"bold": True}), book.add_worksheet(title)
            sheet.freeze_panes(1, 0)
            for place, column in enumerate(columns):
                widest = max(len(as_text(value)) for value in [column.header, *column.values[:200]])
                sheet.set_column(place, place, min(widest, 40) + 3)
                _write_text(sheet, 0, place, column.header, bold)
            for row, values in enumerate(zip(*(column.values for column in columns), strict=True), 1):
                for place, value in enumerate(values):
                    _write_cell(sheet, row, place, value, formats)
            if summary:
                sheet = book.add_worksheet(SUMMARY)
                sheet.set_column(0, 0, 16)
                for row, (label, text) in enumerate(summary.items()):
                    _write_text(sheet, row, 0, label, bold)
                    _write_text(sheet, row, 1, shortened(text, _LONGEST_TEXT // 2))
    except xlsxwriter.exceptions.XlsxFileError as error:
        raise OSError(str(error)) from None


def _write_cell(sheet: Any, row: int, column: int, value: Cell, formats: Mapping[type, Any]) -> None:
    kind = type(value)
    if kind is bool:
        sheet.write_boolean(row, column, value)
    elif (kind is float and math.isfinite(value)) or (kind is int and abs(value) < 10**15):
        sheet.write_number(row, column, value)
    elif kind in formats and not getattr(value, "tzinfo", None) and getattr(value, "year", 2000) >= 1900:
        sheet.write_datetime(row, column, value, formats[kind])
    elif value != "":  # with what a workbook has no type for: zones, and integers of 16 digits
        _write_text(sheet, row, column, as_text(value))


def _write_text(sheet: Any, row: int, column: int, text: str, style: Any = None) -> None:
    if len(text.encode("utf-16-le", "surrogatepass")) // 2 > _LONGEST_TEXT:
        raise OutputError(f"row {row + 1} has a text that is too long for a workbook's cell; write CSV")
    if text.startswith("<r>") and text.endswith("</r>"):  # XlsxWriter would take this for its own markup
        sheet.write_rich_string(row, column, text[0], text[1], text[2:])
    else:
        sheet.write_string(row, column, text, style)
