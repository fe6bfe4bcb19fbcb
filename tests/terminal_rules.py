"""Whether a plan keeps to each rule of the tutorial, in plain Python."""


def _trucks(call, plan):
    return {box: number for number, truck in enumerate(call.trucks) for box in plan.routes[truck.id]}


def trained_drivers(call, plan):
    trucks = _trucks(call, plan)
    return all(trucks[box.id] < 12 for box in call.containers[::20])


def gangs(call, plan):
    trucks, cranes = _trucks(call, plan), list(enumerate(call.cranes))
    return all(trucks[box.id] % len(cranes) == k for k, own in cranes for lift in own.lifts for box in lift.containers)


def closed_block(call, plan):
    trucks = _trucks(call, plan)
    return all(trucks[box.id] < len(call.trucks) - 6 for box in call.containers if box.yard == "B01")


TUTORIALS_RULES = {holds.__name__: holds for holds in (trained_drivers, gangs, closed_block)}
