import subprocess
import sys

import pytest

from desk.errors import Unreachable
from desk.hosting import embedded, ports
from desk.hosting.connection import connect
from desk.hosting.home import Home
from desk.hosting.server import found_or_started


def test_the_server_can_be_started_before_any_heavy_library_has_loaded():
    code = "import sys, desk.hosting.server; print(*{name.partition('.')[0] for name in sys.modules})"
    loaded = set(subprocess.check_output([sys.executable, "-c", code], text=True).split())
    assert "desk" in loaded
    assert not loaded & {"temporalio", "sqlalchemy", "pydantic"}


def failing_at_first(tmp_path, monkeypatch, failure, times):
    """The real server, behind a script whose first starts leave half a database and then fail."""
    script, count, database = tmp_path / "temporal", tmp_path / "starts", tmp_path / "home" / "temporal.db"
    script.write_text(
        f'#!/bin/sh\necho >> "{count}"\n'
        f'[ $(wc -l < "{count}") -gt {times} ] && exec "{embedded.program("temporal")}" "$@"\n'
        f'[ -e "{database}" ] || echo half > "{database}"\n{failure}\n'
    )
    script.chmod(0o700)
    monkeypatch.setattr(embedded, "program", lambda _: str(script))
    return Home(database.parent), count


@pytest.mark.server
@pytest.mark.parametrize("failure", ["exit 1", "exec sleep 60"])
async def test_a_start_that_fails_or_hangs_is_tried_again(tmp_path, monkeypatch, failure):
    home, count = failing_at_first(tmp_path, monkeypatch, failure, times=1)
    monkeypatch.setattr(embedded, "START_SECONDS", (1, 60))
    with found_or_started(home) as server:
        client = await connect(server)
        assert (await client.count_workflows("BackstopFund = 'none'")).count == 0
    assert count.read_text() == "\n\n" and home.temporal_file.exists()


def test_a_server_that_never_starts_gives_its_reason_and_keeps_the_home_s_state(tmp_path, monkeypatch):
    home, _ = failing_at_first(tmp_path, monkeypatch, "echo no room; exit 1", times=9)
    home.make()
    home.temporal_file.write_text("ten years")
    with pytest.raises(Unreachable, match=r"did not start, in 3 tries\. no room"), found_or_started(home) as server:
        server.wait_until_listening()
    assert home.temporal_file.read_text() == "ten years"


def test_a_port_is_not_given_twice_before_it_is_used(monkeypatch):
    monkeypatch.setattr(ports, "_QUIET_PORTS", [first := ports.free_port()])
    assert ports.free_port() != first
