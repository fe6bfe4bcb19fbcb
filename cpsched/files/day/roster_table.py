"""A roster as a table, which `read_roster` reads back."""

from collections.abc import Sequence
from datetime import timedelta

import pandas as pd

from cpsched.files.day.roster import LONGEST_SHIFT
from cpsched.model.parts import Truck
from cpsched.model.times_of_day import has_date, second_zero


def roster_table(rows: Sequence[Truck], origin: str | None) -> pd.DataFrame:
    """Times are on the clock, unless a time of day could be taken for another day's."""
    zero = second_zero(origin)
    if not has_date(origin) and any(row.available > LONGEST_SHIFT for row in rows):
        zero = None
    unit = "" if zero else " (s)"

    def shown(seconds: int | None) -> str:
        if seconds is None or zero is None:
            return "" if seconds is None else str(seconds)
        return f"{zero + timedelta(seconds=seconds):{'%Y-%m-%d ' * has_date(origin)}%H:%M:%S}"

    records = []
    for row in rows:
        record = {"truck": row.id, "location": row.location or ""}
        record |= {f"available{unit}": shown(row.available), f"until{unit}": shown(row.until)}
        for number, pause in enumerate(row.breaks, 1):
            record[f"break {number} from{unit}"] = shown(pause.since)
            record[f"break {number} until{unit}"] = shown(pause.until)
            record[f"break {number} at"] = pause.location or ""
        records.append(record)
    return pd.DataFrame(records).fillna("")
