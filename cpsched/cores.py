"""How many cores this process can keep busy."""

import math
import os
from contextlib import suppress
from pathlib import Path

CONTROL_GROUPS = Path("/sys/fs/cgroup")
OWN_GROUPS = Path("/proc/self/cgroup")


def cores() -> int:
    """A container may see all of its host's cores, and yet have the time of only a few."""
    visible = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
    return min([visible, *(math.ceil(quota) for folder in _groups() if (quota := _quota(folder)))])


def _groups() -> list[Path]:
    """The folders of this process's control groups on Linux, and of those above them, in either version's layout."""
    folders: list[Path] = []
    with suppress(OSError, ValueError):
        for line in OWN_GROUPS.read_text().splitlines():
            _, controllers, path = line.split(":", 2)
            if controllers == "" or "cpu" in controllers.split(","):
                own = Path(path.lstrip("/"))
                folders += [CONTROL_GROUPS / controllers / group for group in (own, *own.parents)]
    return folders


def _quota(folder: Path) -> float | None:
    """In cores. A group with no limit has "max" there in version 2, and -1 in version 1."""
    for names in ["cpu.max"], ["cpu.cfs_quota_us", "cpu.cfs_period_us"]:
        with suppress(OSError, ValueError):
            quota, period = (int(word) for name in names for word in (folder / name).read_text().split())
            return quota / period if min(quota, period) > 0 else None
    return None
