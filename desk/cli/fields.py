"""An instruction's fields as a command's arguments and options: how each is shown, and how what is typed is read.

Like the desk's forms, they are drawn from the class's JSON schema, which the API publishes too.
"""

from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from datetime import date
from decimal import Decimal
from inspect import Parameter
from keyword import iskeyword
from typing import Annotated, Any, Literal

import typer
from pydantic import BaseModel, TypeAdapter, ValidationError

from desk.cli.job import amount, moment, two_parts
from desk.console.output import warn
from desk.errors import InputError

Schema = dict[str, Any]

_HELP = {
    "member": "The member's id.",
    "default": "The defaulter's id.",
    "reason": "Why, for the record.",
    "proposal": "As `status` lists it.",
    "call": "Its number, as `status` lists it.",
    "increase": "The increase, as `status` numbers it.",
    "entry": "As `journal` numbers it.",
    "numbers": "As `committee` lists them.",
}
"""For a field of this name that has no hint of its own."""
_SHARED = {"--by", "--key", "--fund", "--home", "--json", "--help"}
_TAKEN = {"by", "key", "fund", "home", "as_json", "help", "job"}
"""The options that every sending command has, and their parameters."""


@dataclass(frozen=True)
class Value:
    """One kind of thing that is typed. `read` takes it and the place that an error names."""

    metavar: str | None
    type: Any = str
    read: Callable[[Any, str], object] = lambda typed, place: typed
    example: str = ""


def _day(text: str, place: str) -> date:
    from desk.sizing.inputs import day_option

    try:
        return TypeAdapter(date).validate_python(text)  # whatever the API takes
    except ValidationError:
        return day_option(place, text)


def _percent(text: str, place: str) -> Decimal:
    from desk.files import parse_percent

    try:
        return parse_percent(text)
    except InputError as error:
        raise InputError(f"{place}: {error}") from None


def _value(name: str, shape: Schema) -> Value:
    """What a field holds, or each item of it if it is a list or a map."""
    match shape:
        case {"enum": choices}:
            return Value(None, Literal[tuple(choices)])
        case {"type": "boolean"}:
            return Value(None, bool)
        case {"type": "integer"}:
            return Value("N", int)
        case {"format": "date"}:
            return Value("DATE", str, _day, "Such as 2026-03-05.")
        case {"format": "date-time"}:
            return Value("TIME", str, moment, "Such as 2026-03-04T17:00, on the house's clock.")
        case {"pattern": pattern} if pattern.endswith("{1,2})?$"):
            return Value("AMOUNT", str, amount, "In the fund's currency, such as 1,250,000.00.")
        case {"type": "string"} if name.endswith("percent"):
            return Value("PERCENT", str, _percent)
        case {"pattern": pattern} if pattern.endswith("[0-9]+)?$"):
            return Value("NUMBER")
        case {"type": "string"}:
            return Value("ID" if shape.get("maxLength") == 64 else "TEXT")
        case {"items": {"enum": choices}}:  # Typer has no lists of literals, so the class checks them
            return Value("|".join(choices))
        case {"items": {"type": "string" | "integer"} as item}:
            return _value(name, item)
        case {"additionalProperties": {"type": "string" | "integer"} as item}:
            return _pair(_value("", {"type": "string"} | shape.get("propertyNames", {})), _value(name, item))
    raise TypeError(f"{name} cannot be typed on a command line, so its instruction needs a hand-written command")


def _pair(key: Value, value: Value) -> Value:
    form = f"{key.metavar or 'CHOICE'}={value.metavar or 'CHOICE'}"

    def read_pair(text: str, place: str) -> tuple[object, object]:
        first, second = two_parts(text, "=", place, form)
        return key.read(first.strip(), place), value.read(second, f"{place} {first}")

    return Value(form, str, read_pair)


