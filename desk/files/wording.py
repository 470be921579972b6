"""The wording file: reading one, and writing one with every key."""

import json
import re
import unicodedata
from collections.abc import Collection, Iterator
from difflib import get_close_matches
from pathlib import Path
from typing import Any

from desk.errors import InputError
from desk.files.documents import read_document
from desk.files.source import quoted
from desk.files.validation import refusal
from rulebook.wording import Wording
from rulebook.words.citations import CITATIONS
from rulebook.words.templates import OPTIONAL, VALUE, WORDING

NOTICES = {kind.removeprefix("notice."): text for kind, text in WORDING.items() if kind.startswith("notice.")}
LONGEST_CITATION, LONGEST_NOTICE = 100, 1000

_ABOUT_CITATIONS = """\
# Your house's wording. Name this file in your house file, with a line such as: wording = "wording.toml"
#
# On the right of each line, put what your house says in place of the words on the left, as in
# "Rule 1006(a)" = "Article 9". A line that you delete or leave alone keeps Backstop's words.
# Only the words change. Backstop still works out every figure by OCC's rules.
"""
_ABOUT_NOTICES = """
# Your own text for any notice. Your citations above replace OCC's here too.
#
# {amount:$} is a placeholder, which Backstop fills in. Copy each one exactly. You can move it or leave it out.
# A part in [square brackets] is sent only when its placeholders have values. Keep those placeholders in brackets.
# {name:?} and {name:-} print nothing. They send their part only if that value is there, or only if it is not.
[notices]"""


def read_wording(path: Path) -> Wording:
    """What is left as `starting_wording` wrote it is dropped, so that it follows Backstop's words as they improve."""
    data = read_document(path)
    if not isinstance(data, dict) or not isinstance(notices := data.pop("notices", {}), dict):
        raise InputError(f"{path.name}: must hold lines of citations, and then a table [notices]")
    problems = [
        f"{path.name}: {quoted(key)}: {cause}" for key, text in data.items() for cause in _of_citation(key, text)
    ]
    problems += [
        f"{path.name}: notices.{kind if kind in NOTICES else quoted(kind)}: {cause}"
        for kind, text in notices.items()
        for cause in _of_notice(kind, text)
    ]
    if problems:
        raise refusal(path.name, list(dict.fromkeys(problems)))
    return Wording(
        {key: text.strip() for key, text in data.items() if text != key},
        {kind: text.strip() for kind, text in notices.items() if text != NOTICES[kind]},
    )


def _of_citation(key: str, text: Any) -> Iterator[str]:
    if key in NOTICES:
        yield "is a notice, so move it below the line [notices]"
    elif key not in CITATIONS:
        yield _unknown("citation", key, CITATIONS)
    elif fault := _fault_as_text(text, LONGEST_CITATION):
        yield fault
    elif found := VALUE.search(text):
        yield f"a citation has no placeholders, so remove {found[0]}"


def _of_notice(kind: str, text: Any) -> Iterator[str]:
    if kind in CITATIONS:
        yield "is a citation, so move it above the line [notices]"
    elif kind not in NOTICES:
        yield _unknown("notice", kind, NOTICES)
    elif fault := _fault_as_text(text, LONGEST_NOTICE):
        yield fault
    else:
        yield from _of_placeholders(text, NOTICES[kind])


def _of_placeholders(text: str, ours: str) -> Iterator[str]:
    """A placeholder is only ever looked up among those of Backstop's own text, so none can reach anything else."""
    known = list(dict.fromkeys(found[0] for found in VALUE.finditer(ours)))
    always = {name for name, _ in VALUE.findall(OPTIONAL.sub("", ours))}
    for placeholder in re.findall(r"\{[^{}]*\}", text):
        if placeholder not in known:
            yield f"{quoted(placeholder)} is not a placeholder of this notice, which has {', '.join(known) or 'none'}"
    if re.search(r"[{}]", re.sub(r"\{[^{}]*\}", "", text)):
        yield "has a { or a } without its partner"
    outside = OPTIONAL.sub("", text)
    if re.search(r"[][]", outside) or any("[" in part for part in OPTIONAL.findall(text)):
        yield "has a [ or a ] without its partner, or one pair inside another"
    for found in VALUE.finditer(outside):
        if found[0] in known and found[1] not in always:
            yield f"{found[0]} does not always have a value, so put the words that need it in [square brackets]"
    if not outside.strip() and OPTIONAL.sub("", ours).strip():
        yield "needs some words outside square brackets, or it could be sent empty"


def _fault_as_text(text: Any, longest: int) -> str | None:
    if not isinstance(text, str):
        return "must be text, in quotes"
    if not text.strip():
        return "must not be empty; to keep Backstop's words, delete the line"
    if any(unicodedata.category(character) in ("Cc", "Cf", "Zl", "Zp") for character in text.strip()):
        return "must not hold line breaks or control characters"
    return f"has {len(text):,} characters, and the limit is {longest:,}" if len(text) > longest else None


def _unknown(what: str, key: str, known: Collection[str]) -> str:
    close = get_close_matches(key, known, n=1)
    hint = f"did you mean {close[0]!r}?" if close else "`backstop template wording` lists them all"
    return f"Backstop has no such {what}; {hint}"


def starting_wording() -> str:
    lines = [_ABOUT_CITATIONS, *(f"{_toml(key)} = {_toml(key)}  # {about}" for key, about in CITATIONS.items())]
    lines += [_ABOUT_NOTICES, *(f"{kind} = {_toml(text)}" for kind, text in sorted(NOTICES.items()))]
    return "\n".join([*lines, ""])


def _toml(text: str) -> str:
    return json.dumps(text, ensure_ascii=False)
