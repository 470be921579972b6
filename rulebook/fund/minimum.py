"""The minimum size of a running fund (Rule 1001(b)). The fund must have been through `deficits.sized`."""

from decimal import Decimal

from rulebook.approval import Lines
from rulebook.facts import RuleError, fact
from rulebook.fund import deficits
from rulebook.fund.books import Books
from rulebook.fund.state import Fund
from rulebook.money import ZERO
from rulebook.occ.sizing.size import minimum_size
from rulebook.revisions import Revision


def applies(fund: Fund) -> bool:
    return fund.revision >= Revision.LIMITS_ON_EVERY_RESIZING


def size_in_force(fund: Fund) -> Decimal:
    return (fund.upkeep.size or ZERO) + fund.upkeep.raised("size")


def cash_in_force(fund: Fund) -> Decimal:
    return fund.rules.sizing.cash_requirement + fund.upkeep.raised("cash")


def minimum(fund: Fund) -> Decimal:
    """It follows a raised cash requirement."""
    return minimum_size(fund.upkeep.facilities or ZERO, fund.rules.sizing, cash_in_force(fund))


def lacking(fund: Fund) -> Decimal:
    """How far the size in force is under the minimum."""
    return max(ZERO, minimum(fund) - size_in_force(fund)) if applies(fund) else ZERO


def record_facilities(books: Books, facilities: Decimal | None) -> None:
    """The amount stands until an instruction brings another."""
    if facilities is not None:
        deficits.change_upkeep(books, facilities=facilities)


def check_new_size(fund: Fund, size: Decimal) -> None:
    """A new size leaves out the temporary increases. It must meet the minimum both with them and once they end."""
    upkeep = fund.upkeep
    least = minimum(fund) - min(upkeep.raised("cash"), upkeep.raised("size"))
    if applies(fund) and size < least:
        raise RuleError(
            "under-minimum-size",
            size=size,
            least=least,
            minimum=minimum(fund),
            cash=cash_in_force(fund),
            percent=fund.rules.sizing.facilities_percent,
            facilities=upkeep.facilities or ZERO,
        )


def check_after_ending(fund: Fund) -> None:
    """Ending an increase of the size lowers the size, as a resizing does."""
    if lacking(fund):
        cash = bool(fund.upkeep.raised("cash")) or None
        raise RuleError("end-under-minimum", size=size_in_force(fund), minimum=minimum(fund), cash=cash)


def lines(fund: Fund) -> Lines:
    if not applies(fund):
        return {}
    facilities = fund.upkeep.facilities
    return {"minimum-size": minimum(fund), "facilities": fact("no-facilities") if facilities is None else facilities}
