"""Reading a workflow's state after a step, without reading again what the step left alone."""

from typing import Any

from pydantic import BaseModel


def reusing(new: Any, old: Any, read: Any) -> Any:
    """The JSON `new`, in which each record that is the very same object in `old` is replaced by its part of `read`.

    `read` is what was made of `old`. A fund keeps its past defaults, so its audit would otherwise slow as it ages.
    """
    if isinstance(read, BaseModel):
        if new is old:
            return read
        read = vars(read)
    if type(new) is dict and type(old) is dict and type(read) is dict:
        return {name: reusing(item, old.get(name), read.get(name)) for name, item in new.items()}
    if type(new) is list and type(old) is list and type(read) is tuple:
        records = {id(was): made for was, made in zip(old, read, strict=False) if isinstance(made, BaseModel)}
        return [records.get(id(item), item) for item in new]
    return new
