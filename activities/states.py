"""Reading and writing a workflow's state at each step, without going again through what the step left alone."""

import threading
from dataclasses import dataclass, field
from typing import Any

from pydantic import BaseModel
from pydantic_core import from_json

from rulebook.patches import Patch, patched
from rulebook.procedure.base import State

MOST_KEPT = 4 * 2**20
"""Characters of JSON, in all the states that a worker keeps."""


@dataclass(frozen=True)
class Read:
    """A state, as JSON and as it was validated. A workflow has none before its first step.

    JSON that came straight from the records may be in an earlier release's form, so it is not `reusable`.
    """

    json: Any = None
    state: State | None = None
    reusable: bool = field(default=False, compare=False)

    def after(self, change: Patch, model: type[State]) -> "Read":
        json = patched(self.json, change)
        return Read(json, model.model_validate(_reusing(json, self.json, self.state)), reusable=True)

    def json_of(self, later: State) -> Any:
        """The JSON of a state that a step made from this one."""
        if self.state and self.reusable:
            return _dumped(later, self.state, self.json)
        return from_json(later.model_dump_json())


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


def _dumped(new: BaseModel, old: BaseModel, json: dict[str, Any]) -> dict[str, Any]:
    """`new` as JSON, in which each field that is the very same object in `old` is taken from that record's `json`."""
    fields, known = type(new).model_fields, dict[str, Any]()
    keys = {name: each.serialization_alias or name for name, each in fields.items()}
    for name in (name for name in fields if keys[name] in json):
        value, was = getattr(new, name), getattr(old, name)
        if value is was:
            known[name] = json[keys[name]]
        elif isinstance(value, BaseModel) and type(value) is type(was) and not fields[name].exclude_if:
            known[name] = _dumped(value, was, json[keys[name]])
    parts = from_json(new.model_dump_json(exclude=set(known))) | {keys[name]: known[name] for name in known}
    return {key: parts[key] for key in keys.values() if key in parts}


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
