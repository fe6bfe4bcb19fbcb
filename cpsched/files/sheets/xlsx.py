"""What an .xlsx file knows and the workbook reader drops: error values, formulas with no value, and hidden rows."""

import html
import io
import re
from zipfile import ZipFile

UNCALCULATED = "#UNCALCULATED"
_ERROR = re.compile(rb'(<(?:\w{1,20}:)?c\s[^<>]*?\bt=")e"')
_NO_VALUE = re.compile(rb"<(\w{1,20}:|)c\s([^<>]*)><\1f\b[^<>]*(?:/>|>[^<]*</\1f>)(?:<\1v\s*/>|<\1v></\1v>)?</\1c>")
_HIDDEN = re.compile(rb'<(?:\w{1,20}:)?row\s(?=[^<>]*\bhidden="(?:1|true)")[^<>]*?\br="(\d{1,9})"')


def _marked(cell: re.Match[bytes]) -> bytes:
    if b't="str"' in cell[2]:  # its value is the empty text
        return cell[0]
    place, prefix = re.sub(rb'\bt="\w*"', b"", cell[2]), cell[1]
    return b'<%sc %s t="str"><%sv>%s</%sv></%sc>' % (prefix, place, prefix, UNCALCULATED.encode(), prefix, prefix)


def with_errors_as_text(archive: ZipFile) -> bytes | None:
    """The workbook with such cells as the text that a CSV file would hold, or None if it has none."""
    changed = {}
    for name in archive.namelist():
        if "worksheets/" in name and name.endswith(".xml"):
            old = archive.read(name)
            if (new := _NO_VALUE.sub(_marked, _ERROR.sub(rb'\1str"', old))) != old:
                changed[name] = new
    if not changed:
        return None
    with ZipFile(buffer := io.BytesIO(), "w") as copy:
        for name in dict.fromkeys(archive.namelist()):
            copy.writestr(name, changed.get(name) or archive.read(name))
    return buffer.getvalue()


def hidden_rows(archive: ZipFile) -> dict[str, set[int]]:
    """By the title of each sheet."""
    names = set(archive.namelist())

    def elements(name: str, tag: str) -> list[dict[str, str]]:
        found = re.findall(
            rf"<(?:\w+:)?{tag}\s([^<>]*)>", archive.read(name).decode(errors="replace") if name in names else ""
        )
        return [{key: html.unescape(value) for key, value in re.findall(r'(\w+)="([^"]*)"', text)} for text in found]

    links = elements("xl/_rels/workbook.xml.rels", "Relationship")
    parts = {link.get("Id"): "xl/" + link.get("Target", "").removeprefix("/xl/") for link in links}
    sheets = {sheet.get("name", ""): parts.get(sheet.get("id"), "") for sheet in elements("xl/workbook.xml", "sheet")}
    return {
        title: set(map(int, _HIDDEN.findall(archive.read(part)))) for title, part in sheets.items() if part in names
    }
