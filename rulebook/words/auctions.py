"""Amending and cancelling an auction, and bids that someone else sent."""

WORDS = {
    # What the approver of an amendment is shown.
    "title.amend": (
        "Amend the auction of portfolio {portfolio} of {default}:[ a NAV of {nav:$}][{nav:?}{minutes:?}, and]"
        "[ {minutes} more minutes of bidding]"
    ),
    "title.cancel-auction": "Cancel the auction of portfolio {portfolio} of {default}",
    "label.nav": "NAV of the whole portfolio",
    "label.bids-close": "Bids close",
    "label.consequence": "What follows",
    "label.positions": "Positions",
    "table.At risk": "At risk",
    "table.At risk before": "At risk before",
    "table.Is paid by the house": "Is paid by the house",
    "window-ends": "{at:@}[, or {least} minutes after approval if that is later]",
    "window-ended": "They closed at {at:@}, and cannot be changed",
    "reopening": "Bidding has closed, and the house's staff can have seen the bids. This opens it again.",
    "positions-unchanged": (
        "The file stays as it is, so it will not give this NAV. If prices have moved, load the new marks first. If its "
        "positions are wrong, cancel the auction instead."
    ),
    "cancelling": (
        "The bids of round {round} are void and stay sealed. "
        "[{sold:-}Nobody is at risk, and the portfolio can be offered again.]"
        "[{sold:?}What earlier rounds sold stays sold, and those who won too little in them stay at risk. "
        "The rest can be offered as a new portfolio.]"
    ),
    "amendment-proposed": "an amendment of the auction was proposed, so the outcome must be proposed again",
    "client-suspended": "a bidder's client was suspended and its bids removed, so the outcome must be proposed again",
    "label.join-otc": "Become OTC members",
    "label.leave-otc": "Cease to be OTC members",
    # Receipts.
    "bids-entered": "{answer} They are marked as entered by the house, and {member} is told so.",
    "replaced-others-bids": (
        "These bids replaced the ones that {by} sent (receipt {receipt}). "
        "If you did not mean that, send the right ones before bidding closes."
    ),
    "offered-again-as": "{portfolio} (in place of the cancelled {old})",
    # Refusals.
    "nav-unchanged": "the NAV is {nav:$} already, so there is nothing to amend",
    "amendment-waits": "{proposal} would amend this auction; approve or reject it first",
    "auction-cancelled": "the auction of portfolio {portfolio} of {default} was cancelled",
    "bids-changed-since": (
        "{by} has sent other bids since you looked (receipt {receipt}), and those stand; "
        "look at them, and send yours again if you mean to replace them"
    ),
    "suspended-client": "a bid is on behalf of {client}, and a suspended member is nobody's client; leave that bid out",
    "portfolio-offered": "portfolio {portfolio} has been offered, and its auction was not cancelled; leave it out",
    "portfolio-partly-sold": (
        "part of portfolio {portfolio} is sold, so it cannot be offered whole again; offer only the rest, as a file "
        "of what is left or under a new name with its own NAV"
    ),
    "too-many-auctions": "a default may hold at most {most} auctions, counting those that were cancelled",
    "changed-answer-needs-reason": "recommendation {number} has the opposite answer; give a reason to change it",
    "portfolio-closed-out": "the loss of {default} is booked, so the committee's work on it is over",
    # Notices.
    "terms-amended": (
        "The house has amended the auction.[ The NAV of {old_nav:$} no longer stands.]"
        "[{reopened:-} Bids were to close at {old_close:@}.][{reopened:?} Bidding had closed, and is open again.]"
        " Any bids that you made still stand, so check them against these terms"
    ),
    "notice.nav-corrected": (
        "The house has corrected the NAV on offer in the auction of portfolio {portfolio} of {case}, "
        "from {old_nav:$} to {nav:$}. Bidding has closed, and the bids stand. "
        "If you win no more, {at_risk:$} of your contribution is at risk."
    ),
    "notice.auction-cancelled": (
        "The auction of portfolio {portfolio} of {case} is cancelled. The bids of round {round} are void and stay "
        "sealed.[{sold:-} Nothing was sold, and nobody is at risk.][{sold:?} What earlier rounds sold stays sold.] "
        "If it is offered again, you will be sent new terms, and must bid afresh."
    ),
    "notice.bids-entered": (
        "{by}, at the house, entered a submission for you[, as phoned in by {caller},] in round {round} of the auction "
        "of portfolio {portfolio} of {case}. It replaces your earlier bids. Check receipt {receipt} in the portal. "
        "If it is not what you asked for, send your own bids before bidding closes, and tell the house."
    ),
    "notice.client-bids-removed": (
        "A member for which you bid has been suspended, so your bids on its behalf in round {round} of the auction "
        "of portfolio {portfolio} of {case} are removed. Any others stand."
        "[{is_open:?} Check that they still reach your Minimum Bid Size.]"
    ),
    # What is awaited.
    "awaiting.new-decision": "management's decision whether to offer the cancelled {portfolios} again",
    "awaiting.with-answers": "{first}; also management's answer to {numbers:/recommendation/recommendations} {numbers}",
    "awaiting.with-amendment": "{first}; also approval of {proposal}, from anyone but {proposer}",
}
