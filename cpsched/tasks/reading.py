"""Read a day from a planner's files."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any

from msgspec.structs import replace

from cpsched.errors import InputError, blaming
from cpsched.files.reading import read_source
from cpsched.files.work.call import Source
from cpsched.live.replan.revision import Revision
from cpsched.model.instance import Instance
from cpsched.tasks.watching import Watcher


def read_day(path: Path | None, options: Mapping[str, Any], watcher: Watcher, history_only: bool = False) -> Source:
    """`options` are those of `read_instance`, but `weights` has only the parts that are to change."""
    watcher.check()
    source = read_source(path, watcher.notice, {**options, "weights": None}, history_only)
    source.instance = with_weights(source.instance, options.get("weights") or {})
    watcher.check()
    return source


def with_weights(instance: Instance, weights: Mapping[str, float]) -> Instance:
    with blaming("`weights`"):
        return instance.replace(weights=replace(instance.weights, **weights)) if weights else instance


def read_further_list(path: Path, options: Mapping[str, Any], new_drives: bool, watcher: Watcher) -> Revision:
    """A list for a call under way. With `new_drives`, its travel table replaces the call's."""
    source = read_day(path, {**options, "trucks": 2, "roster": None}, watcher)
    if "container" in source.absent:
        raise InputError(
            f"{path}: its boxes have no names, so it cannot be set beside the old list; add a container column"
        )
    return Revision(source.instance, source.absent, new_drives)
