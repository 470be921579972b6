"""Whom a journal entry leaves the house to pay. Each such amount is a payment order."""

from collections.abc import Iterable

from rulebook.journal import Movement
from rulebook.money import ByMember, added

HELD_FOR_A_MEMBER = frozenset({"deposit", "payable", "margin", "estate", "last-resort"})
"""Cash that leaves an account of one of these kinds is owed to its member. Any other payment needs `Books.owe`."""


def payee_of(account: str) -> str:
    return account.partition(":")[2]


def paid_by(movements: Iterable[Movement]) -> ByMember:
    owed = ByMember()
    for movement in movements:
        if movement.credit.keys() == {"cash"}:
            own = (name for name in movement.debit if name.partition(":")[0] in HELD_FOR_A_MEMBER)
            owed = added(owed, {payee_of(name): movement.debit[name] for name in own})
    return owed
