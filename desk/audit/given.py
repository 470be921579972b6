"""What the audit takes as given: words, and the codes and hashes that the first release made from words.

Each function returns the recomputed JSON with those parts replaced by the recorded ones. What then still differs is a
difference of fact. Words are not unchecked for that: wherever they are only passed on, they must be passed on exactly.
"""

from typing import Any

from rulebook.fund.deadlines import DEADLINE_KEY
from rulebook.words import is_fact

MADE_FROM_WORDS = frozenset({"hash", "previous", "journal_head"})
"""In the result of a calculation. The journal's chain is checked apart, against the words that were recorded."""


def with_given_words(recorded: Any, recomputed: Any, also: frozenset[str] = frozenset()) -> Any:
    """`also` names further fields whose text is taken as given."""
    if is_fact(recomputed):
        if isinstance(recorded, str):
            return recorded
        return recomputed | {"text": recorded["text"]} if is_fact(recorded) and "text" in recorded else recomputed
    if isinstance(recorded, list) and isinstance(recomputed, list):
        pairs = zip(recorded, recomputed, strict=False)
        return [*(with_given_words(*pair, also) for pair in pairs), *recomputed[len(recorded) :]]
    if not (isinstance(recorded, dict) and isinstance(recomputed, dict)):
        return recomputed
    merged = {name: with_given_words(recorded.get(name), value, also) for name, value in recomputed.items()}
    return merged | _given_fields(recorded, recomputed, also)


def _given_fields(recorded: dict[str, Any], recomputed: dict[str, Any], also: frozenset[str]) -> dict[str, Any]:
    given = {name: recorded[name] for name in also if name in recorded and _is_hash(recomputed.get(name))}
    if isinstance(recorded.get("title"), str) and is_fact(recomputed.get("title")):
        if "lines" in recorded:  # an approver's figures: each line was a label and a value, both in words
            given["lines"] = recorded["lines"]
        if all(str(each.get("key")).startswith(f"{DEADLINE_KEY}:") for each in (recorded, recomputed)):
            given |= _of_a_deadline(recorded, recomputed)
    return given


def _of_a_deadline(recorded: dict[str, Any], recomputed: dict[str, Any]) -> dict[str, Any]:
    """A proposal that a deadline made had the deadline's words for its key, and its grounds for its reason."""
    instruction = recomputed["instruction"]
    if recomputed["grounds"] and isinstance(recorded.get("instruction"), dict):
        instruction = instruction | {"reason": recorded["instruction"].get("reason")}
    return {"key": recorded["key"], "grounds": None, "instruction": instruction}


def _is_hash(value: Any) -> bool:
    """A member may be called `hash`, and its amount is a fact."""
    return isinstance(value, str) and len(value) == 64
