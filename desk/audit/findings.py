"""What a failed check reports: where, what, and the two values that differ."""

import json
import sqlite3
from dataclasses import dataclass, field
from typing import Any

_ABSENT = "(nothing)"
NO_VERDICT = MemoryError, sqlite3.OperationalError
"""What says that the machine has run short, and nothing of the bundle."""
MOST_FINDINGS = 10_000
"""The audit stops once it has this many."""


@dataclass(frozen=True)
class Finding:
    """`place` is a workflow id or a file, and `event` an event's id in that workflow's history."""

    place: str
    fault: str
    event: int | None = None
    recorded: str | None = None
    recomputed: str | None = None

    def __str__(self) -> str:
        head = f"{self.place}{f', event {self.event}' if self.event else ''}: {self.fault}"
        if self.recorded is None and self.recomputed is None:
            return head
        return f"{head}\n    recorded:   {self.recorded}\n    recomputed: {self.recomputed}"


@dataclass
class HeldKey:
    """A key that the fund has held, and between which times. The `first` are those that no signer vouched for."""

    name: str
    fingerprint: str
    vouches: bool
    first: bool
    added: str
    removed: str | None = None


@dataclass
class Verdict:
    """`remarks` are worth an auditor's attention, and are no faults. `checked` counts what was checked, by kind."""

    fund: str
    drill: bool
    signed_by: str | None
    findings: list[Finding] = field(default_factory=list)
    remarks: list[Finding] = field(default_factory=list)
    checked: dict[str, int] = field(default_factory=dict)
    signers: list[HeldKey] = field(default_factory=list)


def difference(place: str, event: int | None, what: str, recorded: Any, recomputed: Any) -> Finding | None:
    """The first point at which two JSON values differ, or None if they do not."""
    if recorded == recomputed:
        return None
    path = ""
    while step := _first_unequal(recorded, recomputed):
        name, recorded, recomputed = step
        path += name
    at = f" at {path.removeprefix('.')}" if path else ""
    return Finding(place, f"{what} differs{at}", event, _shown(recorded), _shown(recomputed))


def _first_unequal(first: Any, second: Any) -> tuple[str, Any, Any] | None:
    if isinstance(first, list) and isinstance(second, list):
        first, second, form = dict(enumerate(first)), dict(enumerate(second)), "[{}]"
    elif isinstance(first, dict) and isinstance(second, dict):
        form = ".{}"
    else:
        return None
    pairs = ((form.format(key), first.get(key, _ABSENT), second.get(key, _ABSENT)) for key in first | second)
    return next((pair for pair in pairs if pair[1] != pair[2]), None)


def _shown(value: Any) -> str:
    text = value if isinstance(value, str) else json.dumps(value, ensure_ascii=False)
    return text if len(text) <= 300 else f"{text[:300]}…"
