"""Why an instruction is refused, and what to do instead. Each follows "Refused:", and has no full stop."""

WORDS = {
    "at": "{place}: {cause}",
    "key-reused": "the key {key} was used for an instruction with other content; give this one a new key",
    "unreadable": "the message could not be read: {fault}",
    "fund-is-live": "fund {fund} is live, and only a drill's clock can be moved",
    "clock-runs-forward": "the clock shows {now:@}, and moves only forward; give a later time",
    "not-a-member": "{member} is not a member of fund {fund}",
    "not-in-good-standing": "{member} {status:=membership}, and this instruction is only for a member in good standing",
    "membership.active": "is in good standing",
    "membership.suspended": "is suspended",
    "membership.gone": "has left the fund",
    "token-member": "a member's token must name its member, and a token for any other role must not name one",
    "one-role": (
        "{name} already holds token {token} as {role}[ {member}], and a name can have only one role; use another name"
    ),
    # Proposals.
    "no-such-proposal": "no proposal {proposal} is waiting",
    "own-proposal": "{by} proposed {proposal}, so another person must approve it",
    "figures-changed": (
        "the figures of {proposal} are not those that were approved, so nothing was booked; "
        "[what changed: {changes:;}; ]look at them as they now stand, and approve again"
    ),
    "rival-proposal": "{proposal} is already waiting for the same thing; approve or reject it first",
    "too-many-proposals": "{most} proposals are waiting; approve or reject some first",
    # A default and its committee.
    "not-in-default": "{member} is not in default; check the member's id, or report its default first",
    "cannot-default": "{member} {status:=membership}, so a default cannot be reported for it",
    "suspension-not-approved": (
        "the suspension of {member} has not been approved yet; have a second person approve it first"
    ),
    "other-default": "this instruction is not for the default of {default}",
    "no-seat": (
        "{member} has no seat on the advisory committee, which is made up of the OTC members that are not suspended"
    ),
    "no-consultation-for-you": "no such consultation is open to you",
    "consultation-closed": "the consultation closed at {at:@}",
    "consultation-over": (
        "the consultation on the default of {default} is over, and what to auction has been decided; to change an "
        "auction, amend or cancel it. The default's page and `backstop status` say what comes next"
    ),
    "too-many-stakes": (
        "with {members} OTC members a default may have at most {most} portfolios, not {offered}; combine some of them"
    ),
    "too-much-advice": (
        "a member of the committee can make at most {most} recommendations, and this one has made them all"
    ),
    "no-such-advice": "no recommendation {number} awaits an answer",
    "advice-unanswered": (
        "the committee's advice has not all been answered; "
        "accept or reject {numbers:/recommendation/recommendations} {numbers} first"
    ),
    "seats-silent": "{seats} may advise until {until:@}; wait, or give a reason for cutting the consultation short",
    "portfolio-repeated": "portfolio {portfolio} is listed more than once",
    # Auctions.
    "no-such-auction": "the auction of portfolio {portfolio} of {default} is not running",
    "no-auction-for-you": "no such auction is open to you",
    "auction-over": "the auction of portfolio {portfolio} of {default} is over, and bidding has closed",
    "other-portfolio": "this instruction is not for portfolio {portfolio} of {default}",
    "not-for-an-auction": "this instruction is not for an auction",
    "takes-no-instructions": "this workflow only keeps a timer, and takes no instructions; send this to the fund",
    "round-over": "round {round} is over; the auction is in round {current}",
    "round-not-open": "round {round} has not opened; the auction is in round {current}",
    "bidding-closed": "bidding in round {round} closed at {at:@}",
    "bidding-open": "bidding is open until {until:@}; propose the outcome after that",
    "no-participant": (
        "{member} is not a participant in this auction; "
        "only OTC members that are not suspended and have not left may bid"
    ),
    "too-many-bids": "{count} bids were sent, but a participant may make at most {most} in a round; send fewer",
    "bid-not-positive": "a bid's percent must be above 0, and {percent} is not",
    "bid-too-fine": "a bid's percent has at most four decimals, and {percent} has more",
    "bids-over-whole": "the bids total {size:%}, which is over 100%; lower their sizes and send them again",
    "price-not-allowed": (
        "the second-auction option does not allow {price:$}: {cause} (allowed: [{allowed}][{allowed:-}none])"
    ),
    "price.not-bid": "nobody bid that price",
    "price.not-better": "it is not better than the Clearing Price of {clearing_price:$}",
    "price.sells-too-little": "the bids at that price or better total {sells:%}, under {least}%",
    "second-auction-needs-reason": "the second-auction option needs a reason: say which bid is outlying, and why",
    "nothing-to-close-out": (
        "this round sells everything that it offers, so nothing is left to close out; leave out the close-out cost"
    ),
    "nav-too-large": "the positions' NAV has more than 18 digits before the point",
    "shares-impossible": "the winners' shares must not be negative, nor total more than the whole portfolio",
    # Losses and recoveries.
    "margin-after-charge": (
        "others have already been charged for the default of {default}, so this money must go to repay them; "
        "record it as a recovery"
    ),
    "house-paid-more": "the house has already paid {paid:$} for {default}; elect at least that much",
    "loss-too-early": (
        "the loss of {default} cannot be recorded yet; it waits for management's decision on auctions, "
        "and for any auctions to end"
    ),
    "later-loss-negative": "only a default's first loss can be negative; record a later gain as a recovery",
    "expected-too-early": (
        "an expected cross-guaranty receipt cannot be recorded before the default's first loss; leave it out here, "
        "and give it with that loss"
    ),
    "more-than-expected": (
        "only {expected:$} is expected from a cross-guaranty party for {default}, "
        "so no more than that can be recorded as having failed to arrive"
    ),
    "more-than-received": (
        "only {received:$} was received from a cross-guaranty party for {default}, so no more than that can be refunded"
    ),
    "loss-name-taken": "{name} is a member's id; a loss with no defaulter needs a name of its own",
    "payment-after-loss": (
        "the loss from the default of {member} is already booked, so this money is a recovery and cannot be a payment; "
        "record it as a recovery"
    ),
    "no-cross-guaranty": (
        "{case} is a loss with no defaulter, so it has no cross-guaranty party; "
        "record the money as an ordinary recovery"
    ),
    "releases-too-much": "only {held:$} is held for {member}, so no more than that can be released",
    # Borrowings.
    "no-such-borrowing": "there is no borrowing {borrowing}",
    "borrowing-name-taken": (
        "the name {name} is taken by a member, a loss or a borrowing; give this borrowing another name"
    ),
    "borrowing-purpose": "name a member if the borrowing is for that member's default, and name none otherwise",
    "pledges-too-much": (
        "this borrowing would pledge {assets:$}, but only {free:$} is free: the fund has {on_deposit:$} on deposit, "
        "and other borrowings have pledged {pledged:$} (Rule 1006(f)); borrow less, or repay one of those first"
    ),
    "repays-too-much": (
        "only {outstanding:$} of borrowing {borrowing} is outstanding, so no more than that can be repaid"
    ),
    "borrowing.matured": "has become a loss",
    "borrowing.repaid": "is already repaid",
    "borrowing.charged": "is already charged",
    "borrowing-not-open": (
        "borrowing {borrowing} {status:=borrowing}, so a repayment cannot be recorded; "
        "if money comes in after a borrowing is charged, record it as a recovery"
    ),
    "borrowing-settled": "borrowing {borrowing} {status:=borrowing}, so there is nothing to charge",
    "borrowing-not-due": (
        "borrowing {borrowing} cannot be charged before {until:@}, when it becomes a loss if it is not repaid"
    ),
    # Terminations.
    "cannot-terminate": "{member} {status:=membership}, so it cannot give notice of termination",
    "no-notice": "{member} has no pending notice of termination",
    "not-terminated": (
        "{member} has not terminated its membership, and a balance is refunded only after the member has left"
    ),
    "owes-more-than-balance": "{member} must first pay {short:$}, because it owes that much more than its balance",
    "nothing-to-refund": "{member} has no balance to refund",
    # Reversals.
    "no-such-entry": "there is no journal entry {entry}",
    "already-reversed": "entry {entry} has been reversed already",
    "not-reversible": "an entry of the kind '{kind}' cannot be reversed; put it right with a new instruction",
    "loss-rests-on-entry": (
        "the loss of {default} in entry {later} was worked out from a balance that this entry changed; "
        "reverse entry {later} first"
    ),
    "money-used-since": (
        "later entries have used the money that entry {entry} put in the account {account}; reverse those first"
    ),
    "later-loss": (
        "entry {later} is a later loss of {default}, and losses are reversed from the latest back; reverse that first"
    ),
    "later-charge-lacked-room": (
        "entry {entry} used up part of the members' cap or room, which then limited the charge in entry {later}; "
        "reverse entry {later} first"
    ),
    "estate-paid-since": (
        "a recovery was passed to the defaulter's estate after the loss in entry {entry}; reverse that recovery first"
    ),
    "repaid-since": "a recovery has repaid part of entry {entry}; reverse that recovery first",
    "cost-charged": "this cost was charged in entry {later}; reverse that first",
    "receipt-refunded": "the receipt in entry {entry} has been refunded; reverse that refund first",
    "borrowing-moved-on": "borrowing {borrowing} has later entries; reverse those first",
    "later-interest": "interest was credited after entry {entry}; reverse that first",
    # Margin calls.
    "too-many-margin-calls": "{most} margin calls are open; settle or cancel some first",
    "cash-deadline": (
        "only a call for a required deposit can have a separate deadline for cash; issue this call without one"
    ),
    "no-such-margin-call": (
        "margin call {number} is not open, and is not among the last {kept} that closed; check its number"
    ),
    "margin-call-of-defaulter": (
        "{member} is suspended, so its margin calls are closed; add what it pays to its funds as a defaulter"
    ),
    "margin-call-closed": "margin call {number} is already {how}",
}
