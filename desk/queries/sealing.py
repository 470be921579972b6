"""Keeping bids' prices and sizes out of sight until their round has closed."""

from collections.abc import Iterable

from records.store import Records
from rulebook.approval import ProposalRecord
from rulebook.facts import fact
from rulebook.instructions import ProposeOutcome
from rulebook.messages import Instruction, Receipt
from rulebook.procedure.auction import AuctionView, auction_of_proposal

SEALED = fact("bids-sealed")


def with_bids_sealed(receipts: Iterable[Receipt], auctions: Iterable[AuctionView]) -> list[Receipt]:
    """The receipts as anyone but their sender may see them.

    While any of a default's rounds is open, a bid stays sealed unless its own round has closed. That covers refused
    bids too, which may name the wrong round. A cancelled round never closes. What was said of an outcome quotes the
    bids' prices, so it is sealed with them if their round is reopened or cancelled.
    Read `auctions` after `receipts`.
    """
    receipts, auctions = list(receipts), list(auctions)
    open_for = {auction.default for auction in auctions if auction.phase == "bidding"}
    closed = {(a.default, a.portfolio.id): a.round.number - a.is_sealed for a in auctions}
    sealed = _sealed(auctions)
    rounds = {each.proposal: _round_of(each) for each in receipts if each.kind == "propose-outcome" and each.proposal}

    def is_sealed(receipt: Receipt) -> bool:
        if receipt.kind == "unreadable":
            return bool(open_for)
        bid = receipt.instruction
        if receipt.kind == "propose-outcome":
            return _round_of(receipt) in sealed
        if receipt.kind == "reject" or (receipt.kind == "approve" and not receipt.taken):
            if (id_ := bid["proposal"]) in rounds:
                return rounds[id_] in sealed
            return id_.startswith("outcome-") and any(auction_of_proposal(id_) == place[:2] for place in sealed)
        if receipt.kind != "submit-bids":
            return False
        if not receipt.taken and bid["default"] in open_for:
            return True
        return _round_of(receipt) in sealed or bool(bid["round"] > closed.get((bid["default"], bid["portfolio"]), 0))

    return [_seal(receipt) if is_sealed(receipt) else receipt for receipt in receipts]


def without_sealed_outcomes(
    proposals: Iterable[ProposalRecord], auctions: Iterable[AuctionView]
) -> list[ProposalRecord]:
    """An outcome that was proposed for a round that was then reopened or cancelled would give its bids away."""
    sealed = _sealed(auctions)

    def tells(sent: Instruction) -> bool:
        return isinstance(sent, ProposeOutcome) and (sent.default, sent.portfolio, sent.round) in sealed

    return [record for record in proposals if not tells(record.proposal.instruction)]


def has_cancelled_bids(records: Records, fund: str) -> bool:
    """Whether anyone ever bid in a round that was cancelled."""
    return any(
        receipt.kind == "submit-bids" and _round_of(receipt) == place
        for place in _cancelled(records.auctions(fund))
        for receipt in records.receipts(fund, case=place[0])
    )


def _round_of(receipt: Receipt) -> tuple[str, str, int]:
    return receipt.instruction["default"], receipt.instruction["portfolio"], receipt.instruction["round"]


def _sealed(auctions: Iterable[AuctionView]) -> set[tuple[str, str, int]]:
    return {(each.default, each.portfolio.id, number) for each in auctions for number in _void(each, each.is_sealed)}


def _cancelled(auctions: Iterable[AuctionView]) -> set[tuple[str, str, int]]:
    return {(each.default, each.portfolio.id, number) for each in auctions for number in _void(each, each.cancelled)}


def _void(auction: AuctionView, latest_too: bool) -> tuple[int, ...]:
    """A failed winner's share can have a round after one that was cancelled."""
    return (*auction.voided, auction.round.number) if latest_too else auction.voided


def _seal(receipt: Receipt) -> Receipt:
    results = ("bids", "text", "accept_price")
    instruction = {name: value for name, value in receipt.instruction.items() if name not in results}
    return receipt.but(instruction=instruction, answer=SEALED, cautions=(), signature=None)
