"""Settling an auction, and a winner that fails to."""

_WHERE = "[round {round} of ][portfolio {portfolio} in ]the auctions of {default}"

WORDS = {
    "round-of": "round {round} of {portfolio}",
    "obligation": (
        "to take {share:%} of portfolio {portfolio} of {default} (round {round})[ and pay {pays:$}]"
        "[ and be paid {receives:$}], by {due:@}"
    ),
    # Receipts.
    "settlement-confirmed": "{member} confirms that it is {owed:;}[; and {more} more].",
    "settlement-recorded": (
        "{members} {members:/has/have} settled {rounds} in the default of {default}."
        "[ The house owes {to_pay:$} for that, which is now among the payment orders.]"
    ),
    "not-confirmed": (
        "{members} {members:/has/have} not confirmed in the portal. A winner that is recorded as settled can no longer "
        "be declared to have failed."
    ),
    # What an approver is shown.
    "title.failure": "Declare that {member} has failed to settle round {round} of portfolio {portfolio} of {default}",
    "label.obligation": "Its obligation",
    "label.winner-confirmed": "Confirmed by the winner",
    "winner-confirmed": "Yes",
    "winner-silent": "No",
    "share-offered-again": (
        "Its share joins anything else that is unsold, in the next round that opens.[{after_settlement:-} If no round "
        "is running, one opens at once.][{after_settlement:?} That round waits until the other winners have settled or "
        "failed.][ Bidding stays open for {minutes} minutes.]"
    ),
    "share-closed-out": "Its share is closed out, and no round is held for it.",
    "label.share-close-out-cost": "Cost of closing out its share",
    "label.the-loss": "The default's loss",
    "loss-waits": "Its payment is taken out of the proceeds. The loss waits until the share is sold or closed out.",
    "charge-stands": (
        "The charge that is booked stands. If the share now brings less, that is a further loss, and if it brings "
        "more, that is a recovery.[{barred:?} The cooling-off period has ended, so members cannot be charged for it.]"
    ),
    "label.the-winner": "The winner",
    "winner-loses": (
        "It may not bid again for this portfolio, it ranks with those who did not bid, and it owes any extra cost. "
        "It is not suspended."
    ),
    "label.unsettled": "Won at auction and not settled",
    "label.rest-waits": "The next round",
    "rest-waits": "It opens once every winner so far has settled, or when one is declared to have failed.",
    "label.failed-winner": "Paid on the claim on",
    # Refusals.
    "no-winner": "{member} is no winner of " + _WHERE + ", so it has nothing to settle there",
    "nothing-to-settle": "no winner is left to settle " + _WHERE,
    "settled-already": "{member} is recorded as having settled " + _WHERE,
    "failed-already": "{member} has been declared to have failed to settle " + _WHERE,
    "which-obligation": "{member} has {rounds} to settle; name the portfolio and the round in which it failed",
    "failure-waits": "{proposal} would declare that {member} has failed to settle; reject that proposal first",
    "failed-winner-bids": "{member} failed to settle portfolio {portfolio}, so it may not bid for it again",
    "auction-waits": (
        "the outcome of round {round} is approved, and the next round waits for its winners; record that they have "
        "settled, or declare a failure"
    ),
    "cancel-with-failure": (
        "a failed winner's share must be sold or closed out here, so the auction cannot be cancelled; correct its "
        "NAV, extend it, or give the cost of closing out what is unsold when you propose the outcome"
    ),
    "loss-awaits-resale": (
        "a winner of {portfolios} has failed to settle, and the first loss must wait until its share is sold or "
        "closed out"
    ),
    "more-than-claimed": (
        "{member} owes {owed:$} as a failed winner in the default of {default}; record anything more as a recovery "
        "that names no failed winner"
    ),
    "winner-failed": "a bidder failed to settle and its bids were removed, so the outcome must be proposed again",
    # The journal.
    "entry.settlement": "Payment to the winners of {rounds} in the default of {default}",
    "entry.resale": "Auction of portfolio {portfolio} of {default}, after a winner failed to settle",
    "move.failed": "Proceeds of {portfolio} that a failed winner did not settle",
    "why.resale": "a winner of portfolio {portfolio} failed to settle, and its share was sold again or closed out",
    "why.claim-paid": "paid by {member}, which failed to settle[; {reason}]",
    "matter.resale": "a failed winner's share of portfolio {portfolio} of {default}, which is not yet sold",
    "matter.winner-claim": "the claim of {amount:$} on it as a failed winner",
    # Notices.
    "notice.settlement-due": (
        "You won {share:%} of portfolio {portfolio} of {case} in round {round}. By {due:@} you must take those "
        "positions[ and pay {pays:$}].[ The house then pays you {receives:$}.][ {how}] Confirm this in the portal."
    ),
    "notice.settled": "The house has recorded that you have settled round {round} of portfolio {portfolio} of {case}.",
    "notice.settlement-missed": (
        "You were to settle round {round} of portfolio {portfolio} of {case} by {due:@}, and the house has no record "
        "that you have. Contact the house now, or it may declare that you have failed."
    ),
    "notice.settlement-overdue": (
        "{members} {members:/was/were} to settle round {round} of portfolio {portfolio} of {case} by {due:@}. Record "
        "each winner that has settled, or declare that it has failed."
    ),
    "notice.suspended-winner": (
        "{case} is suspended, and has not settled what it won. It is {owed:;}. Record what it has settled, or declare "
        "that it has failed."
    ),
    "notice.failure-declared": (
        "The house has declared that you failed to settle the {share:%} of portfolio {portfolio} of {case} that you "
        "won in round {round}. You no longer take those positions, and no payment is due for them either way. You may "
        "not bid again for this portfolio, and any bids of yours that stand are removed. You rank with those who did "
        "not bid, and the house will claim any extra cost from you. Its reason: {reason}"
    ),
    "notice.winner-claim": (
        "The share of portfolio {portfolio} of {case} that you failed to settle has been sold again or closed out"
        "[{extra:-}, at no extra cost.][, at an extra cost of {extra:$}. The house claims that from you, less your "
        "priority charge in this portfolio. The claim now stands at {owed:$}.]"
    ),
    "notice.resale-after-loss": (
        "A failed winner's share of portfolio {portfolio} of {case} has been sold again or closed out. The charge that "
        "is booked stands.[ The extra cost of {cost:$} is booked, and the next loss includes it.][ The gain of "
        "{gain:$} must be recorded as a recovery.][ That is proposed as {proposal}, and needs a second person.]"
        "[ It could not be proposed: {fault}.]"
    ),
    # What is awaited, and the timelines.
    "due.settlement": "Settlement of round {round} of portfolio {portfolio} of {default} is due",
    "awaiting.settlement": (
        "Settlement by the winners of {rounds:/round/rounds} {rounds}[{held:?}; then the next round opens]"
    ),
    "awaiting.resale": "The sale of a failed winner's share of {portfolios}",
    "awaiting.with-resale": "{first}; also the sale of a failed winner's share of {portfolios}",
    "rest.held": "the rest waits for settlement",
    "stage.settled": "{portfolio} {rounds:/round/rounds} {rounds}: settled by {members}",
    "stage.failure": "{portfolio} round {round}: {member} fails to settle its {share:%}, which {fate:=fate}",
    "fate.again": "goes to a further round",
    "fate.closed-out": "is closed out",
    "stage.resale": "The failed share of {portfolio} [costs {cost:$} more][brings {gain:$} more] in the end",
}
