"""Which receipts and notices each holder may see, and in what words."""

from collections.abc import Iterable
from functools import cache

from desk.queries.sealing import with_bids_sealed
from records.access import Access, Holder, Pending
from records.store import Records
from rulebook.facts import fact
from rulebook.messages import MEMBER_KINDS, Receipt

_NOT_YOURS = {"submit-bids": fact("no-auction-for-you"), "advise": fact("no-consultation-for-you")}


def for_member(records: Records, fund: str, member: str, receipts: Iterable[Receipt]) -> list[Receipt]:
    """The receipts of a member's own instructions, as that member may see them.

    A refusal could tell an outsider that a suspension is being weighed, or how an auction stands. So its reason is
    given only to a participant or a seat.
    """

    @cache
    def is_inside(kind: str, default: str, portfolio: str) -> bool:
        if kind == "submit-bids":
            auction = records.auction(fund, default, portfolio)
            return auction is not None and member in auction.participants
        found = records.default(fund, default)
        return bool(found and found.consultation and member in found.consultation.seats)

    def worded(receipt: Receipt) -> Receipt:
        said = receipt.instruction
        if receipt.status == "refused" and receipt.kind in _NOT_YOURS:
            inside = is_inside(receipt.kind, said["default"], said.get("portfolio", ""))
            return receipt if inside else receipt.but(answer=_NOT_YOURS[receipt.kind])
        if receipt.kind == "advise" and receipt.taken:  # its number would count the other seats' recommendations
            return receipt.but(answer=fact("own-advice-recorded"))
        return receipt

    return [worded(receipt) for receipt in receipts if receipt.member == member and receipt.kind in MEMBER_KINDS]


def shown_to(holder: Holder, records: Records, fund: str, receipts: list[Receipt]) -> list[Receipt]:
    if holder.member is not None:
        return for_member(records, fund, holder.member, receipts)
    if holder.role == "system":
        return [receipt for receipt in receipts if receipt.by == holder.name and receipt.kind == "report-default"]
    # Read the auctions after the receipts. Otherwise a round could open in between, and a refused bid in it be shown.
    return with_bids_sealed(receipts, records.auctions(fund))


def find_receipt(holder: Holder, records: Records, fund: str, id_: str) -> Receipt | Pending | None:
    # Look for the receipt first, because the note that an instruction was pending can outlast its answer.
    if judged := records.receipts_for([id_]):
        in_fund = [receipt for receipt in records.receipts(fund, key=judged[0].key) if receipt.id == id_]
        return next(iter(shown_to(holder, records, fund, in_fund)), None)
    pending = Access(records.engine).pending(id_)
    if pending is None or pending.fund != fund:
        return None
    own = pending.member == holder.member if holder.member is not None else pending.by == holder.name
    return pending if own or holder.role in ("operator", "auditor", "staff") else None
