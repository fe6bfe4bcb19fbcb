"""A roster as a table, which `read_roster` reads back."""

from collections.abc import Sequence

import pandas as pd

from cpsched.clock.showing import as_typed
from cpsched.clock.wall import Clock
from cpsched.files.day.roster_shifts import LONGEST_SHIFT
from cpsched.model.parts import Truck


def roster_table(rows: Sequence[Truck], clock: Clock) -> pd.DataFrame:
    """Times are on the clock, unless a time of day could be taken for another day's."""
    if not clock.is_dated and any(row.available > LONGEST_SHIFT for row in rows):
        clock = Clock()
    unit = "" if clock else " (s)"

    def shown(seconds: int | None) -> str:
        return as_typed(clock, seconds).partition(" +")[0].partition(" -")[0]

    records = []
    for row in rows:
        record = {"truck": row.id, "location": row.location or ""}
        record |= {
            f"available{unit}": "off" if row.retiring else shown(row.available),
            f"until{unit}": shown(row.until),
        }
        for number, pause in enumerate(row.breaks, 1):
            record[f"break {number} from{unit}"] = shown(pause.since)
            record[f"break {number} until{unit}"] = shown(pause.until)
            record[f"break {number} at"] = pause.location or ""
        records.append(record)
    return pd.DataFrame(records).fillna("")
