"""Writes the workbooks `titled.*` and `vast.xlsx`. Needs openpyxl, xlwt, odfpy and pandas."""

import datetime
from pathlib import Path

import openpyxl
import pandas as pd
import xlwt

HERE = Path(__file__).parent
SHEETS: dict[str, list[list[object]]] = {
    "README": [["Made up for the tests"]],
    "figures": [
        ["Quarterly figures"],
        [],
        ["Date", "gdp", "rate"],
        [datetime.date(2000, 6, 30), 1000, "3"],
        [datetime.date(2000, 3, 31), "#N/A", 0.25],
        [datetime.date(1999, 12, 31), 1.234, -2],
    ],
    "names": [["output"], ["interest"]],
}


def main() -> None:
    for ending in ["xlsx", "ods"]:
        with pd.ExcelWriter(HERE / f"titled.{ending}") as writer:
            for name, rows in SHEETS.items():
                pd.DataFrame([row + [None] * (3 - len(row)) for row in rows]).to_excel(writer, sheet_name=name, header=False, index=False)
    old, as_date = xlwt.Workbook(), xlwt.easyxf(num_format_str="dd/mm/yyyy")
    for name, rows in SHEETS.items():
        sheet = old.add_sheet(name)
        for i, row in enumerate(rows):
            for j, cell in enumerate(row):
                sheet.write(i, j, cell, as_date if isinstance(cell, datetime.date) else xlwt.Style.default_style)
    old.save(HERE / "titled.xls")
    vast = openpyxl.Workbook()
    vast.active["A1"], vast.active["XFD1048576"] = 1, 2
    vast.save(HERE / "vast.xlsx")


if __name__ == "__main__":
    main()
