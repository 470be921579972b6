"""What a calculation says: a kind and typed values. `rulebook.words` makes the sentences from them.

A fact has three forms in JSON. Calculations make the bare one, `{"fact": KIND, "values": {...}}`, and only that form
is hashed or recomputed. It is stored `with_words`, which adds its `text` as it read on the day. Programs outside get it
`in_words`, as that text alone.
"""

from collections.abc import Callable
from decimal import Decimal
from functools import partial
from operator import is_
from typing import Annotated, Any

from pydantic import Field, WithJsonSchema
from pydantic_core import to_jsonable_python

from rulebook.model import Frozen, canonical, digest, digest_of_text
from rulebook.words import is_fact, say

_NESTED = frozenset({dict, list})


class Fact(Frozen):
    """Two facts are equal if their kinds and values are, whatever words they were stored with."""

    fact: str
    values: dict[str, Any]
    text: str | None = Field(None, exclude_if=partial(is_, None))

    def __str__(self) -> str:
        return say(self.fact, self.values) if self.text is None else self.text

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Fact) and (self.fact, self.values) == (other.fact, other.values)

    def __hash__(self) -> int:
        return hash(digest([self.fact, self.values]))


_BLANK = Fact(fact="", values={})
"""Every instruction makes several facts, and copying this one is quicker than validating each."""
Words = Annotated[Fact | str, WithJsonSchema({"type": "string"})]
"""A fact; or else a person's own text, or a sentence that the first release stored without its fact."""


def fact(kind: str, /, **values: Any) -> Fact:
    return _BLANK.but(fact=kind, values=stated(values))


def stated(values: dict[str, Any]) -> dict[str, Any]:
    """Values as JSON. One that is None is left out, and so is the part of the sentence that needs it."""
    return {name: v if type(v) is str else _as_json(v) for name, v in values.items() if v is not None}


def _as_json(value: Any) -> Any:
    """The commonest values take a shorter way."""
    if (kind := type(value)) is str or kind is int:
        return value
    if kind is Decimal:
        return str(value)
    if kind is Fact:
        return {"fact": value.fact, "values": value.values}
    return list(map(_as_json, value)) if kind is list else bare(to_jsonable_python(value))


class RuleError(ValueError):
    """The rules do not allow this. `why` is for the person who asked."""

    why: Fact | str

    def __init__(self, kind: str, /, **values: Any) -> None:
        super().__init__(kind)
        self.why = fact(kind, **values)

    @classmethod
    def because(cls, why: Fact | str) -> "RuleError":
        error = cls("")
        error.why = why
        return error

    def __str__(self) -> str:
        return str(self.why)


def bare(json: Any) -> Any:
    return _each_fact(json, lambda found: {"fact": found["fact"], "values": found["values"]})


def with_words(json: Any) -> Any:
    return _each_fact(json, lambda found: found | {"text": _text(found)})


def in_words(value: Any) -> Any:
    """Any value as JSON for a program outside."""
    return _each_fact(to_jsonable_python(value), _text)


def digest_of_facts(value: Any) -> str:
    """It stays the same however the facts are worded."""
    return digest_of_bare(to_jsonable_python(value))


def digest_of_bare(json: Any) -> str:
    """The same, for JSON. Most has no words to leave out, which its text shows sooner than a walk through it."""
    text = canonical(json)
    return digest_of_text(canonical(bare(json)) if '"text":' in text else text)


def _text(found: dict[str, Any]) -> str:
    return str(found["text"]) if "text" in found else say(found["fact"], found["values"])


def _each_fact(json: Any, change: Callable[[dict[str, Any]], Any]) -> Any:
    if type(json) is dict:
        if "fact" in json and is_fact(json):
            return change(json)
        return {name: _each_fact(item, change) if type(item) in _NESTED else item for name, item in json.items()}
    if type(json) is list:
        return [_each_fact(item, change) if type(item) in _NESTED else item for item in json]
    return json
