"""The files that a defaulter's accounts, hedges, marks and amended auctions name, and the NAVs worked from them."""

from collections.abc import Callable, Iterable, Iterator
from decimal import Decimal

from desk.errors import InputError
from rulebook.approval import ProposalRecord
from rulebook.fund.accounts import AccountsDetail
from rulebook.fund.costs import CostDetail
from rulebook.fund.marks import MarksDetail
from rulebook.instructions import AmendAuction
from rulebook.journal import Entry
from rulebook.occ.book_sources import Marking

KINDS = "accounts", "account-cost", "marks"
"""The kinds of entry that can name one."""


def named_in(journal: Iterable[Entry]) -> Iterator[tuple[str, str, Decimal]]:
    """What names each file, the file's SHA-256, and the NAV that was recorded with it."""
    for entry in journal:
        if entry.kind == "accounts":
            for each in AccountsDetail.model_validate(entry.detail).accounts:
                if each.positions:
                    yield f"account {each.id} in entry {entry.number}", each.positions, each.nav
        elif entry.kind == "account-cost":
            hedge = CostDetail.model_validate(entry.detail).hedge
            if hedge and hedge.positions:
                yield f"the hedge in entry {entry.number}", hedge.positions, hedge.nav


def markings_in(journal: Iterable[Entry]) -> Iterator[tuple[int, Marking]]:
    return ((each.number, MarksDetail.model_validate(each.detail).marking) for each in journal if each.kind == "marks")


def remarked_in(proposals: Iterable[ProposalRecord]) -> Iterator[tuple[str, str, Decimal]]:
    """As `named_in`, for the files that approved amendments gave to bidders."""
    for record in proposals:
        asked = record.proposal.instruction
        if (
            record.status == "approved"
            and isinstance(asked, AmendAuction)
            and asked.from_book
            and asked.nav is not None
        ):
            yield f"the portfolio that {record.proposal.id} amended", asked.from_book.positions, asked.nav


def faults_of(marking: Marking, fetch: Callable[[str], bytes | None]) -> Iterator[tuple[str, str | None, str | None]]:
    """Work the book out again. Each fault comes with what was recorded and what was recomputed."""
    from desk.files.open_book import BookFiles

    try:
        navs = BookFiles(fetch).book(marking.sources).navs()
    except (InputError, ValueError, ArithmeticError, KeyError):
        yield "a file of its book is missing or cannot be read", None, None
        return
    for account in sorted(navs | marking.navs):
        if (recorded := marking.navs.get(account)) != navs.get(account):
            yield f"the NAV of account {account} is not that of its book", str(recorded), str(navs.get(account))
