"""The limits that the filings put on a running fund: its minimum size, current earnings, the bar, and refunds."""

WORDS = {
    # The minimum size.
    "under-minimum-size": (
        "a size of {size:$} is too small: Rule 1001(b) sets a minimum of {minimum:$}, which is the cash requirement "
        "of {cash:$} plus {percent:#}% of facilities of {facilities:$}; give a size of at least {least:$}, or, if the "
        "fund should have a lower cash requirement, bring that by a rule change"
    ),
    "raise-under-minimum": (
        "with those facilities Rule 1001(b) sets a minimum size of {minimum:$}; raise the size by {lacking:$} more"
    ),
    "end-under-minimum": (
        "without this increase the size would be {size:$}, under the minimum of {minimum:$} (Rule 1001(b)); "
        "first resize the fund[{cash:?}, or end the increase of the cash requirement]"
    ),
    "still-under-minimum": "the size is still {lacking:$} under its minimum (Rule 1001(b)), so resize the fund",
    "falls-by-rule-change": (
        "a monthly sizing could not go from {last_month:$} to less than {least:$} (Rule 1001(a)); "
        "approve this only if the rule change sets that limit aside"
    ),
    "label.minimum-size": "Minimum size",
    "label.facilities": "Committed liquidity facilities",
    "label.size-follows": "To stay at its minimum, the size rises",
    "label.size-deficits-due": "Deficits from the higher size are due",
    "table.Share of size": "Share of the higher size",
    "no-facilities": "none recorded, so the minimum is the cash requirement alone",
    "size-follows": "by {amount:$} to {to:$}, as increase {number}, which needs a review of its own by {review_by}",
    "keeps-minimum": "the minimum size follows {increase} (Rule 1001(b))",
    # The house's money.
    "title.elect-other": "The house pays up to {amount:$} for the loss on {case}",
    "label.current-earnings": "Current earnings",
    "label.earnings-taken": "Already charged or elected this year",
    "label.earnings-left": "Current earnings left after this",
    "not-recorded": "not recorded",
    "earnings-unchecked": (
        "No current earnings are on record for {year}, so Backstop cannot check that they cover this election "
        "(Rule 1006(e)). To have that checked, make the election with the amount of current earnings."
    ),
    "beyond-earnings": (
        "the house would charge {wanted:$} to current earnings of {earnings:$}[, of which {taken:$} is already "
        "charged or elected this year] (Rule 1006(e)); elect at most {left:$}, or use retained earnings"
    ),
    "earnings-for-another-source": (
        "current earnings are given, but the election is from retained earnings; "
        "choose current earnings as the source, or leave their amount out"
    ),
    # Borrowings.
    "label.authorised-by": "Authorised by",
    "label.charged-early": "Charged early, although it may be repaid until",
    "officer-unnamed": (
        "No authorising officer is recorded for borrowing {borrowing}. Rule 1006(f) needs the decision of the "
        "Executive Chairman, the Chief Operating Officer or the Chief Administrative Officer."
    ),
    "elect-for-the-default": (
        "borrowing {borrowing} is for the default of {default}, and its loss is that default's; "
        "make the election for {default}"
    ),
    "election-stands": (
        "the house has already elected to pay {unspent:$} more for {case}, and that applies to this charge; "
        "propose the charge with no election, or change that election first"
    ),
    "election-does-not-apply": (
        "The house elected to pay {unspent:$} for borrowing {borrowing}, but its loss now belongs to the default of "
        "{default}, so that election lapses. If the house should pay, elect for {default} before this is approved."
    ),
    "borrowed-after-bar": (
        "The cooling-off period of the default of {default} has ended. If this borrowing is not repaid, "
        "members cannot be charged for it."
    ),
    "charged-with-first-loss": (
        "Nobody is charged for borrowing {borrowing} yet. It is charged with the first loss of {default}, "
        "so book that loss before any cooling-off period ends."
    ),
    # What can still become a loss.
    "matter.default": (
        "the default of {default}, whose first loss is not booked[{barred:?} and can no longer be charged to members]"
    ),
    "matter.receipt": "the receipt of {amount:$} that is expected for the default of {default}",
    "matter.borrowing": (
        "borrowing {borrowing}[ for the default of {default}], a loss of {amount:$} if not repaid by {due:@}"
    ),
    "matter.margin-call": "its margin call {number}, of which {unpaid:$} is unpaid",
    "bar-catches": "after {last_day}, members cannot be charged for {matters:;}",
    "notice.bar-ahead": (
        "The cooling-off period ends at {ends_at:@}. After that, members cannot be charged for {matters:;}. "
        "If members are to bear any of it, have its charge approved before then."
    ),
    # Refunds.
    "label.held-back": "Held back",
    "label.open-matter": "Still open ({number})",
    "holds-back-too-much": "only {most:$} of the balance of {member} is left after deductions; hold back at most that",
    "nothing-held-back": (
        "Nothing is held back from {member}, although these are still open from the time of its membership: "
        "{matters:;}. Rule 1009 lets the house deduct what is chargeable for them. "
        "To keep some of the balance, propose the refund with an amount to hold back."
    ),
    "notice.refund-due": (
        "{of} is no longer a member, and its balance of {balance:$} is due back to it under Rule 1009. "
        "[Still open from the time of its membership: {matters:;}. Decide what to hold back, and propose the refund.]"
        "[{matters:-}Nothing is still open from the time of its membership. Propose the refund.]"
    ),
}
