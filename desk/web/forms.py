"""A form for each kind of instruction, drawn from its model, so that a new kind needs no new page."""

import re
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass, replace
from functools import cache
from typing import Any, cast

from desk.drills.format import parse_time
from desk.errors import InputError
from desk.files import parse_amount, validated
from desk.files.numbers import in_full
from rulebook.instructions import Act, Proposable
from rulebook.messages import INSTRUCTIONS, Instruction
from rulebook.words import cited, current_house, spoken

MODELS: dict[str, type[Act]] = {model.model_fields["kind"].default: model for model in INSTRUCTIONS}
TITLES = {
    "report-default": "Report a default",
    "advise": "Record a seat's advice",
    "answer-advice": "Answer the committee",
    "propose-outcome": "Propose a round's outcome",
    "amend-auction": "Amend or cancel an auction",
    "confirm-settlement": "Record a winner's confirmation",
    "record-settlement": "Record that a winner has settled",
    "declare-failure": "Declare that a winner has failed",
    "record-loss": "Record a loss",
    "return-estate": "Return a defaulter's unused funds",
    "record-told": "Record that an authority was told",
    "record-lei": "Record a member's LEI",
    "record-other-loss": "Record a loss with no defaulter",
    "record-payment": "Record a payment",
    "record-recovery": "Record a recovery",
    "elect-house-money": "Elect to use the house's money",
    "release-held": "Release money held",
    "give-notice": "Record a notice of termination",
    "record-positions": "Record a leaver's positions",
    "charge-borrowing": "Charge a borrowing",
    "reverse": "Reverse a journal entry",
    "change-calendar": "Change the calendar",
    "raise-temporarily": "Raise the size or the cash requirement for a time",
    "review-increase": "Record the review of an increase",
    "adjust": "Adjust a member's contribution",
    "admit": "Admit a member",
    "leave-before-change": "Record that a member leaves before a rule change",
    "withdraw-surplus": "Pay out a surplus",
    "issue-margin-call": "Issue a margin call",
    "pay-margin-call": "Record a margin call's payment",
    "cancel-margin-call": "Cancel a margin call",
    "set-permissions": "Set a person's permissions",
    "require-second-person": "Require a second person",
    "set-pay-to": "Set where calls are paid",
    "set-bank-details": "Set a payee's bank details",
    "set-house-bank": "Set the house's bank account",
    "settle-order": "Record that an order is settled",
    "return-order": "Record that an order came back",
    "save-bank-layout": "Save how a bank's CSV is read",
    "borrow": "Record a borrowing",
    "repay": "Record a repayment",
    "refund": "Refund a member that has left",
    "record-margin": "Record more margin",
    "record-cost": "Book a cost or a gain",
    "extend-porting": "Extend a porting window",
    "set-own-funds": "Set the house's own funds",
    "refill-own-funds": "Refill the house's own funds",
    "invite-offers": "Invite voluntary payments",
    "offer-payment": "Record an offer of a voluntary payment",
    "pay-open-loss": "Pay an open loss with the house's money",
    "change-signers": "Change the signers",
    "move-clock": "Move the drill's clock",
    "retire": "Retire the drill",
}
_LABELS = {
    "default": "Defaulter",
    "case": "Defaulter, or the loss's name",
    "clause": "Clause of Rule 1006(a)",
    "consultation_minutes": "Minutes for the committee",
    "call": "Margin call",
    "numbers": "Recommendations, by number",
    "nav": "Correct NAV",
    "extend_minutes": "More minutes of bidding",
    "cancel": "Cancel the auction",
    "after_settlement": "Wait for the other winners",
    "close_out_cost": "Cost of closing out",
    "run_default": "Run a default",
    "lift": "Lift the requirement",
    "entry": "Journal entry",
    "reference": "Bank's reference",
    "iban": "IBAN",
    "aba": "ABA routing number",
    "bic": "BIC",
    **{f"{path}stockholder_approval": "Stockholders' unanimous approval" for path in ("", "election.", "house.")},
}
_OWN_LABELS = {
    ("advise", "text"): "Recommendation",
    ("record-told", "whom"): "Authority",
    ("record-told", "name"): "Who was told",
    ("record-told", "at"): "When",
    ("return-estate", "to"): "Who receives it",
    ("record-lei", "lei"): "LEI",
    ("admit", "lei"): "LEI",
    ("record-loss", "amount"): "Amount, apart from the auctions' cost",
    ("record-cost", "amount"): "Cost, or a gain as a negative amount",
    ("record-cost", "closes"): "It closed out all of the account's positions",
    ("adjust", "amount"): "Amount of the whole adjustment",
    ("raise-temporarily", "amount"): "Amount of the increase",
}
_WITH_FILES = {"record-hedge", "record-marks", "announce-tear-up", "tear-up"}
_NAMES_A_NEW = {"admit": "member", "borrow": "borrowing", "record-other-loss": "case"}
"""These fields are typed, since what they name is in no list yet."""


