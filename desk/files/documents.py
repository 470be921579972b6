"""JSON and TOML documents, with exact numbers."""

import json
import re
import tomllib
from collections import Counter
from collections.abc import Iterator
from decimal import Decimal
from typing import Any

from desk.errors import InputError
from desk.files.source import MEGABYTE, Source, quoted, read_bytes
from desk.files.text import decode
from desk.files.validation import refusal

MAX_DOCUMENT = 32 * MEGABYTE
MAX_DEPTH = 32

_TOML_PLACE = re.compile(r"(.*) \(at (line \d+, column \d+|end of document)\)", re.DOTALL)
_SURROGATE = re.compile("[\ud800-\udfff]")


class _Repeating(dict[str, Any]):
    """A JSON object that gives some keys twice. It is kept until its place is known."""

    repeated: list[str]


def read_document(source: Source) -> Any:
    """JSON or TOML, by the file's extension or else its first character. Numbers are int or Decimal, never float."""
    name = source.name
    text = decode(read_bytes(source, MAX_DOCUMENT), name).replace("\r\n", "\n").replace("\r", "\n")
    if not text.strip():
        raise InputError(f"{name}: is empty")
    extension = name.lower().rpartition(".")[2]
    is_json = extension == "json" or (extension != "toml" and text.lstrip().startswith("{"))
    try:
        data = _json(text, name) if is_json else _toml(text, name)
    except RecursionError:
        raise _too_deep(name) from None
    except (ValueError, ArithmeticError):
        raise InputError(f"{name}: holds a number with too many digits") from None
    if problems := list(_problems(data, name, "", 0)):
        raise refusal(name, problems)
    return data


def _json(text: str, name: str) -> Any:
    try:
        return json.loads(text, parse_float=Decimal, parse_constant=Decimal, object_pairs_hook=_object)
    except json.JSONDecodeError as error:
        cause = error.msg.removesuffix(" at").removesuffix(" starting")
        if text[: error.pos].rstrip().endswith(",") and text[error.pos : error.pos + 1] in ("]", "}"):
            cause = "no comma may follow the last item"
        raise InputError(f"{name}, line {error.lineno}, column {error.colno}: not valid JSON: {cause}") from None


def _object(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
    if len(plain := dict(pairs)) == len(pairs):
        return plain
    marked = _Repeating(pairs)
    marked.repeated = [key for key, count in Counter(key for key, _ in pairs).items() if count > 1]
    return marked


def _toml(text: str, name: str) -> Any:
    try:
        return tomllib.loads(text, parse_float=Decimal)
    except tomllib.TOMLDecodeError as error:
        found = _TOML_PLACE.fullmatch(str(error))
        cause, place = (found[1], f", {found[2]}") if found else (str(error), "")
        cause = cause.replace("Cannot overwrite a value", "this key is given twice")
        raise InputError(f"{name}{place}: not valid TOML: {cause}") from None


def _problems(value: Any, name: str, path: str, depth: int) -> Iterator[str]:
    place = f"{name}: {path.removeprefix('.')}" if path else name
    if isinstance(value, dict | list) and depth >= MAX_DEPTH:
        raise _too_deep(name)
    if isinstance(value, dict):
        for key in value.repeated if isinstance(value, _Repeating) else ():
            yield f"{place}: the key {quoted(key)} is given twice"
        for key, item in value.items():
            if _SURROGATE.search(key):
                yield f"{place}: the key {quoted(key)} holds half of a Unicode character"
            else:
                yield from _problems(item, name, f"{path}.{key}", depth + 1)
    elif isinstance(value, list):
        for index, item in enumerate(value):
            yield from _problems(item, name, f"{path}[{index}]", depth + 1)
    elif isinstance(value, Decimal) and not value.is_finite():
        yield f"{place}: {value} is not a number"
    elif isinstance(value, str) and _SURROGATE.search(value):
        yield f"{place}: holds half of a Unicode character"


def _too_deep(name: str) -> InputError:
    return InputError(f"{name}: is nested more than the limit of {MAX_DEPTH} levels deep")
