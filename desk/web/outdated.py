"""What has overtaken a receipt, so that a page never shows an old answer as if it still stood."""

from desk.web.site import Visit
from records.access import Pending
from rulebook.fund.state import Fund
from rulebook.messages import Receipt
from rulebook.words import spoken


def overtaken_by(visit: Visit, fund: Fund, receipt: Receipt | Pending | None) -> str:
    """A sentence, or nothing while the receipt stands."""
    if not isinstance(receipt, Receipt) or not receipt.taken:
        return ""
    if receipt.kind == "submit-bids":
        return _of_bids(visit, receipt)
    if receipt.entry in fund.reversed:
        return f"Its journal entry, number {receipt.entry}, has since been reversed."
    if receipt.proposal and receipt.kind not in ("approve", "reject"):
        record = visit.records.proposal(fund.id, receipt.proposal)
        if record and record.status == "lapsed":
            return "The proposal has since lapsed."
        if record and record.status != "waiting":
            return f"The proposal has since been {record.status} by {record.decided_by}."
    return ""


def _of_bids(visit: Visit, receipt: Receipt) -> str:
    def place(each: Receipt) -> list[object]:
        return [each.kind, each.instruction.get("portfolio"), each.instruction.get("round")]

    default, portfolio, number = (receipt.instruction[name] for name in ("default", "portfolio", "round"))
    auction = visit.records.auction(visit.fund, default, portfolio)
    if auction and (number in auction.voided or (auction.cancelled and auction.round.number == number)):
        return "The round has since been cancelled, so these bids are void."
    accepted = visit.records.receipts(visit.fund, member=receipt.member, case=default, status="accepted")
    last = next((each for each in reversed(accepted) if place(each) == place(receipt)), None)
    if last is None or last.key == receipt.key:
        return ""
    done = "replaced" if last.instruction["bids"] else "withdrew"
    return f"This no longer stands: {last.by} {done} the bids on {spoken(last.at)}."
