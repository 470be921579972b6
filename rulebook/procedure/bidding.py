"""Who sent a participant's bids, and for whom: colleagues, the house on a telephone call, and clients."""

from collections.abc import Mapping
from datetime import datetime

from rulebook.approval import same_person
from rulebook.facts import RuleError, fact
from rulebook.instructions import SubmitBids
from rulebook.messages import Message, Receipt
from rulebook.notices import NoticeSet, notice_set
from rulebook.occ.auction import Terms, check_clients, suspended_client
from rulebook.procedure.auction import Auction, Sent, submit
from rulebook.revisions import Revision


def take(
    auction: Auction, message: Message, terms: dict[str, Terms], now: datetime, revision: Revision
) -> tuple[Auction, Receipt]:
    """`submit`, with a record of the sender."""
    submission = message.instruction
    assert isinstance(submission, SubmitBids)
    auction, answer = submit(auction, message, terms, now, revision)
    if revision >= Revision.NO_BIDS_FOR_THE_SUSPENDED:
        check_clients(submission.bids, _suspended(auction))
    if revision < Revision.BIDDERS_ARE_TOLD_MORE or answer.status != "accepted":
        return auction, answer
    member, last = submission.member, auction.sent.get(submission.member)
    # A sender's own last bids may still have been waiting for a worker when it sent these, so it could not name them.
    if last and not same_person(last.by, message.by) and submission.replaces != last.receipt:
        if submission.replaces is not None:
            raise RuleError("bids-changed-since", by=last.by, receipt=last.receipt)
        answer = answer.but(cautions=(*answer.cautions, fact("replaced-others-bids", by=last.by, receipt=last.receipt)))
    current = auction.round
    if submission.phoned_in:
        answer = answer.but(answer=fact("bids-entered", answer=answer.answer, member=member))
        current = current.but(phoned_in=current.phoned_in | {member: message.by})
    elif member in current.phoned_in:
        current = current.but(phoned_in={other: by for other, by in current.phoned_in.items() if other != member})
    return auction.but(round=current, sent=auction.sent | {member: Sent(receipt=message.id, by=message.by)}), answer


def phoned_in_notice(message: Message, now: datetime) -> NoticeSet:
    """It holds no price or size, since staff can read a member's notices while bidding is open."""
    sent = message.instruction
    assert isinstance(sent, SubmitBids)
    facts = {"portfolio": sent.portfolio, "round": sent.round, "by": message.by, "caller": sent.caller or None}
    return notice_set(now, "bids-entered", sent.default, {sent.member: {}}, receipt=message.id, **facts)


def without_suspended_clients(auction: Auction, suspended: Mapping[str, str]) -> tuple[Auction, list[str]]:
    """A client that is suspended loses the bids made for it. With the auction come the sponsors of those bids."""
    if suspended == auction.suspended or auction.phase == "closed":
        return auction, []
    if auction.phase == "settlement":
        return auction.but(suspended=dict(suspended)), []
    auction, bids = auction.but(suspended=dict(suspended)), auction.round.bids
    barred = _suspended(auction)
    kept = {member: tuple(bid for bid in own if not suspended_client(bid, barred)) for member, own in bids.items()}
    sponsors = [member for member in bids if kept[member] != bids[member]]
    return auction.but(round=auction.round.but(bids={member: own for member, own in kept.items() if own})), sponsors


def _suspended(auction: Auction) -> dict[str, str]:
    """An auction that began under an earlier revision may not have heard of any but its own defaulter."""
    return {auction.default: ""} | auction.suspended
