"""Write a result or a study in the format that a file's extension names."""

from collections.abc import Callable
from pathlib import Path
from typing import TYPE_CHECKING

from cpsched.files.output import (
    RESULT_FORMATS,
    SHEET_FORMATS,
    STUDY_FORMATS,
    TABLE_FORMATS,
    check_extension,
    write_bytes,
)
from cpsched.files.stored import plan_document, to_json
from cpsched.report.briefing import Briefing
from cpsched.report.wording import study_cells

if TYPE_CHECKING:
    import pandas as pd


def write_briefing(briefing: Briefing, path: Path) -> None:
    write_bytes(path, result_bytes(briefing, check_extension(path, RESULT_FORMATS)))


def write_sheets(briefing: Briefing, path: Path) -> None:
    """Those for the foreman, the yard cranes and the drivers, as a page or a workbook to print."""
    from cpsched.files.sheets.writing import workbook_bytes
    from cpsched.report.pages import sheets_page

    sheets = briefing.printed
    is_page = check_extension(path, SHEET_FORMATS) == ".html"
    write_bytes(path, sheets_page(briefing.instance.name, sheets) if is_page else workbook_bytes({}, sheets))


def result_bytes(briefing: Briefing, extension: str) -> bytes:
    if extension == ".json":
        return to_json(plan_document(briefing.result))
    from cpsched.files.sheets.writing import csv_bytes, workbook_bytes
    from cpsched.report.lists import dispatch_list, workbook_sheets
    from cpsched.report.pages import chart_data, plan_findings, plan_page
    from cpsched.report.timeline.day import as_planned

    jobs = briefing.jobs
    if extension == ".csv":
        return csv_bytes(dispatch_list(briefing, jobs))
    if extension == ".xlsx":
        return workbook_bytes(workbook_sheets(briefing, jobs), briefing.printed)
    findings, charts = plan_findings(briefing, jobs), chart_data(briefing, jobs)
    return plan_page(briefing.instance.name, findings, charts, as_planned(briefing), briefing.caution)


def study_json(table: "pd.DataFrame") -> bytes:
    attrs = {name: value for name, value in table.attrs.items() if not name.endswith("cells")}  # those are for people
    return to_json({"rows": table.to_dict("records"), **attrs})


def write_study(study: str, subject: str, table: "pd.DataFrame", path: Path) -> None:
    import pandas as pd

    from cpsched.files.sheets.writing import csv_bytes, workbook_bytes
    from cpsched.report.pages import study_page

    in_words = pd.DataFrame(table.attrs["cells"]) if "cells" in table.attrs else table
    writers = {
        ".json": lambda: study_json(table),
        ".csv": lambda: csv_bytes(in_words),
        ".xlsx": lambda: workbook_bytes({study.capitalize(): in_words}),
        ".html": lambda: study_page(study, subject, table),
        ".md": lambda: _for_a_paper(table, _markdown),
        ".tex": lambda: _for_a_paper(table, _latex),
    }
    write_bytes(path, writers[check_extension(path, STUDY_FORMATS)]())


def _for_a_paper(table: "pd.DataFrame", write: Callable[["pd.DataFrame", list[bool]], str]) -> bytes:
    """With the screen's headings and rounding. Columns of numbers are set right."""
    import pandas as pd

    headings, rows = study_cells(table)
    cells = pd.DataFrame(rows, columns=headings)
    are_numbers = [bool(column.str.fullmatch(r"[\d.,%\s−–-]*").all()) for _, column in cells.items()]
    return f"{write(cells, are_numbers).rstrip()}\n".encode()


def _markdown(cells: "pd.DataFrame", are_numbers: list[bool]) -> str:
    plain = cells.replace(r"\s", " ", regex=True).replace(r"([\\|*_`<\[$])", r"\\\1", regex=True)
    sides = ["right" if is_number else "left" for is_number in are_numbers]
    return str(plain.to_markdown(index=False, disable_numparse=True, colalign=sides))


def _latex(cells: "pd.DataFrame", are_numbers: list[bool]) -> str:
    sides = "".join("r" if is_number else "l" for is_number in are_numbers)
    return str(cells.to_latex(index=False, escape=True, column_format=sides))


def write_table(title: str, table: "pd.DataFrame", path: Path) -> None:
    from cpsched.files.sheets.writing import csv_bytes, workbook_bytes

    is_csv = check_extension(path, TABLE_FORMATS) == ".csv"
    write_bytes(path, csv_bytes(table) if is_csv else workbook_bytes({title: table}))
