"""The fund's side of a defaulter's open book: what it is worked from, and how contracts leave it and come back."""

from typing import Literal

from rulebook.facts import RuleError
from rulebook.fund.account_state import Account
from rulebook.fund.books import Books
from rulebook.fund.state import Case
from rulebook.model import digest
from rulebook.money import ZERO
from rulebook.occ.book_sources import FIRM, Offer, Snapshot, Sources, Trade

MOST_REMOVALS = 10_000


def sources_of(case: Case, offers: tuple[Offer, ...] = ()) -> Sources:
    """The auctions' workflows know the `offers`, and the fund knows all the rest."""
    book = case.book
    snapshots = [
        Snapshot(
            account=account.id,
            positions=account.positions,
            nav=ZERO if _is_taken_as_closed(case, account) else account.nav,
            restricted=account.restricted,
            ported=bool(account.ported_to),
        )
        for account in case.accounts.values()
    ]
    # Once accounts are recorded with positions, they hold what was loaded before there were any.
    if book.firm and not any(each.positions and not each.restricted for each in snapshots):
        snapshots.append(book.firm)
    hedges = (
        Trade(entry=each.entry, way="hedge", account=each.account, positions=each.positions, nav=each.nav)
        for each in case.hedges
        if each.positions or each.nav
    )
    return Sources(
        snapshots=tuple(snapshots),
        trades=(*hedges, *book.removals),
        offers=offers,
        included=book.included,
        marks=book.marks,
    )


def edition(case: Case) -> str:
    """It changes whenever marks or a snapshot are loaded."""
    files = [(each.id, each.positions) for each in case.accounts.values()]
    return digest([case.book.entry, files])[:16]


def take_out(
    books: Books,
    default: str,
    way: Literal["torn-up", "closed-out"],
    account: str | None,
    positions: str | None = None,
    *,
    empties: bool = False,
) -> None:
    """Have the entry that is booked next take contracts out of an account: those of a file, or else all of them.

    The file has the defaulter's own signs. `empties` says that it leaves the account with no position.
    """
    case, entry = books.fund.cases[default], books.next_entry
    if len(case.book.removals) >= MOST_REMOVALS:
        raise RuleError("too-many-removals", most=MOST_REMOVALS)
    trade = Trade(entry=entry, way=way, account=account, positions=positions)
    emptied = {account or FIRM: entry} if empties or positions is None else {}
    book = case.book.but(removals=(*case.book.removals, trade), emptied=case.book.emptied | emptied)
    books.put_case(case.but(book=book))


def put_back(books: Books, default: str, entry: int) -> None:
    """Undo whatever an entry took out, because that entry is being reversed."""
    case = books.fund.cases[default]
    if undone := {each.account or FIRM for each in case.book.removals if each.entry == entry}:
        removals = tuple(each for each in case.book.removals if each.entry != entry)
        emptied = {account: since for account, since in case.book.emptied.items() if account not in undone}
        books.put_case(case.but(book=case.book.but(removals=removals, emptied=emptied)))


def may_hold_positions(case: Case, account: Account) -> bool:
    """Whether anything is left, as far as the fund can tell without reading a file."""
    if account.ported_to:
        return False
    since = case.book.emptied.get(account.id, 0)
    later = (each for each in case.hedges if each.account == account.id and each.entry > since)
    if any((each.positions or each.nav) and each.entry not in case.hedges_offered for each in later):
        return True
    if account.id in case.on_offer and case.reselling:
        return True
    if since:
        return False
    if account.id in case.on_offer:
        return case.stage != "concluded"
    return bool(account.positions or (account.nav and not has_close_out_cost(case, account)))


def has_close_out_cost(case: Case, account: Account) -> bool:
    return account.bookings > sum(hedge.account == account.id for hedge in case.hedges)


def _is_taken_as_closed(case: Case, account: Account) -> bool:
    """Where only a NAV was reported there is nothing to count, so a loss that includes its close-out is the sign."""
    if account.positions or not case.losses:
        return False
    return not account.restricted or has_close_out_cost(case, account)
