"""What is sealed on its way into a history: a bid, and any step from which a bid could be read."""

from typing import Any

from pydantic_core import to_json

from records.sealing import Seals
from records.step import Step
from rulebook.instructions import ProposeOutcome, SubmitBids
from rulebook.messages import Message, is_derived
from rulebook.procedure.base import State
from rulebook.procedure.of_auction import AuctionState


def for_signal(message: Message, seals: Seals) -> Any:
    """Who bids on what stays readable. A signature, or a key derived from the bids, would let a guess be checked."""
    sent = message.model_dump(mode="json")
    if isinstance(message.instruction, SubmitBids):
        sent["instruction"]["bids"] = seals.seal(to_json(sent["instruction"]["bids"]))
        if is_derived(message.key):
            sent["key"] = seals.seal(to_json(message.key))
        if message.signature:
            sent["signature"] = seals.seal(to_json(sent["signature"]))
    return sent


def tells_of_bids(step: Step, state: State) -> bool:
    """A round can be cancelled until its outcome is approved, so the step that approves it is the first to show bids.

    A receipt repeats its bid, in whichever workflow, and something unreadable may have been meant as one.
    """
    if any(answer.kind in ("submit-bids", "unreadable") for answer in step.output.receipts):
        return True
    if any('"submit-bids"' in text for text in step.attachments.values()):
        return True
    if not isinstance(state, AuctionState):
        return False
    # A change to the state can repeat bids: after a take-over, or when a client's are removed from among its sponsor's.
    auction, is_repeated = state.auction, b'"price"' in to_json(step.change)
    rounds = [*step.rounds, *([auction.round] if is_repeated or auction.phase != "bidding" else [])]
    proposed = [record.proposal.instruction for record in step.output.proposals]
    shown = {each.number for each in rounds if each.bids} | {p.round for p in proposed if isinstance(p, ProposeOutcome)}
    return bool(shown - {each.number for each in rounds if each.outcome})
