"""Write rostered days whose departures conflict and can all be met: python departures.py FOLDER SEED

Each day is first searched with its vessels' time in port as the cost, under falling priorities in a random order. The
departures are then set 3% after that plan's finishes, and its objective goes to known.csv.
"""

import random
import sys
from pathlib import Path

import cpsched

SHAPES = [(4, 25, 2, 7), (6, 30, 3, 9), (8, 40, 4, 12), (9, 60, 3, 16), (12, 50, 6, 15), (10, 110, 5, 20)]


def planted(seed, cranes, lifts, vessels, trucks):
    day = cpsched.generate(
        cranes=cranes,
        lifts=lifts,
        vessels=vessels,
        trucks=trucks,
        tandem_share=0.5,
        yard_cranes=1,
        shift_hours=4,
        slack=5,
        seed=seed,
    )
    turns = random.Random(seed).sample(day.vessels, vessels)
    hurried = [cpsched.Vessel(own.id, 0, 2 ** (vessels - turn - 1)) for turn, own in enumerate(turns)]
    weights = cpsched.Weights(overdue=20, overtime=100_000)
    result = cpsched.solve(day.replace(vessels=hurried, weights=weights), method="search", work_limit=1.5, workers=2)
    day = day.replace(vessels=[cpsched.Vessel(own.id, round(1.03 * result.score.finishes[own.id])) for own in turns])
    return day, cpsched.check(day, result.plan)


if __name__ == "__main__":
    (folder := Path(sys.argv[1])).mkdir(exist_ok=True)
    rows = ["instance,objective"]
    for seed, shape in enumerate(SHAPES, int(sys.argv[2])):
        day, score = planted(seed, *shape)
        if not (score.overdue or score.overtime):
            cpsched.write_instance(day, folder / f"rostered-{day.container_count}.json")
            rows.append(f"rostered-{day.container_count},{score.objective}")
    (folder / "known.csv").write_text("\n".join([*rows, ""]))
