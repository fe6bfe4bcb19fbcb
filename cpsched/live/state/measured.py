"""How real times compare with those that the instance gives, and with the dispatcher's forecasts."""

import math
from collections.abc import Iterable

from msgspec import Struct

MEMORY, OWN_MEMORY = 300, 30  # times after which older ones have mostly faded: of all, and of one zone or crane
PRIOR = 12  # times that the instance's own word is worth
TYPICAL, ORDINARY_NOISE = 100.0, 0.3
CLEAR = 2.0  # standard errors by which a zone or crane must differ from the rest before it has a pace of its own
FAILING, RECOVERED = 0.35, 0.08  # shares of forecasts that miss
CALLS = 5  # trucks that are about enough to show whether they wait to be called
SWAPS_KEPT = 200  # loads; ten minutes' worth on a large quay
PROVEN = 60  # loads: a terminal that ignores one swap in ten has most likely shown that by then
SWAP_PAUSE = 3600  # seconds after a swap was undone, and twice as many each time
MOST_DOUBLINGS = 5


class Pace(Struct, frozen=True):
    """Fading sums over the times of one kind."""

    taken: float = PRIOR * TYPICAL
    nominal: float = PRIOR * TYPICAL
    misses: float = PRIOR * (ORDINARY_NOISE * TYPICAL) ** 2

    @property
    def factor(self) -> float:
        return self.taken / self.nominal

    @property
    def variance(self) -> float:
        """Of each second."""
        return self.misses / self.taken

    def after(self, taken: float, nominal: float) -> "Pace":
        if nominal <= 0:
            return self
        expected, kept = nominal * self.factor, 1 - 1 / MEMORY
        taken = min(max(taken, expected / 4), 3 * expected)  # a breakdown or a wrong report says little of the pace
        return Pace(
            kept * self.taken + taken, kept * self.nominal + nominal, kept * self.misses + (taken - expected) ** 2
        )


class OwnPace(Struct, frozen=True):
    """The same for one zone or crane, which has few times to go by."""

    count: float = 0.0
    total: float = 0.0  # of real times over nominal ones

    def factor(self, usual: float) -> float:
        """The usual factor, unless this one differs by more than chance would make it."""
        if not self.count or not (difference := self.total / self.count - usual):
            return usual
        chance = CLEAR * ORDINARY_NOISE * usual / math.sqrt(self.count)
        return usual + difference * max(1 - (chance / difference) ** 2, 0)

    def after(self, ratio: float, usual: float) -> "OwnPace":
        expected, kept = self.factor(usual), 1 - 1 / OWN_MEMORY
        return OwnPace(kept * self.count + 1, kept * self.total + min(max(ratio, expected / 4), 2.5 * expected))


class Measured(Struct):
    drives: Pace = Pace()
    yard: Pace = Pace()
    zones: dict[str, OwnPace] = {}  # a block in no zone goes by its own name
    cranes: dict[str, OwnPace] = {}
    held_up: float = 0.0  # the recent share of trucks that reached their crane far later than their drive explains
    called: float = 0.0  # the recent share of trucks with an early order that set off only when their turn had come
    returning: float = 0.0  # the recent share of jobs after which the truck was free where it had set off
    missed: float = 0.0  # the recent share of lifts that started far from their forecast
    distrusted_since: int | None = None
    vacated: tuple[tuple[str, str], ...] = ()  # by the latest swaps that leave a load unfetched: it, and its old place
    loads_come_late: bool = False  # whether a load has been added to a vessel whose work had begun
    overruled: int = 0  # times that the terminal has undone such swaps
    no_swaps: tuple[int, int] = (0, 0)  # from and until when none is made, since the last time

    @property
    def has_buffers(self) -> bool:
        """Whether trucks wait somewhere for their turn, and only then report that they are at the crane."""
        return self.held_up > 0.08

    @property
    def calls_trucks(self) -> bool:
        """Whether a truck may leave for a discharge only once the crane is ready, so that an early order is no use."""
        return self.called > 0.5

    @property
    def has_stands(self) -> bool:
        """Whether each truck goes back to a stand of its own before it reports that it is free."""
        return self.returning > 0.5

    @property
    def follows_swaps(self) -> bool:
        """Whether enough swaps have stood to show that the terminal applies them."""
        return len(self.vacated) >= PROVEN

    def zone_factor(self, zone: str) -> float:
        return self.zones.get(zone, OwnPace()).factor(self.yard.factor)

    def crane_factor(self, crane: str) -> float:
        return self.cranes.get(crane, OwnPace()).factor(1.0)

    def add_visit(self, zone: str, taken: float, nominal: int) -> None:
        if nominal:
            usual, own = self.yard.factor, self.zone_factor(zone)
            self.zones = self.zones | {zone: self.zones.get(zone, OwnPace()).after(taken / nominal, usual)}
            if abs(own / usual - 1) < ORDINARY_NOISE:  # one slow zone says nothing of the others
                self.yard = self.yard.after(taken, nominal)

    def add_cycle(self, crane: str, taken: int, nominal: int) -> None:
        if nominal:
            self.cranes = self.cranes | {crane: self.cranes.get(crane, OwnPace()).after(taken / nominal, 1.0)}

    def add_approach(self, held_up: bool) -> None:
        self.held_up += (held_up - self.held_up) / OWN_MEMORY

    def add_call(self, was_called: bool | None) -> None:
        """None is a truck whose order came too late to tell. The belief then fades, so that it is tested again."""
        if was_called is None:
            self.called *= 1 - 1 / MEMORY
        else:
            self.called += (was_called - self.called) / CALLS

    def add_return(self, to_its_stand: bool) -> None:
        self.returning += (to_its_stand - self.returning) / PRIOR

    def add_swap(self, vacated: Iterable[tuple[str, str]]) -> None:
        self.vacated = (*self.vacated, *vacated)[-SWAPS_KEPT:]

    def add_place(self, load: str, place: str, now: int) -> None:
        """The terminal has moved a load. If that undoes a swap, a crane has waited for a load that nobody fetched."""
        if (load, place) in self.vacated:
            self.vacated = ()
            self.no_swaps = now, now + SWAP_PAUSE * 2 ** min(self.overruled, MOST_DOUBLINGS)
            self.overruled += 1

    def trusts_swaps(self, now: int) -> bool:
        return now >= self.no_swaps[1]

    def add_forecast(self, made: int, forecast: int, start: int) -> None:
        miss = abs(start - forecast) > 90 + 0.25 * (forecast - made)
        self.missed += (miss - self.missed) / OWN_MEMORY
        if self.missed < RECOVERED:
            self.distrusted_since = None
        elif self.missed > FAILING and self.distrusted_since is None:
            self.distrusted_since = start
