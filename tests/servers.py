"""A real server for tests and benchmarks."""

import json
import os
import re
import subprocess
import sys
from http.client import HTTPConnection

from forking import CAN_FORK, Forked


class Server:
    """`cpsched serve` in its own process, on a free port of the loopback address."""

    COMMAND = "serve", "--work-limit", "0.0003"

    def __init__(self, *arguments, token=None, forked=False):
        self.arguments, self.token = list(map(str, arguments)), token
        self.forked = forked and CAN_FORK
        self.start()

    def start(self):
        words = [*self.COMMAND, *self.arguments, "--port", "0"]
        environment = os.environ | {"CPSCHED_TOKEN": self.token or ""}
        if self.forked:
            self.process = Forked(words, environment)
        else:
            command = [sys.executable, "-m", "cpsched", *words]
            self.process = subprocess.Popen(command, stderr=subprocess.PIPE, text=True, env=environment)
        self.said = ""
        self.url = self.wait_for(r"http://\S+")

    def wait_for(self, pattern):
        for line in self.process.stderr:
            self.said += line
            if found := re.search(pattern, line):
                return found[0]
        raise AssertionError(self.said)

    def kill(self):
        self.process.kill()
        self.process.wait()
        self.process.stderr.close()

    def connect(self):
        return HTTPConnection(self.url.split("/")[2], timeout=30)

    def ask(self, path, body=None, **headers):
        connection = self.connect()
        try:
            connection.request(
                "GET" if body is None else "POST", path, json.dumps(body) if isinstance(body, dict) else body, headers
            )
            response = connection.getresponse()
            return response.status, response.read().decode() if path == "/metrics" else json.load(response)
        finally:
            connection.close()


class Workbench(Server):
    """`cpsched app`, in the same way."""

    COMMAND = "app", "--no-browser"

    def __init__(self, data, **options):
        self.data = data
        super().__init__("--data", data, **options)
