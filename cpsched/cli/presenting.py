"""Run a solve with its progress, and present plans and instances."""

from collections.abc import Callable, Sequence
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, TypeVar

from typer import Option

from cpsched.cli.command import notice
from cpsched.cli.options import Output, Solving
from cpsched.errors import Interrupted
from cpsched.files.output import RESULT_FORMATS, SHEET_FORMATS, check_extension, check_outputs
from cpsched.model.limits import check_noise
from cpsched.model.plan import Result
from cpsched.solver.options import Options
from cpsched.tasks.watching import Watcher

if TYPE_CHECKING:
    from cpsched.files.work.call import Source
    from cpsched.live.replan.replanning import Replan
    from cpsched.model.instance import Instance
    from cpsched.report.briefing import Briefing
    from cpsched.tasks.planning import Wanted

T = TypeVar("T")
WRITING = {".json": 3e-6, ".csv": 4e-5, ".html": 4e-5, ".xlsx": 3.5e-4}  # seconds for each container
PRINTING = 1e-4  # and for the sheets to print
PAGE_PATIENCE = 20  # seconds of solving that a page counts for, since its remedies are worth a short wait
HURRY = 0.1  # seconds that every command spends beside its solve


InstanceOut = Annotated[Path | None, Option("--out", metavar="FILE.json", help="Default: standard output.")]


def with_progress(options: Options, work: Callable[[Watcher], T], present: Callable[[T], None]) -> None:
    """Solve, and present the result: after Ctrl-C, the best so far."""
    from cpsched.cli.progress import solve_progress

    try:
        with solve_progress(options.budget, "s" if options.work_limit is None else "units") as listen:
            result = work(Watcher(notice, listen))
    except Interrupted as interrupted:
        present(interrupted.partial)
        raise
    present(result)


class Presenter:
    """Shows a plan, and writes the files that were asked for. It checks their names at once."""

    def __init__(
        self,
        output: Output,
        sheets: Path | None,
        jobs: bool,
        inputs: Sequence[Path | None],
        noise: float | None = None,
        worth: bool = False,
    ) -> None:
        check_noise(noise or 0)
        if sheets:
            check_extension(sheets, SHEET_FORMATS)
        self.paths = [*output.paths, *filter(None, [sheets])]
        check_outputs(self.paths, RESULT_FORMATS, filter(None, inputs))
        self.output, self.sheets, self.jobs, self.noise, self.worth = output, sheets, jobs, noise, worth

    def wanted(self, instance: "Instance", seconds: float) -> "Wanted":
        """The screen leaves remedies to the page, unless the solve takes so many `seconds` that they are little."""
        from cpsched.tasks.planning import Wanted, is_unhurried

        has_page = any(path.suffix.lower() == ".html" for path in self.output.paths)
        has_screen = not self.output.json
        remedies = (has_page or has_screen) and is_unhurried(instance, max(seconds, PAGE_PATIENCE * has_page))
        return Wanted(has_page or has_screen, remedies, self.worth, self.noise)

    def budget(self, instance: "Instance", solving: Solving) -> tuple[Options, "Wanted"]:
        """The solve's options, with the time kept back that explaining and writing will take."""
        writing = instance.container_count * sum(WRITING[path.suffix.lower()] for path in [Path("a.json"), *self.paths])
        writing += instance.container_count * PRINTING * bool(self.sheets)
        wanted = self.wanted(instance, solving.checked.budget - writing - HURRY)
        return solving.options(instance, writing + wanted.seconds(instance)), wanted

    def explain(self, day: "Source", result: Result, present: Callable[["Briefing"], None] | None = None) -> None:
        """Present a plan that is given."""
        from cpsched.report.briefing import Briefing
        from cpsched.tasks.planning import explain

        present, briefing = present or self.present, Briefing(day.instance, result, roster=day.roster, past=day.past)
        try:
            briefing = explain(briefing, self.wanted(day.instance, result.runtime), Watcher(notice))
        except Interrupted as interrupted:
            present(interrupted.partial)
            raise
        present(briefing)

    def present(self, briefing: "Briefing") -> None:
        from cpsched.cli.files import deliver, print_plan
        from cpsched.cli.screen import show_result
        from cpsched.model.choices import has_choices

        if self.worth and not has_choices(briefing.instance):
            notice("Warning: --worth has no effect, since the call has no choice of blocks or places")
        show = (
            partial(print_plan, briefing, self.jobs) if self.output.json else partial(show_result, briefing, self.paths)
        )
        deliver(self.paths, partial(self._write, briefing), show)

    def _write(self, briefing: "Briefing", path: Path) -> None:
        from cpsched.report.writing import write_briefing, write_sheets

        (write_sheets if path == self.sheets else write_briefing)(briefing, path)

    def present_replan(self, rest: "Source", new: "Replan", out_instance: Path | None) -> None:
        self.explain(rest, new.result, partial(self._present_replan, new, out_instance))

    def _present_replan(self, new: "Replan", out_instance: Path | None, briefing: "Briefing") -> None:
        from cpsched.cli.files import deliver, print_replan
        from cpsched.cli.screen import show_replan
        from cpsched.files.stored import write_instance

        def write(path: Path) -> None:
            return write_instance(new.instance, path) if path == out_instance else self._write(briefing, path)

        show = partial(show_replan, new, briefing, self.paths)
        show = partial(print_replan, new, briefing, self.jobs) if self.output.json else show
        deliver([*filter(None, [out_instance]), *self.paths], write, show)


def store_instance(instance: "Instance", out: Path | None) -> None:
    from cpsched.cli.files import print_json
    from cpsched.files.stored import instance_json, write_instance
    from cpsched.report.wording import size

    if out is None:
        print_json(instance_json(instance))
    else:
        write_instance(instance, out)
        notice(f"Wrote {out}: {size(instance)}")
