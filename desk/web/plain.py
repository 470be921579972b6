"""Problems and instructions as a person reads them on a page, where a program gets field names and JSON."""

import re
from collections.abc import Mapping, Sequence
from datetime import datetime
from decimal import Decimal

from rulebook.facts import Fact
from rulebook.signers import Signer
from rulebook.words import say, spoken

_MOST_ITEMS = 20
_OF_A_FIELD = re.compile(r"(?s)((?:A|The|Your) [\w ]+: )?([^:]{1,80}(?:: [a-z ]+(?=: must |: is missing))?): (.+)")
_PATH = re.compile(r"[a-z_]+(\[\d+\]|\.[a-z_]+)*")
_FILE = re.compile(r"\.(csv|xlsx|txt|xml|json|toml|bai2?)\b", re.IGNORECASE)


def sentence(text: object) -> str:
    """With one full stop at its end, whether or not it came with one."""
    return f"{str(text).removesuffix('.')}."


def plainly(problem: str) -> str:
    """A field is named as a form would label it. What is said of a file keeps the file's own names."""
    problem = re.sub(r"(?<=[^.\s])\.\.(?=\s|$)", ".", problem)
    if not (found := _OF_A_FIELD.fullmatch(problem)) or _FILE.search(found[2]):
        return problem
    owner, field, cause = found.groups("")
    if _PATH.fullmatch(field):
        field = _label(re.sub(r"\[(\d+)\]", lambda index: f" {int(index[1]) + 1}", field).replace(".", ", "))
    if cause == "is missing":
        return f"{owner}“{field}” is empty. Fill it in."
    return sentence(f"{owner}“{field}” {cause}") if cause.startswith("must ") else f"{owner}{field}: {cause}"


def changes_in(answer: object) -> list[str]:
    """What a refused approval says has changed, one line for each."""
    if not isinstance(answer, Fact) or answer.fact != "figures-changed":
        return []
    return [say(each["fact"], each["values"]) for each in answer.values.get("changes", ())]


def described(fields: Mapping[str, object]) -> list[tuple[str, str]]:
    return [(_label(name), _in_words(value)) for name, value in fields.items() if value not in (None, "")]


def _label(name: str) -> str:
    return name.replace("_", " ").capitalize()


def _in_words(value: object) -> str:
    match value:
        case bool():
            return "yes" if value else "no"
        case Decimal():
            return f"{value:,f}"
        case datetime():
            return spoken(value)
        case {"public_key": str(), "name": str(name)}:
            return f"{name}: {Signer.model_validate(value).fingerprint}"
        case dict():
            stated = [(name, each) for name, each in value.items() if each is not None]
            return _some([f"{str(name).replace('_', ' ')} {_in_words(each)}" for name, each in stated], ", ") or "none"
        case list() | tuple():
            return _some(list(map(_in_words, value)), "; ") or "none"
    return str(value)


def _some(items: Sequence[str], mark: str) -> str:
    more = [f"and {len(items) - _MOST_ITEMS:,} more"] if len(items) > _MOST_ITEMS else []
    return mark.join([*items[:_MOST_ITEMS], *more])
