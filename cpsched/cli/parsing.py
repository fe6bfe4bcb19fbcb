"""Read the options whose values have parts."""

import re

from cpsched.errors import require
from cpsched.files.settings import pairs
from cpsched.model import limits


def weights(text: str) -> dict[str, float]:
    form = "the like of delay=0.4,empty=0.1,gap=0.5"
    given = pairs("--weights", text.split(","), form)
    for part, value in given.items():
        require(part in ("delay", "empty", "gap", "overdue", "overtime"), "--weights", text, form)
        sound = re.fullmatch(r"\d{1,7}(\.\d{0,4}0*)?|\.\d{1,4}0*", value) and float(value) <= limits.WEIGHT
        require(bool(sound), f"--weights {part}", value, f"0 to {limits.WEIGHT:,}, with at most four decimals")
    return {part: float(value) for part, value in given.items()}


def sizes(option: str, text: str) -> list[int]:
    found_sizes: set[int] = set()
    for part in text.split(","):
        found = re.fullmatch(r"\s*(\d{1,9})\s*(?:[-–]\s*(\d{1,9})\s*)?", part)
        low, high = (int(found[1]), int(found[2] or found[1])) if found else (0, 0)
        expected = f"a rising range such as 4-14 or a list such as 4,8,11, within 1 to {limits.TRUCKS:,}"
        require(1 <= low <= high <= limits.TRUCKS, option, text, expected)
        found_sizes.update(range(low, high + 1))
    return sorted(found_sizes)


def names(text: str) -> list[str]:
    return list(dict.fromkeys(name.strip() for name in text.split(",")))
