"""Where a drill is played. This loads little, so that the server can start while the rest is loading."""

import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import NamedTuple

from desk.hosting.home import Home
from desk.hosting.server import Server, found_or_started


class Venue(NamedTuple):
    home: Home
    server: Server


@contextmanager
def venue(path: Path | None) -> Iterator[Venue]:
    with home_or_throwaway(path) as home, found_or_started(home) as server:
        yield Venue(home, server)


@contextmanager
def home_or_throwaway(path: Path | None) -> Iterator[Home]:
    if path is not None:
        yield Home(path)
        return
    with tempfile.TemporaryDirectory(prefix="backstop-drill-") as folder:
        yield Home(Path(folder), throwaway=True)
