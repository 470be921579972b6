"""Receipts for instructions that were taken, and their warnings."""

WORDS = {
    "repeated": "This was done already, and nothing was done again.",
    "done-already": "Done already by {by} on {at:@}, and not done again: {answer}",
    "failed": (
        "A bug in Backstop stopped this instruction, and nothing was changed. The operators have been alerted. "
        "Send it again once the bug is mended."
    ),
    "proposal-stands": "{status:=status} {proposal}: {title}.",
    "status.waiting": "Proposed",
    "status.approved": "Approved",
    "status.rejected": "Rejected",
    "status.lapsed": "Lapsed",
    "bidder-left": "a bidder was suspended, and lost its bids",
    "clock-moved": "The drill's clock shows {to:@}.",
    "advice-recorded": "Recorded as recommendation {number}.",
    "own-advice-recorded": "Your recommendation is recorded.",
    "advice-accepted": "Accepted recommendation {numbers}.",
    "advice-rejected": "Rejected recommendation {numbers}.",
    "bidding-opens": "Bidding is open for {portfolios}.",
    "no-auction": "No auction will be held.",
    "same-bids": "These are already your standing bids.",
    "bids-taken": "Round {round} of {portfolio}, at your own prices: [{bids:;}][{bids:-}you have no bids].",
    "bids-sealed": "Sealed until bidding closes.",
    "bid-means": "you would [PAY {pays:$}][receive {receives:$}] for {percent:#}%",
    "doubtful-price": (
        "A price of {price:$} {doubt:=doubt} the NAV of {nav:$}: "
        "you would [PAY {pays:$}][receive {receives:$}] for the whole, so {means}."
    ),
    "doubt.opposite-sign": "has the opposite sign to",
    "doubt.far": "is far from",
    "under-minimum": (
        "Your bids total {size:%}, under your Minimum Bid Size of {least:#}%. "
        "If there is a priority charge, you will be charged before those who bid their minimum."
    ),
    "margin-booked": "The margin and other funds of {default} are now {held:$}.",
    "payment-booked": (
        "{member} paid {amount:$}. [It still owes {owed:$}.][{owed:-}It owes nothing.]"
        "[ {beyond:$} of the payment is beyond its calls, and stays on deposit.]"
    ),
    "repayment-booked": "{outstanding:$} of borrowing {borrowing} is outstanding.",
    "notice-given": (
        "{member} has given notice. It must open no new position, and close out by [{by}][{by:-}the period's last day]."
    ),
    "notice-stands": "The notice that {member} gave on {at:@} stands.",
    "notice-may-lapse": "No cooling-off period is running. The notice lapses at midnight unless one opens today.",
    "positions.closed-out": "{member} has closed out its positions.",
    "positions.opened-position": "{member} has opened a position, so its notice has no effect.",
    "margin-call-issued": "Margin call {number}: {member} must pay {amount:$} by {due:@}.",
    "margin-call-paid": (
        "{member} paid {amount:$} on margin call {number}. "
        "[{unpaid:$} is still unpaid][{unpaid:-}It is met][{unpaid:-}{late:?}, late][, with {over:$} over]."
    ),
    "suspension-still-proposed": "The suspension of {member} is still proposed. Approve or reject it.",
}
