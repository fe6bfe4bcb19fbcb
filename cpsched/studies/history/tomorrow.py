"""A fitted model as a layout and a profile, for the next work list."""

from dataclasses import replace

import pandas as pd

from cpsched.files.history.estimate_table import estimate_rows
from cpsched.files.history.jobs import History
from cpsched.files.settings import MOST_ROAD_TRUCKS, Settings
from cpsched.studies.history.happened import happened
from cpsched.studies.history.model import Model


def layout_of(model: Model) -> pd.DataFrame:
    return estimate_rows(replace(model.estimate, travel=model.travel))


def profile_of(model: Model, history: History, pool: str, layout: str) -> Settings:
    """With the most trucks that were at work at once, and the yard cranes' other moves spread over the blocks."""
    hours = max((history.jobs["end"].max() - history.jobs["begin"].min()) / 3600, 1)
    blocks = sum(len(zone.blocks) for zone in model.travel.zones)
    others = min(round(float(len(history.others) / hours / blocks), 2), MOST_ROAD_TRUCKS) if blocks else 0
    trucks = max(happened(history.jobs)["trucks"]["most"], 2)
    return Settings(travel=layout, pool=pool, trucks=trucks, handling=model.handling, road_trucks=others or None)
