"""A history's estimates as a travel table, for a planner to correct."""

from itertools import permutations

import pandas as pd

from cpsched.files.history.estimating import Estimate


def estimate_rows(found: Estimate) -> pd.DataFrame:
    """The estimate as a travel table: a row for each place, and then one for each drive."""
    travel, rows = found.travel, []
    zones = {block: zone for zone in travel.zones for block in zone.blocks}

    def basis(*key: str) -> str:
        return "estimated" if key in found.measured else "assumed"

    for name in travel.locations:
        zone = {"zone": zones[name].id, "yard_cranes": zones[name].yard_cranes} if name in zones else {}
        times = {"yard_time": travel.yard_times.get(name), "cycle": travel.cycles.get(name)}
        if any(time is not None for time in times.values()):
            rows.append({"from": name, **times, **zone, "spread": found.spread, "basis": basis(name)})
    for (i, origin), (j, goal) in permutations(enumerate(travel.locations), 2):
        rows.append({"from": origin, "to": goal, "seconds": travel.seconds[i, j], "basis": basis(origin, goal)})
    whole = ["seconds", "yard_time", "cycle", "yard_cranes"]
    table = pd.DataFrame(rows, columns=["from", "to", *whole[:3], "zone", "yard_cranes", "spread", "basis"])
    return table.astype(dict.fromkeys(whole, "Int64")).fillna({"to": "", "zone": ""})
