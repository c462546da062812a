"""An .xlsx workbook with one matrix on each sheet, named as the sheet is."""

from __future__ import annotations

import re
import zipfile
from collections.abc import Iterator, Sequence
from contextlib import closing
from pathlib import Path
from typing import Any

from geodec.errors import InputError
from geodec.io import disk, limits
from geodec.io.extras import require
from geodec.io.options import Log, Options
from geodec.io.tables import table
from geodec.io.variables import Variables
from geodec.model.process import ignoring_warnings

_LAST_ROW = 2**20
_FORMULA = re.compile(rb"[<:]f[ >]")


def read(path: Path, options: Options, log: Log) -> Variables:
    openpyxl = require("openpyxl", "xlsx", "reading a workbook")
    disk.check_file(path)
    allowance, tables = limits.Allowance(), table.Tables(log)
    # openpyxl warns of each style, name and extension that it does not know.
    with path.open("rb") as stream, disk.blaming_damage("workbook"), ignoring_warnings():
        if stream.read(4) == b"\xd0\xcf\x11\xe0":
            raise InputError("the workbook is encrypted or in the old .xls format; save it as a plain .xlsx")
        with zipfile.ZipFile(stream) as archive:
            limits.check_archive(archive)
            has_formulas = any(_FORMULA.search(archive.read(name)) for name in archive.namelist())
        settings = {"read_only": True, "keep_links": False}
        with (
            closing(openpyxl.load_workbook(stream, data_only=True, **settings)) as values,
            closing(openpyxl.load_workbook(stream, **settings)) as formulas,
        ):
            variables = {}
            for sheet in values.worksheets:
                rows = _rows(sheet, allowance)
                if has_formulas:
                    rows = map(_with_formulas, rows, _rows(formulas[sheet.title], allowance))
                variables[sheet.title] = tables.value(sheet.title, rows, options.decimal)
    return variables


def _rows(sheet: Any, allowance: limits.Allowance) -> Iterator[Sequence[Any]]:
    sheet.reset_dimensions()  # The size that a sheet declares is often wrong.
    for line, row in enumerate(sheet.iter_rows(values_only=True)):
        if line >= _LAST_ROW:
            raise InputError(f"the workbook is damaged: sheet {sheet.title} has impossibly many rows")
        # A row costs as much as many entries, even if it is blank.
        allowance.take(len(row) + 100, items=0)
        yield row


def _with_formulas(values: Sequence[Any], formulas: Sequence[Any]) -> list[Any]:
    """Show the formulas that were never computed, which would otherwise pass for blank cells."""
    return [
        "=" if value is None and formula else value for value, formula in zip(values, formulas, strict=True)
    ]
