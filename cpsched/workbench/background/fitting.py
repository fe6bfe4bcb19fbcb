"""Fit the terminal's times to a move history, and test them on the part of it that the fit has not seen."""

from cpsched.errors import InputError
from cpsched.files.settings import options_of
from cpsched.studies.history.replay import replay
from cpsched.studies.history.tomorrow import layout_of, profile_of
from cpsched.tasks.reading import read_day
from cpsched.workbench.background import orders
from cpsched.workbench.background.progress import Reporter
from cpsched.workbench.results.answers import AnswerFolder
from cpsched.workbench.store.terminal import Terminal

READ_WITH = {"time_zone", "date_order", "decimal", "encoding", "pool", "block_pattern", "handling"}  # of the terminal's
FITTED = ("pool", "handling", "road_trucks")  # its fleet stays the roster's


def fit(terminal: Terminal, order: orders.FitHistory, reporter: Reporter) -> None:
    reporter.say("Reading the history")
    options = {name: value for name, value in options_of(terminal.profile).items() if name in READ_WITH}
    try:
        source = read_day(terminal.move_history, options, reporter.watcher, history_only=True)
    except InputError as error:
        raise InputError(str(error).replace(str(terminal.move_history), order.name)) from None
    if source.history is None:
        raise InputError(f"{order.name} has no quay moves.")

    def progress(done: int, total: int) -> None:
        reporter.watcher.check()
        reporter.say(f"Step {done + 1} of {total + 1}", done / total)

    table, model = replay(source.history, None, source.settings, 0, (), progress)
    profile = profile_of(model, source.history, source.settings.pool, "")
    fitted, day = {name: getattr(profile, name) for name in FITTED}, source.instance.replace(name=order.name)
    AnswerFolder(terminal.fit).write("replay", day, order.name, table, {"Layout": layout_of(model)}, fitted)
