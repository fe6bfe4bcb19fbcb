"""What the tutorial's rules and a forbidden arc cost, by method: python tests/benchmarks/rules.py [SECONDS]"""

import re
import sys
from itertools import pairwise
from pathlib import Path

import cpsched

ROOT = Path(__file__).parents[2]
sys.path.append(str(ROOT / "tests"))

from terminal_rules import TUTORIALS_RULES  # noqa: E402


def tutorials_rules():
    names, page = {}, (ROOT / "docs" / "tutorials" / "your-terminals-rules.md").read_text()
    exec("\n".join(re.findall(r"```python\n(.*?)```", page, re.DOTALL)[:3]), names)
    return [names[name] for name in TUTORIALS_RULES]


def solved(call, method, seconds, *rules):
    result = cpsched.solve(call, method=method, time_limit=seconds, rules=rules, seed=31)
    print(call.name, method, *result.rules, result.score.objective, f"{result.runtime:.1f} s", flush=True)
    return result.plan


def forbid_an_arc(call, seconds):
    """One from the middle of a route of the plan that has no rule."""
    route = max(solved(call, "cp", seconds).routes.values(), key=len)
    arc = route[len(route) // 2 :][:2]

    def one_arc(model):
        model.model.add(model.follows[arc] == 0)

    for method in ("auto", "cp"):
        assert all(arc not in pairwise(own) for own in solved(call, method, seconds, one_arc).routes.values())


def main(seconds=30):
    short, long = (cpsched.read_instance(ROOT / f"instances/bench/pairs-{name}.json") for name in ("200-t14", "1200"))
    for rule in tutorials_rules():
        for method in ("auto", "cp", "nearest-in-time"):
            assert TUTORIALS_RULES[rule.__name__](long, solved(long, method, seconds, rule))
    forbid_an_arc(long, seconds)
    forbid_an_arc(short, seconds)


if __name__ == "__main__":
    main(*map(float, sys.argv[1:]))
