"""The base of every record, and the field types that all subjects share."""

import hashlib
import json
import unicodedata
from datetime import UTC, datetime
from typing import Annotated, Any, Self

from pydantic import AfterValidator, AwareDatetime, BaseModel, ConfigDict, Field, StringConstraints
from pydantic_core import to_jsonable_python

_new = object.__new__
_set_fields, _set_given, _set_extra, _set_private = (
    vars(BaseModel)[slot].__set__
    for slot in ("__dict__", "__pydantic_fields_set__", "__pydantic_extra__", "__pydantic_private__")
)
canonical = json.JSONEncoder(sort_keys=True, separators=(",", ":"), check_circular=False).encode


class Frozen(BaseModel):
    """An immutable record that refuses unknown keys. A field with an alias is stored under that alias."""

    model_config = ConfigDict(frozen=True, extra="forbid", validate_by_name=True, serialize_by_alias=True)

    def __eq__(self, other: object) -> bool:
        """A record holds nothing but its fields, so pydantic's other comparisons are spared."""
        return self.__dict__ == other.__dict__ if type(other) is type(self) else NotImplemented

    def but(self, **changes: Any) -> Self:
        """A copy with some fields changed. It does what `model_copy` does, in a third of the time."""
        copy = _new(type(self))
        _set_fields(copy, self.__dict__ | changes)
        given = self.__pydantic_fields_set__
        _set_given(copy, given if given.issuperset(changes) else given.union(changes))
        _set_extra(copy, self.__pydantic_extra__)
        _set_private(copy, self.__pydantic_private__)
        return copy


def digest(value: Any) -> str:
    """The SHA-256 of a value's canonical JSON."""
    return digest_of_json(to_jsonable_python(value))


def digest_of_json(json: Any) -> str:
    """The same, for a value that holds nothing but JSON's own types."""
    return digest_of_text(canonical(json))


def digest_of_text(text: str) -> str:
    return hashlib.sha256(text.encode()).hexdigest()


def cited(default: Any, rule: str, about: str, *, assumed: bool = False, **limits: Any) -> Any:
    """A parameter with its citation. `assumed` marks a value that no filing gives."""
    extra: dict[str, Any] = {"rule": rule, "assumed": assumed}
    return Field(default, description=about, json_schema_extra=extra, validate_default=True, **limits)


def _printable(text: str) -> str:
    if not text.isprintable():
        raise ValueError("must not hold line breaks or control characters")
    return unicodedata.normalize("NFC", text)  # as the file reader does, so that an accent has one spelling


def _storable(text: str) -> str:
    if any(character < " " and character not in "\n\r\t" for character in text):
        raise ValueError("must not hold control characters")
    return text


def _utc(moment: datetime) -> datetime:
    # Python adds to and compares two times of one zone by the wall clock, which is wrong across daylight saving.
    if not 1970 <= moment.year <= 2199:
        raise ValueError("must be in the years 1970 to 2199")
    return moment.astimezone(UTC)


Id = Annotated[str, StringConstraints(strip_whitespace=True, min_length=1, max_length=64), AfterValidator(_printable)]
Key = Annotated[str, StringConstraints(strip_whitespace=True, min_length=1, max_length=200), AfterValidator(_printable)]
Text = Annotated[str, StringConstraints(strip_whitespace=True, max_length=2000), AfterValidator(_storable)]
Reason = Annotated[
    str, StringConstraints(strip_whitespace=True, min_length=1, max_length=2000), AfterValidator(_storable)
]
Instant = Annotated[AwareDatetime, AfterValidator(_utc)]
