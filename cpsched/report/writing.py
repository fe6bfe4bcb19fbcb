"""Write a result or a study in the format that a file's extension names."""

from pathlib import Path
from typing import TYPE_CHECKING

from cpsched.files.output import RESULT_FORMATS, check_extension, write_bytes
from cpsched.files.stored import AnyPath, plan_document, to_json
from cpsched.model.instance import Instance
from cpsched.model.plan import Result

if TYPE_CHECKING:
    import pandas as pd


def write_result(instance: Instance, result: Result, path: AnyPath) -> None:
    """Write the plan (.json), its dispatch list (.csv), a workbook (.xlsx) or a page of charts (.html)."""
    write_bytes(Path(path), _result_bytes(instance, result, check_extension(Path(path), RESULT_FORMATS)))


def _result_bytes(instance: Instance, result: Result, extension: str) -> bytes:
    if extension == ".json":
        return to_json(plan_document(result))
    from cpsched.engine.schedule import schedule
    from cpsched.files.sheets.writing import csv_bytes, workbook_bytes
    from cpsched.report.lists import dispatch_list, workbook_sheets
    from cpsched.report.pages import plan_page

    if extension == ".csv":
        return csv_bytes(dispatch_list(instance, schedule(instance, result.plan)))
    return workbook_bytes(workbook_sheets(instance, result)) if extension == ".xlsx" else plan_page(instance, result)


def study_json(table: "pd.DataFrame") -> bytes:
    return to_json({"rows": table.to_dict("records"), **table.attrs})


def write_study(study: str, subject: str, table: "pd.DataFrame", path: Path) -> None:
    from cpsched.files.sheets.writing import csv_bytes, workbook_bytes
    from cpsched.report.pages import study_page

    writers = {
        ".json": lambda: study_json(table),
        ".csv": lambda: csv_bytes(table),
        ".xlsx": lambda: workbook_bytes({study.capitalize(): table}),
        ".html": lambda: study_page(study, subject, table),
    }
    write_bytes(path, writers[check_extension(path, RESULT_FORMATS)]())
