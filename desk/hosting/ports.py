"""Choosing ports on loopback."""

import secrets
import socket
from collections import deque
from contextlib import suppress

from desk.errors import InputError

LOOPBACK = "127.0.0.1"
_QUIET_PORTS = range(10_000, 32_768)
"""Below those that Linux and macOS hand out by themselves."""
_given = deque[int](maxlen=50)
"""The latest choices, which look free until their servers have started."""


def free_port(wanted: int = 0) -> int:
    """The system's own choice is the last resort, since it may hand that port out again before a server binds it."""
    for port in () if wanted else {secrets.choice(_QUIET_PORTS) for _ in range(20)}.difference(_given):
        with suppress(OSError):
            return free_port(port)
    with socket.socket() as probe:
        probe.setsockopt(socket.SOL_SOCKET, socket.SO_REUSEADDR, 1)
        probe.bind((LOOPBACK, wanted))
        _given.append(port := int(probe.getsockname()[1]))
        return port


def choose_port(given: int | None, usual: int) -> int:
    try:
        return free_port(usual if given is None else given)
    except OSError as error:
        if given is None:
            return free_port()
        raise InputError(f"Port {given} cannot be used: {error.strerror}.") from None
