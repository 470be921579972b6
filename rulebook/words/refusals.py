"""Why an instruction is refused, and what to do instead. Each follows "Refused:", and has no full stop."""

WORDS = {
    "at": "{place}: {cause}",
    "key-reused": "the key {key} was used for an instruction with other content; give this one a new key",
    "unreadable": "the message could not be read: {fault}",
    "fund-is-live": "fund {fund} is live, and nothing can move its clock",
    "clock-runs-forward": "the clock shows {now:@}, and moves only forward",
    "not-a-member": "{member} is not a member of fund {fund}",
    "not-in-good-standing": "{member} is {status}",
    "token-member": "a member's token names its member, and no other token does",
    "one-role": "{name} holds token {token} as {role}[ {member}], and one name has one role",
    # Proposals.
    "no-such-proposal": "no proposal {proposal} is waiting",
    "own-proposal": "{by} proposed {proposal}, so another person must approve it",
    "figures-changed": (
        "the figures of {proposal} are not those that were approved; look at them as they now stand, and approve again"
    ),
    "rival-proposal": "{proposal} is already waiting for the same thing; approve or reject it first",
    "too-many-proposals": "{most} proposals are waiting; approve or reject some first",
    # A default and its committee.
    "not-in-default": "{member} is not in default",
    "cannot-default": "{member} is already {status}, so it cannot default",
    "suspension-not-approved": "the suspension of {member} has not been approved yet",
    "other-default": "this instruction is not for the default of {default}",
    "no-seat": "{member} has no seat: the committee is the OTC members that are not suspended",
    "no-consultation-for-you": "no such consultation is open to you",
    "consultation-closed": "the consultation closed at {at:@}",
    "consultation-over": "the consultation on the default of {default} is over",
    "too-much-advice": "a seat makes at most {most} recommendations",
    "no-such-advice": "no recommendation {number} awaits an answer",
    "advice-unanswered": "accept or reject recommendation {numbers} first",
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
    "no-participant": "{member} is no participant: only OTC members that are neither suspended nor gone may bid",
    "too-many-bids": "{count} bids were made, and a participant has at most {most} in a round",
    "bid-not-positive": "a bid's percent must be above 0, and {percent} is not",
    "bid-too-fine": "a bid's percent has at most four decimals, and {percent} has more",
    "bids-over-whole": "the bids total {size:%}, which is over 100%",
    "price-not-allowed": (
        "the second-auction option does not allow {price:$}: {cause} (allowed: [{allowed}][{allowed:-}none])"
    ),
    "price.not-bid": "nobody bid that price",
    "price.not-better": "it is not better than the Clearing Price of {clearing_price:$}",
    "price.sells-too-little": "the bids at that price or better total {sells:%}, under {least}%",
    "second-auction-needs-reason": "the second-auction option needs a reason: say which bid is outlying, and why",
    "nothing-to-close-out": "this round sells everything, so there is nothing to close out otherwise",
    "nav-too-large": "the positions' NAV has more than 18 digits before the point",
    "shares-impossible": "the winners' shares must not be negative, nor total more than the whole portfolio",
    # Losses and recoveries.
    "margin-after-charge": "others have been charged for {default}, so this money is a recovery; record it as one",
    "house-paid-more": "the house has already paid {paid:$} for {default}; elect at least that much",
    "loss-too-early": "the loss of {default} waits for the decision on auctions, and for any auctions to end",
    "later-loss-negative": "only a first loss can be negative; a later gain is a recovery",
    "expected-too-early": "an expected receipt goes with the first loss or a later one",
    "more-than-expected": "only {expected:$} is expected for {default}",
    "more-than-received": "only {received:$} was received for {default}",
    "loss-name-taken": "{name} is a member's id; a loss with no defaulter needs a name of its own",
    "payment-after-loss": (
        "the loss of {member} is determined, so what it pays now is a recovery on its default; record it as one"
    ),
    "no-cross-guaranty": "{case} is no member's default, so it has no cross-guaranty party",
    "releases-too-much": "only {held:$} is held for {member}",
    # Borrowings.
    "no-such-borrowing": "there is no borrowing {borrowing}",
    "borrowing-name-taken": "the name {name} is taken; give this borrowing another",
    "borrowing-purpose": "name a member if the borrowing is for that member's default, and name none otherwise",
    "pledges-too-much": (
        "this borrowing would pledge {assets:$}, but only {free:$} is free: the fund has {on_deposit:$} on deposit, "
        "and other borrowings have pledged {pledged:$} (Rule 1006(f)); borrow less, or repay one of those first"
    ),
    "repays-too-much": "only {outstanding:$} of borrowing {borrowing} is outstanding",
    "borrowing-not-open": "borrowing {borrowing} is {status}; money that comes after its charge is a recovery",
    "borrowing-settled": "borrowing {borrowing} is {status}",
    "borrowing-not-due": "borrowing {borrowing} is no charge before {until:@}",
    # Terminations.
    "cannot-terminate": "{member} is {status}, so it cannot terminate",
    "no-notice": "{member} has no pending notice of termination",
    "not-terminated": "{member} has not terminated its membership",
    "owes-more-than-balance": "{member} must first pay {short:$}, because it owes that much more than its balance",
    "nothing-to-refund": "{member} has no balance to refund",
    # Reversals.
    "no-such-entry": "there is no journal entry {entry}",
    "already-reversed": "entry {entry} has been reversed already",
    "not-reversible": "an entry of the kind '{kind}' is not reversed; put it right with a new instruction",
    "loss-rests-on-entry": "entry {later}, a loss of {default}, rests on this one; reverse that first",
    "money-used-since": "later entries have used what entry {entry} put in {account}; reverse those first",
    "later-loss": "entry {later} is a later loss of {default}; reverse that first",
    "later-charge-lacked-room": (
        "entry {entry} used room under the cap that entry {later} then lacked; reverse entry {later} first"
    ),
    "estate-paid-since": "a recovery went to the estate because of entry {entry}; reverse that recovery first",
    "repaid-since": "a recovery has repaid part of entry {entry}; reverse that recovery first",
    "cost-charged": "this cost was charged in entry {later}; reverse that first",
    "receipt-refunded": "the receipt in entry {entry} has been refunded; reverse that refund first",
    "borrowing-moved-on": "borrowing {borrowing} has later entries; reverse those first",
    "later-interest": "interest was credited after entry {entry}; reverse that first",
    # Margin calls.
    "too-many-margin-calls": "{most} margin calls are open; settle or cancel some first",
    "cash-deadline": "only a required deposit has a deadline of its own for cash",
    "no-such-margin-call": "margin call {number} is neither open nor among the last {kept} that closed",
    "margin-call-of-defaulter": "{member} is suspended, so record what it pays as its funds as a defaulter",
    "margin-call-closed": "margin call {number} is already {how}",
}
