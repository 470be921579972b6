"""Pydantic's errors and the rules' refusals, in words for the person who wrote the file."""

import re
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager
from difflib import get_close_matches
from typing import Any, TypeVar, get_args

from pydantic import BaseModel, ValidationError
from pydantic_core import ErrorDetails

from desk.errors import InputError
from desk.files.source import quoted
from rulebook.facts import RuleError

Model = TypeVar("Model", bound=BaseModel)
MAX_PROBLEMS = 1000

_WORDS = {
    "missing": "is missing",
    "model_type": "must be a set of keys and values",
    "dict_type": "must be a set of keys and values",
    "list_type": "must be a list",
    "tuple_type": "must be a list",
    "string_type": "must be text, in quotes",
    "date_from_datetime_parsing": "must be a date, such as 2026-03-02",
    "date_from_datetime_inexact": "must be a date with no time, such as 2026-03-02",
}
_PATTERNS = {
    r"^[A-Za-z0-9][A-Za-z0-9._-]{0,63}$": (
        "must begin with a letter or a digit, and have at most 64 letters, digits, dots, hyphens and underscores"
    ),
    r"^[A-Z]{3}$": "must be three capital letters, such as USD",
    r"^[A-Za-z]{3}$": "must be three letters, such as USD",
    r"^[0-9a-f]{64}$": "must be a SHA-256 hash, of 64 characters from 0 to 9 and a to f",
    r"^[0-9a-f]{32}$": "must be a key's fingerprint, of 32 characters from 0 to 9 and a to f",
}


@contextmanager
def blamed_on(place: str) -> Iterator[None]:
    """Report what the rules refuse as wrong input at this place."""
    try:
        yield
    except RuleError as error:
        raise InputError(f"{place}: {error}") from None


def refusal(name: str, problems: Sequence[str]) -> InputError:
    """One error for all of a file's problems."""
    if (more := len(problems) - MAX_PROBLEMS) > 0:
        return InputError([*problems[:MAX_PROBLEMS], f"{name}: and {more:,} more problems"])
    return InputError(problems)


def did_you_mean(word: str, known: Iterable[str]) -> str:
    close = get_close_matches(word.casefold(), list(known), n=1)
    return f"; did you mean {close[0]!r}?" if close else ""


def validated(model: type[Model], data: Any, name: str) -> Model:
    """The data as a model, or one error that gives each problem its place in the file called `name`."""
    try:
        return model.model_validate(data)
    except ValidationError as error:
        problems = (
            ": ".join(filter(None, [name, _path(detail, data), cause(model, detail)])) for detail in details(error)
        )
        raise refusal(name, list(dict.fromkeys(problems))) from None


def details(error: ValidationError) -> list[ErrorDetails]:
    """The errors, without the complaint that a list is too short only because its items were refused."""
    found = error.errors(include_url=False)
    parents = {detail["loc"][:length] for detail in found for length in range(len(detail["loc"]))}
    return [detail for detail in found if detail["type"] != "too_short" or detail["loc"] not in parents]


def cause(model: type[BaseModel], detail: ErrorDetails) -> str:
    if detail["type"] == "extra_forbidden":
        return "unknown key" + did_you_mean(str(detail["loc"][-1]), _keys_at(model, detail["loc"][:-1]))
    if detail["type"] in _WORDS:
        return _WORDS[detail["type"]]
    if detail["type"] == "string_too_short" and detail["ctx"]["min_length"] == 1:
        return "must not be empty"
    if detail["type"] == "string_pattern_mismatch":
        return _PATTERNS.get(detail["ctx"]["pattern"], "must be exactly as Backstop gave it")
    message = detail["msg"].removeprefix("Value error, ").removeprefix("Assertion failed, ")
    message = re.sub(r"^(String|Tuple|List|Dictionary|Decimal input) should", "must", message)
    message = re.sub(r" after validation|, unable to (parse|interpret) .*", "", message)
    if message.startswith("Input should"):
        value = detail["input"]
        message = message.replace("Input should", f"{quoted(value)} must" if isinstance(value, str) else "must", 1)
    return message


def _path(detail: ErrorDetails, data: Any) -> str:
    """The place as the file has it. Pydantic also names the branches of unions, which the file does not."""
    path = ""
    for depth, step in enumerate(detail["loc"], 1):
        if isinstance(data, list | tuple) and isinstance(step, int) and step < len(data):
            path, data = f"{path}[{step}]", data[step]
        elif isinstance(data, dict) and step in data:
            path, data = f"{path}.{step}", data[step]
        elif detail["type"] == "missing" and depth == len(detail["loc"]):
            path = f"{path}.{step}"
    return path.removeprefix(".")


def _keys_at(model: type[BaseModel], place: Sequence[int | str]) -> list[str]:
    models = [model]
    for step in place:
        fields = [field for m in models for name, field in m.model_fields.items() if step in (name, field.alias)]
        if fields:
            models = [inner for field in fields for inner in _models_in(field.annotation)]
    return [field.alias or name for m in models for name, field in m.model_fields.items()]


def _models_in(annotation: Any) -> Iterator[type[BaseModel]]:
    if isinstance(annotation, type) and issubclass(annotation, BaseModel):
        yield annotation
    for argument in get_args(annotation):
        yield from _models_in(argument)