@dataclass(frozen=True)
class Field:
    """`name` is a path through the model, joined by dots."""

    name: str
    label: str
    widget: str
    required: bool
    choices: tuple[str, ...] = ()
    default: str = ""
    hint: str = ""


def title_of(kind: str) -> str:
    return TITLES.get(kind) or kind.replace("-", " ").capitalize()


def about(kind: str) -> str:
    """The class's docstring, with each field that it names spelt as the form labels it."""
    words = cited(" ".join((MODELS[kind].__doc__ or "").split()))
    return re.sub(r"`(\w+)`", lambda name: f"“{_label(name[1])}”", words)


def fields_of(kind: str) -> tuple[Field, ...]:
    """In the house's words."""
    if current_house().wording is None:
        return _fields_of(kind)
    return tuple(replace(field, label=cited(field.label), hint=cited(field.hint)) for field in _fields_of(kind))


@cache
def _fields_of(kind: str) -> tuple[Field, ...]:
    schema = MODELS[kind].model_json_schema()
    fields = _fields(schema, schema.get("$defs", {}), "", True)
    return tuple(
        replace(
            field,
            label=_OWN_LABELS.get((kind, field.name), field.label),
            widget="text" if _NAMES_A_NEW.get(kind) == field.name else field.widget,
        )
        for field in fields
    )


def needs_two(kind: str) -> bool:
    return issubclass(MODELS[kind], Proposable) or kind in ("propose-outcome", "amend-auction")


def read_back(field: Field, text: str) -> str:
    """What was typed, as it is understood."""
    try:
        if field.widget == "money":
            return in_full(parse_amount(text))
        return spoken(parse_time(text)) if field.widget == "date-time" else text
    except (InputError, ValueError):
        return text


def has_form(kind: str) -> bool:
    """Instructions that carry tables are sent by their own pages, by commands or by the API."""
    return kind in MODELS and kind not in _WITH_FILES and all(field.widget != "table" for field in fields_of(kind))


def read(kind: str, values: Mapping[str, str]) -> Instruction:
    """The instruction that a form holds, or one error with all of its problems."""
    data: dict[str, Any] = {}
    problems = []
    for field in fields_of(kind):
        if (text := values.get(field.name, "")) in ("", field.default):
            continue
        *parents, name = field.name.split(".")
        place = data
        for parent in parents:
            place = place.setdefault(parent, {})
        try:
            place[name] = _READERS.get(field.widget, str)(text)
        except (InputError, ValueError) as error:
            problems.append(f"{field.label}: {error}")
    if problems:
        raise InputError(problems)
    try:
        return cast(Instruction, validated(MODELS[kind], data, ""))
    except InputError as error:
        labels = {field.name: field.label for field in fields_of(kind)}
        split = (problem.partition(": ") for problem in error.problems)
        raise InputError(labels.get(name, name) + colon + cause for name, colon, cause in split) from None


def _fields(schema: dict[str, Any], known: dict[str, Any], path: str, needed: bool) -> Iterator[Field]:
    for name, stated in schema["properties"].items():
        # Accounts and positions come from files, which have pages of their own.
        if name in ("kind", "from_book") or (name == "accounts" and "margin" in schema["properties"]):
            continue
        shape = stated.get("anyOf", [stated])[0]
        shape = known[shape["$ref"].rpartition("/")[2]] if "$ref" in shape else shape
        required = needed and name in schema.get("required", ())
        if "properties" in shape:
            yield from _fields(shape, known, f"{path}{name}.", required)
            continue
        label = _label(path + name)
        choices = ("no", "yes") if shape.get("type") == "boolean" else tuple(map(str, shape.get("enum", ())))
        default = stated.get("default") if choices else None
        shown = choices[default] if isinstance(default, bool) else str(default or "")
        widget = "choice" if choices else _widget(name, shape)
        yield Field(path + name, label, widget, required, choices, shown, stated.get("description", ""))


def _label(name: str) -> str:
    return _LABELS.get(name) or name.replace(".", ": ").replace("_", " ").capitalize()


def _widget(name: str, shape: dict[str, Any]) -> str:
    if name in ("member", "default", "case", "call", "borrowing", "increase"):
        return name
    if name == "failed_winner":
        return "member"
    if shape.get("pattern", "").endswith("{1,2})?$"):
        return "money"
    if shape.get("format") in ("date", "date-time"):
        return str(shape["format"])
    if shape.get("type") == "array" and shape.get("items", {}).get("type") == "integer":
        return "numbers"
    if shape.get("type") in ("array", "object"):
        return "table"
    return "prose" if shape.get("maxLength", 0) > 200 else "text"


_READERS: dict[str, Callable[[str], object]] = {
    "money": parse_amount,
    "date-time": parse_time,
    "numbers": lambda text: text.replace(",", " ").split(),
}
