"""The house file, and a scenario's `house`. Its codes are checked against the libraries that will look them up."""

from difflib import get_close_matches
from pathlib import Path
from typing import Annotated, Any, Self

from pydantic import AfterValidator, BeforeValidator, Field, model_validator

from desk.errors import InputError
from desk.files.documents import read_document
from desk.files.source import quoted
from desk.files.validation import refusal, validated
from rulebook.calendar import holidays_of, known_countries, known_markets
from rulebook.house import DOLLAR, House
from rulebook.model import Id, Key
from rulebook.zones import CHICAGO, zone_names

_IN_ISO_4217 = {"IQD": 3} | dict.fromkeys(
    ("AFN", "ALL", "COP", "HUF", "IDR", "IRR", "KPW", "LAK", "LBP", "MGA", "MMK", "PKR", "RSD", "SOS", "SYP", "YER"), 2
)
"""Babel gives the decimals in everyday use, which for these are none in one or another of its versions."""


def _currency(code: Any) -> Any:
    if not isinstance(code, str) or (code := code.strip().upper()) == DOLLAR:
        return code
    from babel.numbers import get_currency_precision, is_currency

    # Codes in X, such as gold's, have no decimals at all in ISO 4217, and Babel gives them its default of two.
    if not is_currency(code) or (code[0] == "X" and code not in ("XAF", "XCD", "XCG", "XOF", "XPF")):
        raise ValueError(f"{quoted(code)} is not a currency's ISO 4217 code, such as EUR")
    if (decimals := _IN_ISO_4217.get(code) or get_currency_precision(code)) != 2:
        raise ValueError(f"{code} has {decimals or 'no'} decimals, and a fund's currency must have two")
    return code


def _zone(name: str) -> str:
    if name not in (known := zone_names()):
        raise ValueError(f"{quoted(name)} is not a time zone such as Europe/Stockholm{_hint(name, known)}")
    return name


def _calendar(code: str) -> str:
    try:
        holidays_of(code.upper(), 2026)
    except NotImplementedError:
        known = "a market such as XECB or a country such as SE"
        hint = _hint(code, [*known_markets(), *known_countries()])
        raise ValueError(
            f"{quoted(code)} is not a calendar of the `holidays` library, which is {known}{hint}"
        ) from None
    return code.upper()


def _hint(word: str, known: list[str]) -> str:
    by_spelling = {spelling.casefold(): name for name in known for spelling in (name, name.rpartition("/")[2])}
    close = get_close_matches(word.casefold(), by_spelling, n=1, cutoff=0.7)
    return f"; did you mean {by_spelling[close[0]]!r}?" if close else ""


class HouseFile(House):
    currency: Annotated[str, BeforeValidator(_currency)] = DOLLAR
    time_zone: Annotated[Id, AfterValidator(_zone)] = CHICAGO
    calendars: Annotated[tuple[Annotated[Id, AfterValidator(_calendar)], ...], Field(min_length=1, max_length=20)] = ()
    wording: Key | None = None  # type: ignore[assignment]  # here it is the file's name

    @model_validator(mode="after")
    def _named_zone_has_calendars(self) -> Self:
        if "time_zone" in self.model_fields_set and not self.calendars:
            raise ValueError('a house that names its time_zone must name its calendars too; OCC\'s are ["NYSE", "FED"]')
        return self

    def as_house(self, path: Path) -> House:
        """`path` is the file that holds this, beside which its wording is looked for."""
        if self.wording is None:
            return House(**dict(self))
        from desk.files.wording import read_wording

        try:
            return House(**dict(self) | {"wording": read_wording(path.parent / self.wording)})
        except InputError as error:
            raise refusal(path.name, [f"{path.name}: wording: {problem}" for problem in error.problems]) from None


def read_house(path: Path) -> House:
    """A JSON or TOML file of a house's keys. They may stand under `house`, as they do in a scenario."""
    data = read_document(path)
    if isinstance(data, dict) and list(data) == ["house"]:
        data = data["house"]
    return validated(HouseFile, data, path.name).as_house(path)
