"""A real server for tests and benchmarks."""

import json
import os
import re
import shutil
import socket
import subprocess
import sys
import time
from contextlib import contextmanager
from http.client import HTTPConnection

import pytest

from cases import ROOT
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


@contextmanager
def behind_the_manuals_proxy(server, folder):
    """The server's address is that of nginx meanwhile."""
    if not shutil.which("nginx"):
        pytest.skip("nginx is not on the PATH")
    with socket.create_server(("127.0.0.1", 0)) as probe:
        port = probe.getsockname()[1]
    location = re.search(r"location / .*?}", (ROOT / "docs" / "dispatch.md").read_text(), re.S)[0]
    location = location.replace("http://127.0.0.1:8000", "http://" + server.url.split("/")[2])
    folders = "".join(f"{kind}_temp_path {folder};" for kind in ("client_body", "proxy", "fastcgi", "uwsgi", "scgi"))
    (folder / "nginx.conf").write_text(
        f"daemon off; master_process off; pid {folder}/pid; events {{}} "
        f"http {{ access_log off; {folders} server {{ listen 127.0.0.1:{port}; {location} }} }}"
    )
    with subprocess.Popen(["nginx", "-e", "stderr", "-c", folder / "nginx.conf"]) as proxy:
        try:
            while not (folder / "pid").exists() and proxy.poll() is None:
                time.sleep(0.02)
            server.url = f"http://127.0.0.1:{port}/"
            yield
        finally:
            proxy.kill()
