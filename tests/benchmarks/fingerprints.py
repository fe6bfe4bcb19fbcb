"""Print a fingerprint of each method's plan under a work limit, and of the dispatcher's answers.

python tests/benchmarks/fingerprints.py > before.txt

Nothing in it depends on the clock. A change that is only meant to tidy the code must leave every line as it was.
"""

import hashlib
import sys
from pathlib import Path

sys.path.insert(0, str(Path(__file__).parent.parent))

import cpsched
from cases import awkward, with_freedoms, with_yard
from cpsched.engine.flattening import flatten
from cpsched.live.simulation.factors import draw_factors
from cpsched.live.simulation.troubles import RoughDay
from cpsched.solver.options import TROUBLES

LONG = {"cranes": 3, "lifts": 25, "trucks": 12, "tandem_share": 0.7}
CALLS = {
    "small": cpsched.generate(cranes=2, lifts=8, trucks=4),
    "plain": cpsched.generate(**LONG),
    "queues": cpsched.generate(**LONG, yard_cranes=1),
    "choices": cpsched.generate(**LONG, yard_cranes=1, alternatives=2, classes=2),
    "one truck": cpsched.generate(cranes=5, lifts=8, trucks=1, tandem_share=0),
    "pins": with_freedoms(with_yard(awkward(5, 40, 6, pins=True), 5), 5),
}
METHODS = {"auto": 0.4, "cp": 0.1, "ga": 0.03, "heuristic": 0.03, "nearest-in-time": 0}  # with their work limits


def fingerprint(thing):
    return hashlib.sha256(repr(thing).encode()).hexdigest()[:12]


def answers(call, troubles, **rules):
    dispatcher, given, problem = cpsched.Dispatcher(call, work_limit=0.0005, **rules), [], flatten(call)

    def send(events):
        given.append(dispatcher.send(events))
        return given[-1]

    RoughDay(call, problem, draw_factors(problem, 0.3, 0), send, troubles, 0).run()
    return given


if __name__ == "__main__":
    for name, call in CALLS.items():
        for method, work in METHODS.items():
            result = cpsched.solve(call, method=method, work_limit=work, workers=1)
            print(name, method, result.score.objective, result.lower_bound, fingerprint(result.plan), sep=", ")
    for name in "plain", "queues":
        for rules in {}, {"revise": True}, {"revise": True, "in_sequence": True, "window": 6}:
            print(name, "dispatcher", *rules, fingerprint(answers(CALLS[name], TROUBLES, **rules)), sep=", ")
