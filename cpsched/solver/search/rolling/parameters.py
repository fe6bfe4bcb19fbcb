"""What a pass of the rolling search can be tuned by."""

from typing import NamedTuple

from cpsched.solver.search.departures import Favour


class Parameters(NamedTuple):
    heat: float = 9.0  # in units of `temperature_scale`
    look_ahead: float = 0.8  # the weight on each crane's lateness beyond the horizon
    rent: float = 0.3  # and on the fleet's
    depth: float = 1.55  # open jobs for each truck
    uncertainty: float = 1.8  # later times will shift as the horizon moves on, so a plan should not cut them fine
    head_start: float = 1.4  # the share of a load's lead by which it joins the horizon early
    fleet: float = 2.0  # trucks used, over those that the crane plan keeps busy at its peak
    later_trips: float = 1.0  # the weight on the trips that its choices leave for later
    notice: float = 1.0  # in typical jobs: see `Pricing.notice`
    caution: float = 1.5  # see `Uncertainty.caution`
    margin: float = 60.0  # seconds by which a truck should be early for its break, where it can queue
    reach: float = 0.5  # in typical jobs, for a pass that serves the vessels in turn: see `Pricing.reach`
    stretch: float = 1.0  # likewise: see `latest_starts`
    hurry: float = 0.6  # likewise: the typical jobs by which a crane with no time to lose gets its trucks early
    level: float = Favour().level
    steepness: float = Favour().steepness
    turn: float = Favour().turn

    @property
    def favour(self) -> Favour:
        return Favour(self.level, self.steepness, self.turn)


# Margins before a break cost up to 15% where all drivers stop together, so a pass with hardly any is tried at once.
FIRSTS = [Parameters(), Parameters(margin=5, caution=0.4, uncertainty=1.2, notice=0.8)]
# With the vessels in turn, a crane that is late mostly waits for its turn, and the trucks' time counts for more.
_THRIFTY = Parameters(heat=25, look_ahead=0.2, rent=0.6)
IN_TURN = [
    _THRIFTY._replace(reach=reach, stretch=stretch) for reach, stretch in ((0.3, 1), (0.6, 0.3), (0.2, 0.1), (0.1, 1))
]
_RANGES = {
    "heat": (1, 60),
    "look_ahead": (0.02, 1.5),
    "rent": (0.01, 1.5),
    "depth": (1.2, 4),
    "uncertainty": (0.05, 20),
    "head_start": (0.2, 3),
    "fleet": (1, 6),
    "later_trips": (0.1, 5),
    "notice": (0.6, 3),
    "caution": (0.3, 5),
    "margin": (5, 240),
    "reach": (0.02, 8),
    "stretch": (0.02, 3),
    "hurry": (0.05, 3),
    "level": (0.05, 20),
    "steepness": (3, 16),
    "turn": (0.03, 1),
}
LEAST, MOST = (Parameters(*(_RANGES[name][end] for name in Parameters._fields)) for end in (0, 1))
