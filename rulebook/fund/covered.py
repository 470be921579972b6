"""Counting a call once, although a surplus or a credit met it and a reversal has since brought it back."""

from rulebook.fund.books import Books
from rulebook.fund.state import Covered
from rulebook.money import ZERO, ByMember, added, nonzero
from rulebook.revisions import Revision

MOST_KEPT = 24
"""The latest occasions that the fund remembers. Forgetting one can change "Called in all", and nothing that is owed."""


def note(books: Books, amounts: ByMember) -> None:
    """These amounts count as called, and nobody has to pay them."""
    if (amounts := nonzero(amounts)) and books.fund.revision >= Revision.A_CALL_COUNTS_ONCE:
        books.change(covered=(*books.fund.covered, Covered(entry=books.next_entry, amounts=amounts))[-MOST_KEPT:])


def forget(books: Books, charge: int) -> None:
    """A charge is reversed, and its calls no longer count."""
    books.change(covered=tuple(each for each in books.fund.covered if each.entry != charge))


def count_once(books: Books, reversed_entry: int, called: ByMember) -> None:
    """Of what a reversal has called, take out of the members' totals what the reversed money had met."""
    left, kept = called, []
    for each in books.fund.covered:
        if each.entry >= reversed_entry:
            again = {member: min(amount, left.get(member, ZERO)) for member, amount in each.amounts.items()}
            left, each = added(left, again, -1), each.but(amounts=added(each.amounts, again, -1))
        kept += [each] if each.amounts else []
    members, twice = books.fund.members, added(called, left, -1)
    lowered = {member: members[member].but(called=members[member].called - amount) for member, amount in twice.items()}
    books.change(covered=tuple(kept), members=members | lowered)
