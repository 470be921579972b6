"""Receipts for instructions that were taken, and their warnings."""

WORDS = {
    "repeated": "This instruction was already carried out, so nothing was done a second time.",
    "done-already": "Done already by {by} on {at:@}, and not done again. The answer then was: {answer}",
    "failed": (
        "A bug in Backstop stopped this instruction, and nothing was changed. The operators have been alerted. "
        "Send it again once the bug is mended."
    ),
    "proposal-stands": "{status:=status} {proposal}: {title}.",
    "status.waiting": "Proposed",
    "status.approved": "Approved",
    "status.rejected": "Rejected",
    "status.lapsed": "Lapsed",
    "bidder-left": "a bidder was suspended and its bids were removed, so the outcome must be proposed again",
    "clock-moved": "The drill's clock shows {to:@}.",
    "advice-recorded": "Recorded as recommendation {number}.",
    "own-advice-recorded": "Your recommendation is recorded.",
    "advice-accepted": "Accepted {numbers:/recommendation/recommendations} {numbers}.",
    "advice-rejected": "Rejected {numbers:/recommendation/recommendations} {numbers}.",
    "bidding-opens": "Bidding is open for {portfolios}.",
    "no-auction": "No auction will be held.",
    "same-bids": "These are already your standing bids.",
    "bids-taken": "Round {round} of {portfolio}, at your own prices: [{bids:;}][{bids:-}you have no bids].",
    "bids-sealed": "Sealed until bidding closes. If the auction is cancelled, it stays sealed.",
    "bid-means": "you would [PAY {pays:$}][receive {receives:$}] for {percent:#}%",
    "doubtful-price": (
        "A price of {price:$} {doubt:=doubt} the NAV of {nav:$}. "
        "At that price you would [PAY {pays:$}][receive {receives:$}] for the whole portfolio, so {means}.[ {meant}] "
        "If you did not mean that, send your bids again before bidding closes."
    ),
    "doubt.opposite-sign": "has the opposite sign to",
    "doubt.far": "is far from",
    "doubt.slice": "looks like a price for your share alone, beside",
    "meant-for-slice": "A price is for the whole: if you mean {price:$} for your {percent:#}%, bid {whole:$}.",
    "under-minimum": (
        "Your bids total {size:%}, under your Minimum Bid Size of {least:#}%. If there is a priority charge, "
        "you will be charged before those who bid their minimum. To avoid that, "
        "send your bids again with a larger total before bidding closes."
    ),
    "margin-booked": "The margin and other funds of {default} are now {held:$}.",
    "payment-booked": (
        "{member} paid {amount:$}. [It still owes {owed:$}.][{owed:-}It owes nothing.]"
        "[ The payment is {beyond:$} more than it was called for, and that part stays on deposit.]"
        "[ It reached the bank in time for the deadline of {in_time:@}.]"
    ),
    "repayment-booked": "{outstanding:$} of borrowing {borrowing} is outstanding.",
    "notice-given": (
        "{member} has given notice of termination. It must open no new position, "
        "and must close out its positions by [{by:!}][{by:-}the last day of the cooling-off period]."
    ),
    "notice-stands": "{member} already gave notice of termination on {at:@}, and that notice stands.",
    "notice-may-lapse": (
        "No cooling-off period is running. This notice of termination lapses at the house's midnight unless a period "
        "opens today. If one opens later, give notice again."
    ),
    "positions.closed-out": "{member} has closed out its positions.",
    "positions.opened-position": (
        "{member} has opened a new position, so its notice of termination has no effect. If it still wishes to leave, "
        "it must give notice again."
    ),
    "margin-call-issued": "Margin call {number}: {member} must pay {amount:$} by {due:@}.",
    "margin-call-paid": (
        "{member} paid {amount:$} on margin call {number}. "
        "[{unpaid:$} is still unpaid][{unpaid:-}The call is met][{unpaid:-}{late:?}, after its deadline]."
        "[ It has paid {over:$} more than was called.]"
    ),
    "suspension-still-proposed": "The suspension of {member} is still proposed. Approve or reject it.",
}
