import pytest

import cpsched
from servers import Server


@pytest.fixture
def serve(tmp_path):
    servers = []

    def serve(call, *arguments, **options):
        if call:
            cpsched.write_instance(call, tmp_path / "call.json")
            arguments = tmp_path / "call.json", "--shift", tmp_path / "today.db", *arguments
        servers.append(Server(*arguments, **{"forked": True} | options))
        return servers[-1]

    yield serve
    for server in servers:
        server.kill()
