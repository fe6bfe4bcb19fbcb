"""The events that `replan` takes as options. They are made from the events' own declarations."""

from collections.abc import Callable, Iterator
from pathlib import Path
from statistics import median_low
from typing import TYPE_CHECKING

from cpsched.cli.command import Declared
from cpsched.errors import blaming
from cpsched.files.settings import YARD_TIME
from cpsched.live.replan.typed import shown_form, split_fields, typed_event
from cpsched.live.state.events import PLANNERS, Drives, Event, VesselIn

if TYPE_CHECKING:
    from cpsched.live.replan.revision import Revision
    from cpsched.live.state.call import CallState


class EventOptions(Declared):
    """Events"""

    def events(self, state: "CallState", read: Callable[[Path], "Revision"]) -> list[Event]:
        """`read` reads the work list of a vessel that comes."""
        from cpsched.live.replan.next_vessel import arrival

        names = [*state.trucks, *state.layout.place, *state.work.where]
        usual = median_low([box.yard_time for box in state.layout.instance.containers] or [YARD_TIME])
        found: list[Event] = []
        for kind, fields in self._typed(names):
            file = fields.pop("file", None)
            with blaming(f"`{PLANNERS[kind].option}`"):
                event = typed_event(kind, fields, usual)
            if isinstance(event, Drives) and found and isinstance(last := found[-1], Drives):
                found[-1] = Drives(last.drives + event.drives)  # a new place needs all of its drives at once
            else:
                found += (
                    arrival(state, event.vessel, read(Path(file))) if isinstance(event, VesselIn) and file else [event]
                )
        return found

    @property
    def files(self) -> list[Path]:
        """Those that it reads."""
        return [Path(fields["file"]) for _, fields in self._typed([]) if "file" in fields]

    def _typed(self, names: list[str]) -> Iterator[tuple[type[Event], dict[str, str]]]:
        for kind, typed in PLANNERS.items():
            for text in dict.fromkeys(self.given.get(typed.option, ())):
                with blaming(f"`{typed.option}`"):
                    fields = split_fields(kind, text, names)
                yield kind, fields


for _kind, _typed in PLANNERS.items():
    EventOptions.declare(_typed.option, list[str], shown_form(_kind), f"{_typed.title}.")
