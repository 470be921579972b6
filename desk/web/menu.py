"""The Instruct page's links. A new kind of instruction finds a group by its fields, and needs no line here."""

from collections.abc import Collection
from dataclasses import dataclass

from desk.web import forms
from rulebook.permissions import Grant

_DEFAULT, _MONEY, _MARGIN = "A default and its loss", "Money paid in or out", "Margin calls"
_LEAVING, _BORROWING, _UPKEEP = "Members who join or leave", "Borrowings", "The fund's size and settings"
_MISTAKES, _DRILL, _BANK = "Putting a mistake right", "This drill", "Bank accounts and payment orders"
_OPEN = "An open loss"
_KINDS = {
    _DEFAULT: ("report-default", "record-margin", "record-loss", "record-other-loss"),
    _OPEN: ("invite-offers", "offer-payment", "pay-open-loss"),
    _MONEY: ("record-payment", "record-recovery", "release-held", "withdraw-surplus"),
    _BANK: ("set-bank-details", "set-house-bank", "set-pay-to", "save-bank-layout", "settle-order", "return-order"),
    _MARGIN: ("issue-margin-call", "pay-margin-call", "cancel-margin-call"),
    _MISTAKES: ("reverse", "amend-auction"),
    _BORROWING: (),
    _LEAVING: ("admit", "give-notice", "record-positions", "leave-before-change", "refund", "record-lei"),
    _UPKEEP: (),
    _DRILL: ("move-clock", "retire"),
}
_BY_FIELD = {"borrowing": _BORROWING, "default": _DEFAULT, "case": _DEFAULT, "call": _MARGIN}
_OPERATOR = Grant()
_ON_OTHER_PAGES = {"approve", "reject", "answer-advice", "propose-outcome"}


@dataclass(frozen=True)
class Link:
    """`path` follows the fund's own."""

    path: str
    title: str
    does: str
    needs_two: bool


_STATEMENT = Link(
    "/bank-statement", "Take payments from a bank statement", "Match a day's wires to calls, and book them.", False
)


def groups(drill: bool, grant: Grant = _OPERATOR, held: Collection[str] = ()) -> dict[str, list[Link]]:
    """Only what the visitor may send. For the `held` kinds, the fund requires a second person."""
    found: dict[str, list[Link]] = {group: [] for group in _KINDS}
    if grant.has("treasury"):
        found[_MONEY].append(_STATEMENT)
    for kind in filter(forms.has_form, forms.MODELS):
        if kind not in _ON_OTHER_PAGES and grant.has(forms.MODELS[kind].needs):
            does = forms.about(kind).partition(". ")[0].removesuffix(".") + "."
            needs_two = forms.needs_two(kind) or kind in held
            found[_group(kind)].append(Link(f"/instruct/{kind}", forms.title_of(kind), does, needs_two))
    return {group: links for group, links in found.items() if links and (drill or group != _DRILL)}


def _group(kind: str) -> str:
    named = (group for group, kinds in _KINDS.items() if kind in kinds)
    fitting = (group for field, group in _BY_FIELD.items() if field in forms.MODELS[kind].model_fields)
    return next(named, None) or next(fitting, _UPKEEP)
