import subprocess
import sys


def test_the_server_can_be_started_before_any_heavy_library_has_loaded():
    code = "import sys, desk.hosting.server; print(*{name.partition('.')[0] for name in sys.modules})"
    loaded = set(subprocess.check_output([sys.executable, "-c", code], text=True).split())
    assert "desk" in loaded
    assert not loaded & {"temporalio", "sqlalchemy", "pydantic"}
