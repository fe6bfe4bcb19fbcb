"""What an .xlsx file knows and the workbook reader does not tell: hidden rows, and which cells are formulas."""

from typing import NamedTuple
from zipfile import ZipFile

from lxml import etree
from xlsxwriter.utility import xl_cell_to_rowcol


class Unseen(NamedTuple):
    hidden: set[int]  # rows
    formulas: set[tuple[int, int]]  # the row and the column of each, from 0


def unseen_in(archive: ZipFile, title: str) -> Unseen:
    book, links = (etree.fromstring(archive.read(f"xl/{name}")) for name in ("workbook.xml", "_rels/workbook.xml.rels"))
    [link] = book.xpath("//*[local-name()='sheet'][@name=$title]/@*[local-name()='id']", title=title)
    [part] = links.xpath("*[@Id=$link]/@Target", link=link)
    found = Unseen(set(), set())
    for _, element in etree.iterparse(archive.open(f"xl/{part.removeprefix('/xl/')}"), tag=("{*}row", "{*}f")):
        if element.tag.endswith("row"):
            if element.get("hidden") in ("1", "true"):
                found.hidden.add(int(element.get("r", 0)))
            element.clear()
        elif (cell := element.getparent()).get("t") != "str":  # that one's value may be the empty text
            found.formulas.add(xl_cell_to_rowcol(cell.get("r", "A1")))
    return found
