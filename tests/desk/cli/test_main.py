"""The commands as programs: exit statuses, streams, and the processes that they leave."""

import json
import os
import signal
import subprocess
import sys
from contextlib import contextmanager
from functools import partial

import psutil
import pytest
from typer.testing import CliRunner

from desk.cli.main import app
from desk.hosting.ports import free_port
from tests.support import BACKSTOP, CASES, ROOT, backstop

MEMBERS = ROOT / "examples" / "published" / "members.csv"


@pytest.mark.server
@pytest.mark.exhaustive
def test_the_demo_shows_the_published_figures_and_can_be_run_again(tmp_path):
    first = backstop("demo", cwd=tmp_path)
    for words in ("−$75,000,000", "50%", "27.6%", "22.4%", "$3,220,000", "$2,254,000", "$4,526,000", "Temporal UI"):
        assert words in first.stdout
    again = backstop("demo", "--json", cwd=tmp_path)
    assert json.loads(again.stdout) == json.loads((CASES / "one-published-10m.expected.json").read_text())


@pytest.mark.server
def test_a_drill_prints_its_result_alone_logs_json_and_leaves_nothing(tmp_path):
    run = backstop("drill", CASES / "one-nasdaq-2018.json", "--json", cwd=tmp_path, env={"TMPDIR": str(tmp_path)})
    assert json.loads(run.stdout) == json.loads((CASES / "one-nasdaq-2018.expected.json").read_text())
    lines = [json.loads(line) for line in run.stderr.splitlines()]
    phases = [line for line in lines if line["event"] == "phase" and line["workflow"].endswith("/default/X")]
    logged = [line["phase"] for line in phases]  # a step that passes through several phases logs the last
    in_order = [phase for phase in ("consultation", "loss", "charge", "cooling-off", "closed") if phase in logged]
    assert logged and logged == in_order
    assert all(line["fund"].startswith("drill-") and line["default"] == "X" for line in phases)
    assert list(tmp_path.iterdir()) == []


def test_wrong_input_exits_2_and_touches_no_home(tmp_path):
    (tmp_path / "s.json").write_text((CASES / "one-gain.json").read_text().replace('"member": "D"', '"member": "A"'))
    run = backstop("drill", tmp_path / "s.json", "--json", "--home", tmp_path / "home")
    assert (run.returncode, run.stdout, (tmp_path / "home").exists()) == (2, "", False)
    assert "s.json: defaults[0].portfolios[0].rounds[0].bids[0]: A is not a participant" in run.stderr


@pytest.mark.parametrize("ending", [signal.SIGINT, signal.SIGKILL])
@pytest.mark.server
@pytest.mark.exhaustive
def test_an_interrupted_drill_leaves_no_server(tmp_path, ending):
    command, env = [BACKSTOP, "drill", CASES / "many-random-3.json"], os.environ | {"TMPDIR": str(tmp_path)}
    heed = partial(signal.signal, signal.SIGINT, signal.SIG_DFL)  # a shell's background job would ignore Ctrl-C
    with subprocess.Popen(command, env=env, stderr=subprocess.PIPE, text=True, preexec_fn=heed) as drill:
        drill.stderr.readline()
        (server,) = psutil.Process(drill.pid).children()
        drill.send_signal(ending)
        assert "Traceback" not in drill.stderr.read()
    assert drill.returncode != 0
    assert not psutil.wait_procs([server], timeout=2)[1] or server.status() == psutil.STATUS_ZOMBIE


@contextmanager
def serving(home, log):
    ports = [f"--{name}={free_port()}" for name in ("temporal-port", "ui-port", "port")]
    with subprocess.Popen([BACKSTOP, "serve", "--home", home, *ports], stdout=subprocess.PIPE, stderr=log) as process:
        try:
            assert b"Backstop is serving" in process.stdout.readline()
            yield process
        finally:
            process.kill()


@pytest.mark.server
@pytest.mark.exhaustive
def test_serve_is_killed_in_mid_auction_and_loses_nothing_and_logs_nothing_twice(tmp_path):
    def run(line, by="operator-1"):
        done = backstop(*line.split(), env={"BACKSTOP_HOME": str(tmp_path), "BACKSTOP_USER": by})
        assert done.returncode == 0, done.stderr
        return done.stdout

    with (tmp_path / "log").open("w") as log:
        with serving(tmp_path, log):
            run(f"fund open {MEMBERS}")
            figures = json.loads(run("default D --json"))["figures"]
            run(f"approve suspension-1 --figures {figures}", "operator-2")
            run("decide D --portfolio P1=-35000000 --cut-short hurry")
            run("bid D --member A 50@-40000000")
        down = backstop("bid", "D", "--member", "C", "10@-40000000", "--home", tmp_path)
        assert (down.returncode, "No Temporal server is running" in down.stderr) == (3, True)
        with serving(tmp_path, log):
            run("bid D --member B 50@-45000000")
            assert json.loads(run("auction D --json"))["auction"]["bidders"] == ["A", "B"]
    assert (tmp_path / "log").read_text().count('"phase": "auction"') == 1


@pytest.mark.long
def test_with_no_worker_or_no_server_a_command_says_so(server, records, tmp_path):
    env = {"BACKSTOP_HOME": str(tmp_path), "TEMPORAL_ADDRESS": server.address}
    run = backstop("fund", "open", MEMBERS, "--fund", "no-worker", env=env, timeout=30)
    assert (run.returncode, "No worker answered" in run.stderr) == (3, True)
    env["TEMPORAL_ADDRESS"] = f"127.0.0.1:{free_port()}"
    run = subprocess.run([sys.executable, ROOT / "worker.py"], env=os.environ | env, capture_output=True, text=True)
    assert (run.returncode, "No Temporal server answers" in run.stderr) == (3, True)


def test_help_loads_no_heavy_library():
    code = "import sys, desk.cli.main; print(*{name.partition('.')[0] for name in sys.modules})"
    loaded = set(subprocess.check_output([sys.executable, "-c", code], text=True).split())
    assert "typer" in loaded
    assert not loaded & {"temporalio", "sqlalchemy", "pydantic", "numpy", "scipy", "fastapi", "rich"}


def test_the_quick_list_of_commands_is_the_whole_program_s():
    whole = CliRunner().invoke(app, ["--help"], prog_name="backstop", terminal_width=78).output
    assert backstop("--help").stdout.split() == whole.split()
