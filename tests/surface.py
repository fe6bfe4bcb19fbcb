"""All that programs can rely on: names, parameters, flags, routes, events, and the fields of answers and outputs.

`python tests/surface.py > tests/formats/surface-VERSION.json` records it at a release.
"""

import inspect
import json
import tempfile
from pathlib import Path

import typer.main
from typer.testing import CliRunner

import cpsched
from cpsched.cli import app

QUICK = "--work-limit 0.01 --workers 1"
COMMANDS = [
    f"solve {QUICK} --jobs --out plan.json",
    f"solve choices.json {QUICK} --method search --jobs --worth",
    "check call.json plan.json",
    f"replan call.json plan.json --at 500 --truck-out T1 --jobs {QUICK}",
    f"simulate --runs 2 --dispatch-work 0 --policies follow,dispatcher {QUICK}",
    f"compare --runs 2 --methods ga,heuristic {QUICK}",
    f"fleet --trucks 4-5 --deadline 9000 --method search {QUICK}",
    f"cranes --trucks 4 --method search {QUICK}",
    f"benchmark call.json --runs 1 --methods heuristic {QUICK}",
    "replay history.csv",
]


def fields(document, prefix):
    """The path of every field in a JSON document."""
    if isinstance(document, list):
        return {path for item in document for path in fields(item, prefix)}
    items = document.items() if isinstance(document, dict) else ()
    return {path for name, value in items for path in {f"{prefix}.{name}"} | fields(value, f"{prefix}.{name}")}


def python():
    found = set(cpsched.__all__)
    for name in cpsched.__all__:
        thing = getattr(cpsched, name)
        own = vars(thing).items() if inspect.isclass(thing) else ()
        members = {f"{name}.{member}": value for member, value in own if not member.startswith("_")}
        found |= set(members)
        for label, value in (members | {name: thing}).items():
            if inspect.isfunction(value) or (inspect.isclass(value) and not issubclass(value, BaseException)):
                for place, p in enumerate(inspect.signature(value).parameters.values()):
                    default = "" if p.default is p.empty else f"={p.default!r}"
                    found.add(f"{label}({p.name}{default})" + f" at {place}" * (p.kind is p.POSITIONAL_OR_KEYWORD))
    return found


def flags():
    commands = typer.main.get_command(app).commands.items()
    return {f"{name} {flag}" for name, command in commands for p in command.params for flag in p.opts}


def outputs():
    """Run in an empty folder."""
    cpsched.write_instance(cpsched.read_instance(), "call.json")
    cpsched.write_instance(cpsched.generate(lifts=2, alternatives=2, classes=1, room=4), "choices.json")
    history = (Path(__file__).parent.parent / "instances" / "call" / "history.csv").read_text("utf-8")
    Path("history.csv").write_text("".join(history.splitlines(keepends=True)[:16]), "utf-8")
    runs = [(line.split()[0], CliRunner().invoke(app, [*line.split(), "--json"])) for line in COMMANDS]
    found = {path for name, run in runs for path in fields(json.loads(run.stdout), name)}
    return {path for path in found if not path.startswith(("solve.yards.", "solve.places."))}  # those are containers


def protocol(schema):
    """`schema` is the server's /openapi.json."""
    call = cpsched.generate(yard_cranes=1, load_share=1)
    dispatcher = cpsched.Dispatcher(call)
    answer = dispatcher.send([{"type": "free", "truck": t.id, "location": "POOL", "time": 290} for t in call.trucks])
    parts = [part.get("properties", {}) for part in schema["components"]["schemas"].values()]
    return {
        *(f"{verb} {path}" for path, verbs in schema["paths"].items() for verb in verbs),
        *(f"event {part['type']['enum'][0]}.{name}" for part in parts if "type" in part for name in part),
        *fields(answer, "answer"),
        *fields(dispatcher.state(), "state"),
    }


if __name__ == "__main__":
    from contextlib import chdir

    from servers import Server

    server = Server()
    with tempfile.TemporaryDirectory() as folder, chdir(folder):
        print(json.dumps(sorted(python() | flags() | outputs() | protocol(server.ask("/openapi.json")[1])), indent=0))
    server.kill()
