"""Keeping bids' prices and sizes out of sight until their round has closed."""

from collections.abc import Iterable

from rulebook.facts import fact
from rulebook.messages import Receipt
from rulebook.procedure.auction import AuctionView

SEALED = fact("bids-sealed")


def with_bids_sealed(receipts: Iterable[Receipt], auctions: Iterable[AuctionView]) -> list[Receipt]:
    """The receipts as anyone but their sender may see them.

    While any of a default's rounds is open, a bid stays sealed unless its own round has closed. That covers refused
    bids too, which may name the wrong round. A cancelled round never closes.
    Read `auctions` after `receipts`.
    """
    auctions = list(auctions)
    open_for = {auction.default for auction in auctions if auction.phase == "bidding"}
    closed = {(a.default, a.portfolio.id): a.round.number - a.is_sealed for a in auctions}
    cancelled = {(a.default, a.portfolio.id, a.round.number) for a in auctions if a.cancelled}

    def is_sealed(receipt: Receipt) -> bool:
        if receipt.kind == "unreadable":
            return bool(open_for)
        bid = receipt.instruction
        if receipt.kind == "propose-outcome":  # its price is one of the bids'
            return (bid["default"], bid["portfolio"], bid["round"]) in cancelled
        if receipt.kind != "submit-bids":
            return False
        if not receipt.taken and bid["default"] in open_for:
            return True
        return bool(bid["round"] > closed.get((bid["default"], bid["portfolio"]), 0))

    return [_seal(receipt) if is_sealed(receipt) else receipt for receipt in receipts]


def _seal(receipt: Receipt) -> Receipt:
    telling = ("bids", "text", "accept_price")
    instruction = {name: value for name, value in receipt.instruction.items() if name not in telling}
    return receipt.but(instruction=instruction, answer=SEALED, cautions=())
