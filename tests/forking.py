"""Run a command in a copy of a process that has loaded the libraries, which saves a test seconds at each start."""

import multiprocessing
import os
import sys
from pathlib import Path
from unittest.mock import patch

from cpsched.cli import main

CAN_FORK = "forkserver" in multiprocessing.get_all_start_methods()
LOADED = [
    "cpsched.cli",
    "cpsched.service.app",
    "cpsched.service.server",
    "cpsched.workbench.app",
    "warm",
]


class Forked:
    """With as much of `subprocess.Popen` as the tests use."""

    def __init__(self, arguments, environment):
        from multiprocessing import forkserver

        context = multiprocessing.get_context("forkserver")
        context.set_forkserver_preload(LOADED)
        with patch.dict(os.environ, PYTHONPATH=str(Path(__file__).parent)):
            forkserver.ensure_running()
        reader, writer = context.Pipe(duplex=False)
        with reader, writer:
            child = context.Process(target=_run, args=(arguments, environment, writer), daemon=True)
            child.start()
            self.stderr = os.fdopen(os.dup(reader.fileno()))
        self.pid, self.kill, self.wait = child.pid, child.kill, child.join


def _run(arguments, environment, stderr):
    os.dup2(stderr.fileno(), 2)
    sys.stderr = os.fdopen(2, "w", buffering=1)
    os.environ.clear()
    os.environ.update(environment)
    sys.argv = ["cpsched", *arguments]
    main()
