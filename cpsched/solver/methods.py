"""What each method can do. It refuses a call that has more, or keeps what is given and says so."""

from typing import TYPE_CHECKING, NamedTuple

from cpsched.errors import NO_CHOICES, NO_DAYS, NO_WAITS, NO_ZONES, InputError, quote
from cpsched.model.day import has_day_rules
from cpsched.model.transshipment import has_waits

if TYPE_CHECKING:
    from cpsched.model.instance import Instance

MODEL_CONTAINERS = 400  # the most in a mixed-integer or exported model, whose size grows with their square
MAKES, KEEPS, REFUSES = "makes", "keeps", "refuses"


class Abilities(NamedTuple):
    choices: str  # what it does about a choice of blocks and places
    queues: bool = True  # whether it takes a call with zones
    days: bool = True  # whether it takes one with departures, priorities, breaks, shifts or transshipments
    any_size: bool = True  # else at most `MODEL_CONTAINERS`
    hint: str = "none"  # the plan that it starts from by default


ABILITIES = {
    "auto": Abilities(choices=MAKES),
    "cp": Abilities(choices=MAKES, hint="heuristic"),
    "ga": Abilities(choices=KEEPS),
    "heuristic": Abilities(choices=KEEPS),
    "search": Abilities(choices=MAKES),
    "milp": Abilities(choices=REFUSES, queues=False, days=False, any_size=False, hint="heuristic"),
    "first-to-arrive": Abilities(choices=KEEPS),
    "nearest-in-time": Abilities(choices=KEEPS),
    "earliest-departure": Abilities(choices=KEEPS),
}
OWN = Abilities(choices=MAKES)  # a user's method


def check_ability(abilities: Abilities, instance: "Instance") -> None:
    if not abilities.any_size:
        check_model_size(instance.container_count)
    if instance.zones and not abilities.queues:
        raise InputError(NO_ZONES)
    if not abilities.days and has_day_rules(instance):
        raise InputError(NO_DAYS)
    if not abilities.days and has_waits(instance.cranes):
        raise InputError(NO_WAITS)
    if abilities.choices == REFUSES and any(box.alternatives or box.load_class for box in instance.containers):
        raise InputError(NO_CHOICES)


def check_model_size(containers: int) -> None:
    if containers > MODEL_CONTAINERS:
        raise InputError(
            f"{containers:,} containers are too many for a whole model, which has a variable for each pair of them; "
            f"the limit is {MODEL_CONTAINERS}. The methods {quote('auto')} and {quote('cp')} work at any size"
        )
