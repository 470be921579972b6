"""The post-mortem's section on the defaulter's accounts."""

from collections.abc import Iterator
from decimal import Decimal

from desk.explain.accounts import COST_HEADERS, account_lines, cost_lines
from desk.explain.history import History
from desk.explain.marks import DAY_HEADERS, marked_days
from desk.queries.open_book import valuation
from desk.reports.charges import standing
from desk.reports.document import Block, Facts, Row, Table
from rulebook.fund.costs import unmet
from rulebook.money import ZERO, total

_FATES = {
    "Collateral": "collateral",
    "Later gains": "gained",
    "Applied": "applied",
    "Ported": "ported",
    "Returned": "returned",
    "Surplus held": "surplus",
}
_COSTS = {
    "Costs less gains": "costs",
    "Met by its collateral": "applied",
    "Shortfall": "shortfall",
    "Not yet charged": "unmet",
    "Shortfall recovered": "recovered",
}


def accounts(history: History, id_: str) -> Iterator[Block]:
    fund = history.fund
    if (case := fund.cases.get(id_)) is None:
        return
    book = valuation(history.records, fund.id, case)
    lines = account_lines(fund, case, None if book.problem else book.navs)
    restricted = [line for line in lines if line.restricted]
    if lines:
        yield (
            "Each restricted account's collateral meets only its own costs, and ends as applied, ported, returned or "
            "still held. A negative amount applied is a gain. The firm's accounts are pooled in the first layer. "
            "An account's NAV here is that of its last snapshot, before any hedge or sale that came after it."
        )
        left = {"Left of the firm's collateral and other funds": fund.account("margin", id_)}
        yield Facts("Accounts", {"End of the porting window": case.porting.ends_at if case.porting else None, **left})
        own = [line for line in lines if not line.restricted]
        firm: list[Row] = [(line.id, line.snapshot_nav, line.collateral, line.costs) for line in own]
        if rest := _costs_of_the_firm(history, id_) - total(line.costs for line in own):
            firm.append(("Entered with a loss, or booked, without naming an account", None, None, rest))
        headers = "Account", "NAV", "Collateral", "Costs less gains"
        yield Table("Firm accounts", "The firm's accounts", headers, firm, summed=headers[1:])
        rows = [(*line.row[:3], *(getattr(line, name) for name in _FATES.values())) for line in restricted]
        caption = "What became of each restricted account's collateral"
        yield Table("Restricted accounts", caption, ("Account", "Type", "Standing", *_FATES), rows, summed=[*_FATES])
        closed = [line for line in restricted if line.costs or line.shortfall]
        rows = [(line.id, line.snapshot_nav, *(getattr(line, name) for name in _COSTS.values())) for line in closed]
        caption = "Restricted accounts' costs and shortfalls"
        yield Table("Shortfalls", caption, ("Account", "NAV", *_COSTS), rows, summed=[*_COSTS])
        offers = [(line.id, *answer) for line in restricted for answer in line.offers.items()]
        yield Table("Porting offers", "Porting offers", ("Account", "Member", "Answer"), offers)
    if costs := cost_lines(fund, (e for e in history.journal if (e.kind, e.case) == ("account-cost", id_))):
        yield Table("Hedges and costs", "Hedges and other costs", COST_HEADERS, [line.row for line in costs])
    if book.navs:
        rows = [(account or "The firm's", nav) for account, nav in book.navs.items()]
        yield Table("Open book", "Positions that are still open", ("Account", "NAV"), rows, summed=["NAV"])
    if days := marked_days(fund, (e for e in history.journal if (e.kind, e.case) == ("marks", id_))):
        yield Table("Marks", "The open book, day by day", DAY_HEADERS, [day.row for day in days])


def _costs_of_the_firm(history: History, case: str) -> Decimal:
    """All but the restricted accounts': those that its losses took in, and those that await the next loss."""
    details = (booked.detail for booked in standing(history, case))
    charged = total(detail.earlier_costs + (ZERO if detail.restricted else detail.cause.amount) for detail in details)
    return charged + unmet(history.fund, case, None)
