"""The positions files that a defaulter's accounts and hedges name."""

from collections.abc import Iterable, Iterator
from decimal import Decimal

from rulebook.fund.accounts import AccountsDetail
from rulebook.fund.costs import CostDetail
from rulebook.journal import Entry

KINDS = "accounts", "account-cost"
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
