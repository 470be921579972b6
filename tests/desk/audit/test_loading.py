"""What `audit verify` loads, which is half of its time."""

import subprocess
import sys


def test_verifying_loads_neither_the_database_library_nor_rich_and_rich_can_still_be_loaded():
    code = "import sys, desk.hosting.logs, desk.audit.verify; print(*sys.modules); import rich.console"
    loaded = set(subprocess.check_output([sys.executable, "-c", code], text=True).split())
    assert "structlog" in loaded
    assert not loaded & {"sqlalchemy", "rich"}
