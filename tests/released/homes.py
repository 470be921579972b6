"""Homes that an earlier release left running, opened on a server of their own."""

import tarfile
from contextlib import contextmanager
from pathlib import Path

from desk.hosting.backups import restore
from desk.hosting.home import Home
from desk.hosting.server import found_or_started

HERE = Path(__file__).parent


@contextmanager
def restored(sample, folder):
    """Gives the server and the records. That release's backup stays in `folder / "backup"`."""
    with tarfile.open(HERE / sample) as tar:
        tar.extractall(folder / "backup", filter="data")
    restore(folder / "backup", home := Home(folder / "home"))
    with found_or_started(home) as server, home.records() as records:
        yield server, records
