"""A defaulter's open book, and its marks."""

WORDS = {
    # An approver's figures.
    "label.hedges-held": "Hedges that the new positions hold already, by entry",
    "label.positions-left": "Accounts that still hold positions",
    "label.nav-on-offer": "NAV of the contracts on offer",
    "file-is-marked": "The bidders' file gets the same marks. Its contracts stay as they are.",
    # Answers and warnings.
    "book-marked": (
        "Entry {entry} marks the open book of {default} at {nav:$}. What is left of its resources to meet that is "
        "{resources:$}."
    ),
    "hedges-on-top": (
        "The new positions are taken not to hold hedge{entries://s} {entries}, which {entries:/is/are} added to them. "
        "If the file holds {entries:/it/them} already, reject this, and say up to which hedge the file goes "
        "(--through-hedge)."
    ),
    "offers-end-with-snapshot": (
        "The contracts of account{accounts://s} {accounts} have changed, so the porting offer ends. Offer "
        "{accounts:/it/them} again."
    ),
    "offers-end-in-deficit": (
        "Account{accounts://s} {accounts} {accounts:/is/are} in deficit at these marks, so the porting offer ends."
    ),
    "same-hedge": "Entry {entry} has booked a hedge with the same positions for this account. Is this a second trade?",
    "same-hedge-cost": "Entry {entry} has booked a hedge of the same cost for this account. Is this a second trade?",
    "hedge-cost-unlike-value": (
        "The hedge is said to cost {amount:$}, but its positions are worth {nav:$} at the file's marks. Check the "
        "zeros and the sign."
    ),
    "hedge-was-in-snapshot": (
        "The last snapshot was taken to hold hedge {entry}, so its contracts stay in the book. If you book it again, "
        "load the snapshot again too."
    ),
    "positions-left": (
        "Account{accounts://s} {accounts} still {accounts:/holds/hold} positions. What it costs to close them out "
        "will fall on others once the surplus is returned. If they are closed out already, load a new snapshot first."
    ),
    # Refusals.
    "book-changed": (
        "the book of {default} has changed since these figures were worked out; load the file again to see what it "
        "would change now"
    ),
    "marks-too-old": "this file is as of {as_of:@}, and the book was last marked as of {last:@}; load a later file",
    "marks-from-the-future": "this file is as of {as_of:@}, and it is only {now:@}; check the date",
    "closes-at-auction": "account {account} is at auction, so it cannot be closed out too",
    "too-many-removals": "Contracts can be taken out of a default's book {most:#} times. Load a new snapshot instead.",
    # Notices.
    "notice.book-reaches-members": (
        "The open book of {case} reaches the members. It is marked at {nav:$}, and closing it out at a discount of "
        "{discount:#}% would charge them {amount:$}. The default's page has the forecast."
    ),
    "ending.deficit": "the account is in deficit at the latest marks",
    # The journal.
    "entry.marks": "Marks of the open book of {default}",
    "entry.snapshot": "Snapshot of the positions of {default}",
}
