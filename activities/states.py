"""Reading a workflow's state after a step, without reading again what the step left alone."""

import threading
from dataclasses import dataclass
from typing import Any

from pydantic import BaseModel
from pydantic_core import from_json

from rulebook.patches import Patch, patched
from rulebook.procedure.base import State

MOST_KEPT = 4 * 2**20
"""Characters of JSON, in all the states that a worker keeps."""


@dataclass(frozen=True)
class Read:
    """A state, as JSON and as it was validated. A workflow has none before its first step."""

    json: Any = None
    state: State | None = None

    def after(self, change: Patch, model: type[State]) -> "Read":
        json = patched(self.json, change)
        return Read(json, model.model_validate(_reusing(json, self.json, self.state)))


class States:
    """What a worker remembers of each workflow's last step. It is used only if the records hold that very text."""

    def __init__(self) -> None:
        self._steps: dict[str, tuple[Read, Patch, str]] = {}
        self._size, self._lock = 0, threading.Lock()

    def read(self, workflow: str, model: type[State], text: str | None) -> Read:
        if text is None:
            return Read()
        before, change, written = self._steps.get(workflow) or (Read(), {}, None)
        if written == text:
            return before.after(change, model)
        return Read(from_json(text), model.model_validate_json(text))

    def note(self, workflow: str, before: Read, change: Patch, text: str) -> None:
        with self._lock:
            self._forget(workflow)
            self._steps[workflow] = before, change, text
            self._size += len(text)
            while self._size > MOST_KEPT:
                self._forget(next(iter(self._steps)))

    def _forget(self, workflow: str) -> None:
        if workflow in self._steps:
            self._size -= len(self._steps.pop(workflow)[2])


def _reusing(new: Any, old: Any, read: Any) -> Any:
    """The JSON `new`, in which each record that is the very same object in `old` is replaced by its part of `read`.

    `read` is what was made of `old`. A fund keeps its past defaults, so its steps would otherwise slow as it ages.
    """
    if isinstance(read, BaseModel):
        if new is old:
            return read
        read = vars(read)
    if type(new) is dict and type(old) is dict and type(read) is dict:
        return {
            name: item if type(item) is str else _reusing(item, old.get(name), read.get(name))
            for name, item in new.items()
        }
    if type(new) is list and type(old) is list and type(read) is tuple:
        records = {id(was): made for was, made in zip(old, read, strict=False) if isinstance(made, BaseModel)}
        return [records.get(id(item), item) for item in new]
    return new
