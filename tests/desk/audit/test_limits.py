"""A hostile bundle is refused before it is parsed, and a real one is read whatever its size."""

import base64
import json
import random
import subprocess
import sys
import tracemalloc
import zipfile
import zlib

import pytest

from desk.audit import bundle, limits
from desk.audit.bundle import read_bundle
from desk.audit.limits import MIB
from desk.errors import InputError
from tests.desk.audit.forging import RELEASED, Forgery, content, store
from tests.support import backstop

MANIFEST = json.dumps({"format": bundle.FORMAT, "version": 2, "files": {}})


def zipped(path, name, chunk, times):
    with zipfile.ZipFile(path, "w", zipfile.ZIP_DEFLATED, compresslevel=1) as archive:
        with archive.open(name, "w") as file:
            for _ in range(times):
                file.write(chunk)
        if name != "manifest.json":
            archive.writestr("manifest.json", MANIFEST)
    return path


@pytest.fixture
def forgery():
    return Forgery(RELEASED / "2" / "published.zip")


def test_the_command_exits_2_for_a_manifest_of_240_mib(tmp_path):
    run = backstop("audit", "verify", zipped(tmp_path / "b.zip", "manifest.json", b"{}," * MIB, 80))
    assert (run.returncode, "manifest.json is far larger than any" in " ".join(run.stderr.split())) == (2, True)


@pytest.mark.parametrize(
    ("name", "unit", "times", "refusal"),
    [
        ("rules.json", b" ", 5, "its rules.json is far larger"),
        ("histories/a.json", b"{},", 4, "histories/a.json holds more than 6,000,000 values"),
        ("steps/a.json", b"[", 7, "steps/a.json holds more than 6,000,000 values"),
        ("receipts.jsonl", b" ", 129, "a line of receipts.jsonl unpacks to more than 128 MiB"),
    ],
)
def test_a_huge_piece_is_refused_in_little_memory(tmp_path, name, unit, times, refusal):
    path = zipped(tmp_path / "b.zip", name, unit * MIB, times)
    tracemalloc.start()
    try:
        with pytest.raises(InputError, match=refusal):
            read_bundle(path)
        assert tracemalloc.get_traced_memory()[1] < 16 * MIB
    finally:
        tracemalloc.stop()


def test_the_limits_are_on_each_line_and_the_option_raises_them(tmp_path):
    assert read_bundle(zipped(tmp_path / "b.zip", "journal.jsonl", b"," * MIB + b"\n", 7)).files
    assert read_bundle(zipped(tmp_path / "b.zip", "histories/a.json", b"," * MIB, 7), 1024).files


def test_with_no_option_only_a_bundle_that_is_packed_too_tightly_is_too_large(tmp_path, monkeypatch):
    monkeypatch.setattr(limits, "USUAL_MIB", 1)
    assert read_bundle(zipped(tmp_path / "b.zip", "journal.jsonl", random.randbytes(MIB), 2)).files
    with pytest.raises(InputError, match="would unpack to 2 MiB, and the limit is 1 MiB"):
        read_bundle(zipped(tmp_path / "b.zip", "journal.jsonl", b"\n" * MIB, 2))


def test_too_many_files_are_refused(monkeypatch):
    files = len(read_bundle(path := RELEASED / "2" / "published.zip").files) + 1
    monkeypatch.setattr(bundle, "MOST_FILES", files - 1)
    with pytest.raises(InputError, match="its list of files is too long"):
        read_bundle(path)


def test_a_bomb_in_a_step_is_refused(forgery):
    holder = forgery.attributes("_fund_", "activityTaskCompleted")["result"]
    bomb = base64.b64encode(zlib.compress(b"{}," * 4 * MIB)).decode()
    store(holder, json.dumps(json.loads(content(holder)) | {"pieces": 1, "piece": bomb, "step": None}).encode())
    with pytest.raises(InputError, match="a step of published/fund holds more than"):
        forgery.findings()


def test_deep_nesting_and_endless_lines_are_findings(forgery):
    for name in ("journal.jsonl", "rules.json", "steps/1.json"):
        forgery.files[name] = b"[" * 100_000
    forgery.files["receipts.jsonl"] = b"\n" * MIB
    found = forgery.findings()
    for part in ("line 1 is no balanced entry", "rules.json differs", "it is no step", "the rest were not read"):
        assert part in found


@pytest.mark.skipif(sys.platform != "linux", reason="only Linux has the ceiling")
def test_work_that_outgrows_the_ceiling_is_ended():
    code = """if True:
        import time
        from desk.audit.confining import confined
        print(confined(lambda: "within", 2**27), flush=True)
        confined(lambda: (b"x" * 2**27, time.sleep(20)), 2**27)
    """
    run = subprocess.run([sys.executable, "-c", code], capture_output=True, text=True, timeout=15)
    assert (run.stdout, "takes more than 128 MiB of memory" in run.stderr) == ("within\n", True)


@pytest.mark.skipif(sys.platform != "linux", reason="only Linux has the ceiling")
def test_work_that_is_set_aside_counts_towards_the_ceiling_and_ends_with_the_rest():
    code = """if True:
        import time
        from desk.audit.confining import aside, confined
        def work():
            with aside(lambda: (b"x" * 2**27, time.sleep(20))):
                time.sleep(20)
        confined(work, 2**27)
    """
    # A process that was left would hold the pipes open until the timeout.
    run = subprocess.run([sys.executable, "-c", code], capture_output=True, text=True, timeout=15)
    assert "takes more than 128 MiB of memory" in run.stderr


@pytest.mark.skipif(sys.platform != "linux", reason="only Linux forks")
def test_a_process_that_cannot_be_started_is_named_as_the_cause():
    code = """if True:
        import errno, os
        from desk.audit.confining import aside
        from desk.audit.scratch import open_scratch
        def fork():
            raise OSError(errno.EAGAIN, "too many processes")
        os.fork = fork
        with open_scratch(), aside(list):
            pass
    """
    run = subprocess.run([sys.executable, "-c", code], capture_output=True, text=True, timeout=15)
    assert "Unreachable: The audit could not start a process (too many processes)" in run.stderr
