"""`cpsched compare`."""

from dataclasses import asdict
from functools import partial
from pathlib import Path
from typing import Annotated

from typer import Argument, Option

from cpsched.cli import parsing
from cpsched.cli.options import Budget, Output, Patience, Rules, Runs, StopAtGap, Trucks
from cpsched.cli.reading_options import Reading
from cpsched.cli.studies import METHODS_HELP, effort_text, run_study, study_subject
from cpsched.solver.options import COMPARED


def compare(
    *,
    instances: Annotated[
        list[Path] | None,
        Argument(metavar="[INSTANCES]...", help="As for solve, or folders of JSON files. Default: the built-in case."),
    ] = None,
    methods: Annotated[
        str, Option(metavar="LIST", help=f"{METHODS_HELP} Settings go likewise: ga:population=50.")
    ] = ",".join(COMPARED),
    runs: Runs = 5,
    budget: Budget,
    stop_at_gap: StopAtGap = None,
    patience: Patience = None,
    rules: Rules = None,
    output: Output,
    trucks: Trucks = None,
    reading: Reading,
) -> None:
    """Compare methods on equal budgets and the same seeds.

    Example: cpsched compare call.json --methods cp,ga --runs 5
    """
    from cpsched.studies import compare as study
    from cpsched.studies.benchmark import instance_files

    paths = instance_files(instances) if instances else []
    output.check(*paths, *reading.files)
    calls = [reading.read(path, trucks) for path in paths] or [reading.read(None, trucks)]
    work = partial(study.compare, calls, methods=parsing.names(methods), runs=runs, **asdict(budget))
    work = partial(work, rules=rules or (), stop_at_gap=stop_at_gap, patience=patience)
    several = f"{len(calls)} instances; {effort_text(budget.checked, runs)}"
    subject = several if calls[1:] else study_subject(calls[0], budget, runs)
    run_study("compare", subject, work, output, budget.checked.budget, calls)
