"""The stored tables that tear-ups name by their hashes. A step reads them, so a bundle must hold them."""

from collections.abc import Iterable

from rulebook.facts import Fact
from rulebook.fund.resorts.tear_up import NOT_STORED
from rulebook.messages import Receipt

_NAMED_BY = {"announce-tear-up": ("series",), "tear-up": ("series", "holdings")}


def missed_by(receipts: Iterable[Receipt]) -> set[str]:
    """The hashes under which these instructions found no table. One may have been stored since."""
    refusals = (each.answer for each in receipts if each.status == "refused")
    return {why.values["sha256"] for why in refusals if isinstance(why, Fact) and why.fact == NOT_STORED}


def named_by(receipt: Receipt) -> set[str]:
    return {receipt.instruction[field] for field in _NAMED_BY.get(receipt.kind, ())} - missed_by([receipt])