@dataclass(frozen=True)
class Field:
    """`path` leads to it through the instruction's records. `shown` is an argument's NAME or an option's --name.

    The options of a record that may be left out all `need` its first, which is named for the record.
    """

    name: str
    path: tuple[str, ...]
    shape: Schema
    required: bool
    needs: str | None = None
    spelling: str = ""

    @property
    def value(self) -> Value:
        return _value(self.path[-1], self.shape)

    @property
    def shown(self) -> str:
        return self.spelling.partition("/")[0]

    @property
    def repeated(self) -> bool:
        return self.shape.get("type") in ("array", "object")

    @property
    def default(self) -> Any:
        if self.required:
            return Parameter.empty
        stated = self.shape.get("default", "" if self.value.metavar == "TEXT" else None)
        if self.repeated or stated is None:
            return None
        return f"{Decimal(stated).normalize():f}" if self.value.metavar == "AMOUNT" else stated

    def declared(self) -> tuple[Any, Any]:
        """Its annotation and its default, for Typer."""
        value, is_option = self.value, self.spelling.startswith("-")
        words = [self.shape.get("description") or _HELP.get(self.name)]
        words.append("" if is_option and value.metavar == "AMOUNT" else value.example)
        words.append("May be repeated." if is_option and self.repeated else "")
        about = " ".join(filter(None, words)) or None
        if is_option:
            info = typer.Option(self.spelling, metavar=value.metavar, help=about)
        else:
            metavar = (self.shown if self.required else f"[{self.shown}]") + "..." * self.repeated
            info = typer.Argument(metavar=metavar, help=about)
        held: Any = list[value.type] if self.repeated else value.type  # type: ignore[name-defined]
        return Annotated[held | None if self.default is None else held, info], self.default

    def read(self, typed: Any) -> object:
        if not self.repeated:
            return self.value.read(typed, self.shown)
        items: list[Any] = [self.value.read(each, self.shown) for each in typed]
        if self.shape["type"] == "array":
            return items
        keys = [key for key, _ in items]
        if twice := [key for key in keys if keys.count(key) > 1]:
            raise InputError(f"{self.shown}: {twice[0]} is given more than once")
        return dict(items)


def fields_of(model: type[BaseModel], arguments: Sequence[str], spelt: Mapping[str, str]) -> dict[str, Field]:
    """By the names of the command's parameters, with its arguments first."""
    schema, found = model.model_json_schema(), dict[str, Field]()
    for field in _fields(schema, schema.get("$defs", {}), ()):
        name = "_".join(field.path) if field.name in found else field.name
        spelling = spelt.get(name) or (name.upper() if name in arguments else _flag(name, field))
        if spelling in _SHARED or name in found:
            raise TypeError(f"{model.__name__}.{name} needs another name, since the command already has {spelling}")
        found[name] = replace(field, name=name, spelling=spelling)
    if unknown := {*arguments, *spelt} - found.keys():
        raise TypeError(f"{model.__name__} has no field {min(unknown)}")
    in_order = dict.fromkeys([*arguments, *found])
    return {f"{name}_" if name in _TAKEN or iskeyword(name) else name: found[name] for name in in_order}


def _fields(record: Schema, known: Schema, path: tuple[str, ...], needs: str | None = None) -> Iterator[Field]:
    for name, stated in record["properties"].items():
        if name == "kind" and not path:
            continue
        shape = stated.get("anyOf", [stated])[0]
        shape = known[shape["$ref"].rpartition("/")[2]] if "$ref" in shape else shape
        required = name in record.get("required", ())
        if "properties" not in shape:
            yield Field(name, (*path, name), shape | stated, required and not needs, needs)
        elif required:
            yield from _fields(shape, known, (*path, name), needs)
        else:
            first, *others = _fields(shape, known, (*path, name), name)
            yield replace(first, name=name, shape=first.shape | {"default": None})
            yield from others


def _flag(name: str, field: Field) -> str:
    word = name.replace("_", "-")
    return f"--{word}/--no-{word}" if field.value.type is bool and field.default is not False else f"--{word}"


def read(fields: Mapping[str, Field], typed: Mapping[str, Any]) -> dict[str, Any]:
    """The instruction's fields, from what Typer passes for the parameters."""
    given = {field.name: typed[parameter] for parameter, field in fields.items()}
    shown = {field.name: field.shown for field in fields.values()}
    data: dict[str, Any] = {}
    for field in fields.values():
        if (text := given[field.name]) is None:
            continue
        if field.needs and given[field.needs] is None:
            # An option that has a default is no sure sign that its record was meant, so it does not stop the command.
            if field.default is None:
                raise InputError(f"{field.shown} needs {shown[field.needs]}. Give that too, or leave it out.")
            if text != field.default:
                warn(f"Warning: {field.shown} is ignored without {shown[field.needs]}.")
            continue
        *records, name = field.path
        place = data
        for record in records:
            place = place.setdefault(record, {})
        place[name] = field.read(text)
    return data
