"""An edition of the rules, with the user's own parameters and house laid over it."""

from pathlib import Path
from typing import Any

from desk.errors import InputError
from desk.files import read_document, validated
from desk.files.house import read_house
from rulebook.calendar import OF_THE_HOUSE
from rulebook.editions import DEFAULT_EDITION, EDITIONS, Rules
from rulebook.face_value import IN_DOLLARS
from rulebook.house import DOLLAR, House


def load_rules(edition: str | None, parameters: Path | None, house: Path | House | None = None) -> Rules:
    """The edition's rules, with whatever a JSON or TOML file changes. The file may name the edition itself."""
    rules = _edition(edition, "--edition") if parameters is None else _changed(edition, parameters)
    if house is not None:
        rules = rules.of(house if isinstance(house, House) else read_house(house))
    if parameters is None or rules.house.currency == DOLLAR:
        return rules
    return rules.but(chosen=tuple(name for name in IN_DOLLARS if name in read_parameters(parameters).get("sizing", {})))


def _changed(edition: str | None, parameters: Path) -> Rules:
    changes = read_parameters(parameters)
    named = changes.get("edition", edition)
    if edition is not None and named != edition:
        raise InputError(f"{parameters.name}: edition: the file is for {named!r}, but {edition!r} was asked for")
    if "house" in changes:
        raise InputError(f"{parameters.name}: house: is no parameter; put it in a file of its own, for --house")
    if "chosen" in changes:
        raise InputError(f"{parameters.name}: chosen: unknown key")
    check_calendar(changes.get("calendar"), parameters.name)
    rules = _edition(named, f"{parameters.name}: edition" if "edition" in changes else "--edition")
    return validated(Rules, merged(rules.model_dump(), changes), parameters.name)


def check_calendar(changes: Any, name: str) -> None:
    for key in changes if isinstance(changes, dict) else ():
        if key in OF_THE_HOUSE:
            raise InputError(f"{name}: calendar.{key}: is no parameter; a zone and calendars go in the house file")


def read_parameters(path: Path) -> dict[str, Any]:
    changes = read_document(path)
    if not isinstance(changes, dict):
        raise InputError(f'{path.name}: must be a set of keys and values, such as {{"sizing": {{"fixed_amount": 1}}}}')
    return changes


def merged(base: dict[str, Any], changes: dict[str, Any]) -> dict[str, Any]:
    """Sections are merged key by key. Any other value, a list included, is replaced whole."""
    result = dict(base)
    for key, value in changes.items():
        old = base.get(key)
        result[key] = merged(old, value) if isinstance(old, dict) and isinstance(value, dict) else value
    return result


def _edition(name: object, place: str) -> Rules:
    if name is None:
        return EDITIONS[DEFAULT_EDITION]
    if not isinstance(name, str) or name not in EDITIONS:
        raise InputError(f"{place}: there is no edition {name!r}; choose {' or '.join(EDITIONS)}")
    return EDITIONS[name]
