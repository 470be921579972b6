"""What `audit verify` loads, which is half of its time."""

import subprocess
import sys


def test_verifying_loads_neither_the_database_library_nor_rich_and_rich_can_still_be_loaded():
    modules = "desk.hosting.logs, desk.audit.verify, desk.audit.replaying"
    code = f"import sys, {modules}; print(*sys.modules); import rich.console"
    loaded = set(subprocess.check_output([sys.executable, "-c", code], text=True).split())
    assert "structlog" in loaded
    assert not loaded & {"sqlalchemy", "rich"}


def test_what_only_the_replay_needs_is_left_for_its_own_process_to_load():
    code = "import sys, desk.audit.verify; print(*sys.modules)"
    loaded = set(subprocess.check_output([sys.executable, "-c", code], text=True).split())
    assert not loaded & {"structlog", "temporalio.client", "temporalio.worker", "workflows.registry"}
