"""Write a result or a study in the format that a file's extension names."""

from pathlib import Path
from typing import TYPE_CHECKING

from cpsched.files.output import RESULT_FORMATS, check_extension, write_bytes
from cpsched.files.stored import AnyPath, plan_document, to_json
from cpsched.model.instance import Instance
from cpsched.model.plan import Result
from cpsched.report.briefing import Briefing
from cpsched.report.choices import find_worth

if TYPE_CHECKING:
    import pandas as pd


def write_result(instance: Instance, result: Result, path: AnyPath, *, worth: bool = False) -> None:
    """Write a result, whole or not at all.

    Args:
        instance: The call that was solved.
        result: What `solve` returned.
        path: Its extension chooses the plan (.json), a dispatch list (.csv), a workbook (.xlsx) or a page (.html).
        worth: Whether a page or workbook says what the choices of blocks and places gain. That takes up to 20 s.

    Raises:
        InputError: The extension is unknown, or the file cannot be written.
        InfeasiblePlanError: The result is not for this call.
    """
    write_briefing(Briefing(instance, result, find_worth(instance) if worth else ()), Path(path))


def write_briefing(briefing: Briefing, path: Path) -> None:
    write_bytes(path, _result_bytes(briefing, check_extension(path, RESULT_FORMATS)))


def _result_bytes(briefing: Briefing, extension: str) -> bytes:
    if extension == ".json":
        return to_json(plan_document(briefing.instance, briefing.result))
    from cpsched.engine.schedule import schedule
    from cpsched.files.sheets.writing import csv_bytes, workbook_bytes
    from cpsched.report.lists import dispatch_list, driver_pages, workbook_sheets
    from cpsched.report.pages import plan_page

    jobs = schedule(briefing.instance, briefing.result.plan)
    if extension == ".csv":
        return csv_bytes(dispatch_list(briefing, jobs))
    if extension == ".xlsx":
        return workbook_bytes(workbook_sheets(briefing, jobs), driver_pages(briefing, jobs))
    return plan_page(briefing, jobs)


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
