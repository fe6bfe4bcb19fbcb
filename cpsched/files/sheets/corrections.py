"""Cells that are read as other text, and rows that are left out. The file itself stays as it is."""

import re
from collections import defaultdict
from collections.abc import Mapping
from string import ascii_uppercase

from cpsched.errors import counted, listed, require

LEFT_OUT = "-"
_CELL = re.compile(r"([A-Z]{0,3})([1-9]\d{0,7})")


def cell_name(row: int, column: int) -> str:
    """As in a spreadsheet, such as G57. Columns count from 0."""
    before, last = divmod(column, 26)
    return (cell_name(row, before - 1).rstrip("0123456789") if before else "") + f"{ascii_uppercase[last]}{row}"


class Corrected:
    def __init__(self, corrections: Mapping[str, str]) -> None:
        self.cells, self.left_out = defaultdict[int, dict[int, str]](dict), set[int]()
        for name, text in corrections.items():
            found = _CELL.fullmatch(name.upper())
            is_sound = bool(found and (found[1] or text == LEFT_OUT))
            require(is_sound, "a correction", f"{name}={text}", f"such as G57=A1, or 57={LEFT_OUT} to leave a row out")
            assert found
            if letters := found[1]:
                column = sum((ascii_uppercase.index(own) + 1) * 26**k for k, own in enumerate(letters[::-1])) - 1
                self.cells[int(found[2])][column] = text
            else:
                self.left_out.add(int(found[2]))

    def row(self, number: int, cells: list[str]) -> list[str]:
        if not (texts := self.cells.get(number)):
            return cells
        return [texts.get(k, "".join(cells[k : k + 1])) for k in range(max(len(cells), max(texts) + 1))]

    @property
    def remarks(self) -> list[str]:
        cells, rows = sum(map(len, self.cells.values())), sorted(self.left_out)
        remarks = [f"{counted(cells, 'cell')} corrected"] if cells else []
        return remarks + ([f"row{'s' * (len(rows) > 1)} {listed(rows)} left out"] if rows else [])
