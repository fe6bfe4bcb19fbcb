"""`cpsched app`."""

import threading
import webbrowser
from pathlib import Path
from typing import Annotated

from typer import Option

from cpsched.cli.command import notice
from cpsched.cli.options import Host, Port

DATA = "cpsched-days"  # in the home folder, so that the days are there from wherever it is started


def app(
    *,
    data: Annotated[Path | None, Option(metavar="FOLDER", help=f"Keep the days here. Default: ~/{DATA}.")] = None,
    port: Port = 8000,
    host: Host = "127.0.0.1",
    no_browser: Annotated[bool, Option("--no-browser", help="Do not open the browser.")] = False,
) -> None:
    """Open the planner's workbench in the browser.

    Example: cpsched app --data days
    """
    from cpsched.service import server
    from cpsched.service.guard import read_token
    from cpsched.workbench.app import claim_data, new_workbench

    with server.claim_address(host, port) as listener, claim_data(data or Path.home() / DATA) as days:

        def announce(url: str) -> None:
            notice(f"The workbench is at {url} (Ctrl-C stops it). Its days are in {days.folder}")
            if not no_browser:  # a text browser would keep the caller waiting
                threading.Thread(target=webbrowser.open, args=(url,), daemon=True).start()

        server.serve(new_workbench(days, read_token()), listener, announce)
