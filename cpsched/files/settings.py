"""How to read a work list and its travel table."""

from collections.abc import Mapping
from dataclasses import dataclass, field

from cpsched.errors import require
from cpsched.model import limits
from cpsched.model.limits import is_number, is_whole


@dataclass(frozen=True)
class Settings:
    sheet: str | None = None
    travel_sheet: str | None = None
    columns: Mapping[str, str] = field(default_factory=dict)
    pool: str = "POOL"
    speed: float = 5.0
    cycle: int = 120
    handling: int = 30
    yard_time: int = 90
    start: str | None = None
    date_order: str | None = None
    decimal: str | None = None
    encoding: str | None = None

    def __post_init__(self) -> None:
        require(is_number(self.speed, 0.01, 1000), "--speed", self.speed, "0.01 to 1000 metres a second")
        for name, value, least in (
            ("--cycle", self.cycle, 0),
            ("--handling", self.handling, 1),
            ("--yard-time", self.yard_time, 0),
        ):
            require(is_whole(value, least, limits.SECONDS), name, value, limits.seconds_from(least))
        require(self.date_order in (None, "dmy", "mdy", "ymd"), "--date-order", self.date_order, "dmy, mdy or ymd")
        require(self.decimal in (None, "point", "comma"), "--decimal", self.decimal, "point or comma")
