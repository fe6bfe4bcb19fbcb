"""The breaks in a roster's rows: from and until, from and a length, or a length within a window."""

import re
from collections import Counter
from collections.abc import Iterator, Sequence
from itertools import pairwise
from typing import NamedTuple

from cpsched.clock.written import DAY, Moment
from cpsched.errors import InputError, require
from cpsched.files.day.roster_cells import is_on, length_of, spans_in
from cpsched.files.day.roster_columns import Pause
from cpsched.files.day.roster_shifts import LONGEST_SHIFT, RosterTimes, Span
from cpsched.files.sheets.cells import Names, unguarded
from cpsched.files.sheets.headers import Header
from cpsched.files.sheets.times import fitting
from cpsched.model.parts import Break


class _Given(NamedTuple):
    begins: Moment | None
    ends: Moment | None
    length: int | None
    place: str | None
    text: str


class Breaks:
    def __init__(self, pauses: list[Pause], header: Header, times: RosterTimes, places: Names, decimal: str | None):
        self.pauses, self.header, self.times, self.places, self.decimal = pauses, header, times, places, decimal
        self._sittings = Counter[tuple[int, int, int]]()  # by window and length, the trucks that have been seated
        self.remark = ""

    def of(self, cells: list[str], shifts: Sequence[Span]) -> list[tuple[Break, ...]]:
        """For each of a row's shifts."""
        found: list[list[Break]] = [[] for _ in shifts]
        for given in (given for pause in self.pauses for given in self._given(pause, cells)):
            windows = [list(self._windows(given, shift)) for shift in shifts]
            is_bound = all(shift.start is not None for shift in shifts)
            require(any(windows) or not is_bound, "the break", given.text, "one that lies within the shift")
            for breaks, own in zip(found, windows, strict=True):
                spans = (self._seated(since, until, given) for since, until in own)
                breaks += [Break(max(since, 0), until, given.place) for since, until in spans if until > 0]
        for breaks in found:
            breaks.sort(key=lambda pause: pause.since)
            if any(later.since < earlier.until for earlier, later in pairwise(breaks)):
                raise InputError("two of its breaks overlap; make them one")
        return list(map(tuple, found))

    def _given(self, pause: Pause, cells: list[str]) -> Iterator[_Given]:
        texts = {part: cells[k] for part, k in pause.items() if cells[k] == "0" or is_on(cells[k]) is not False}
        texts = {part: text for part, text in texts.items() if text}
        place = self.places.match("location", unguarded(texts.pop("at"))) if "at" in texts else None
        if (span := texts.pop("span", "")) and not spans_in(span):  # then it is the part that is lacking
            lacking = "from" if "length" in pause or (":" in span and not re.match("0?0:", span)) else "length"
            texts, pause, span = {lacking: span} | texts, {lacking: pause["span"]} | pause, ""
        length = None
        if "length" in texts:
            unit = self.times.unit(pause["length"]) or "min"
            length = length_of(self.header.cells[pause["length"]], texts["length"], unit, self.decimal)
        for begins, ends in spans_in(span):
            yield _Given(self.times.read("break", begins), self.times.read("break", ends), length, place, span)
        if texts and not span and length != 0:
            ends_of = [
                self.times.read(f"break {end}", texts[end], pause[end]) if end in texts else None
                for end in ("from", "until")
            ]
            text = " to ".join(texts[end] for end in ("from", "until") if end in texts) or texts["length"]
            require(
                length is not None or None not in ends_of, "the break", text, "its start, and its end or its length"
            )
            yield _Given(ends_of[0], ends_of[1], length, place, text)

    def _windows(self, given: _Given, shift: Span) -> Iterator[tuple[int, int]]:
        """When a break may fall within a shift. One that has only a length is in the middle half."""
        clock, length = self.times.clock, given.length or 0
        first = -1 if shift.start is None else shift.start
        last = max(first + LONGEST_SHIFT, self.times.last_need) if shift.end is None else shift.end
        if (known := given.ends if given.begins is None else given.begins) is None:
            require(None not in shift, "the break", given.text, "its start too, since the shift has no hours")
            yield first + (last - first) // 4, max(last - (last - first) // 4, first + (last - first) // 4 + length)
            return
        previous = -DAY * 3
        for time in clock.readings(fitting(clock, known), first - DAY, last):
            since = time - length if given.begins is None else time
            has_both = given.begins is not None and given.ends is not None
            until = clock.end_of(fitting(clock, given.ends), since) if has_both and given.ends else since + length
            require(0 <= until - since <= LONGEST_SHIFT, "the break", given.text, "one that ends after it begins")
            is_within = since >= first or (shift.start is None and until > 0)
            if is_within and (since if shift.end is None else until) <= last and since - previous > DAY // 2:
                yield (previous := since), until

    def _seated(self, since: int, until: int, given: _Given) -> tuple[int, int]:
        """Trucks take a break that is shorter than its window in sittings, so that the quay never stands."""
        length = until - since if given.length is None else given.length
        require(
            length <= until - since, "the break", given.text, f"a window of at least its length, {length // 60} min"
        )
        if length == until - since:
            return since, until
        self.remark = "breaks that have a length and no fixed time are taken in sittings"
        sitting = self._sittings[since, until, length] % ((until - since) // length)
        self._sittings[since, until, length] += 1
        return since + sitting * length, since + (sitting + 1) * length
