"""Repeated wires, warnings of likely slips, changed figures, and how to pay a call."""

WORDS = {
    "earlier-wire": "entry {entry} ({cause}; {amount:$}; recorded by {by} on {at:@})",
    "wire-repeated": (
        "This wire is already booked as {earlier}, so nothing was booked a second time. "
        "If it is another wire, record it with its own bank reference."
    ),
    "wire-booked-since": "this wire is already booked as {earlier}; reject {proposal}",
    "same-reference": "The same reference is on {earlier}. Check that this is another wire.",
    "same-amount-today": "The same amount was already booked today, as {earlier}. Check that this is another.",
    "same-amount-lately": "The same amount was booked a few days ago, as {earlier}. Check that this is another.",
    "more-than-owed": (
        "{member} was asked for [{owed:$}][{owed:-}nothing], so {over:$} of this {amount:$} is left over."
        "[ The payment is exactly {times:#} times what was owed.] Check the amount against the bank's advice."
    ),
    "fits-a-call": "This is exactly what {members:|} owes on a call to the fund. Check whom and what it is for.",
    "fits-a-margin-call": "This is exactly what {member} owes on margin call {number}. Check whom and what it is for.",
    "same-margin-call": (
        "Margin call {number} already asks {member} for {amount:$}, and is still open. Check that a second is meant."
    ),
    "dwarfs-its-funds": (
        "{amount:$} is ten or more times the {held:$} that {default} had in margin and on deposit. Check the amount."
    ),
    "dwarfs-the-claims": (
        "{amount:$} is at least twice the {claims:$} that others bore for {case} and have not recovered. "
        "Check the amount."
    ),
    "same-loss": "A loss of {amount:$} for {case} was already charged in entry {entry}. Check that this is another.",
    "cost-counted-already": (
        "The auctions and earlier costs, {counted:$}, are already counted. The {amount:$} that was entered is close to "
        "that, and is added to it, which makes {total:$}. Enter only the losses and expenses outside the auctions."
    ),
    "like-another-name": "{typed} differs from {like} only in case, spacing or zeros. Check that it is another.",
    "did-you-mean": "{refusal} (did you mean {like}?)",
    "entry.with-reference": "{cause}: {reference}",
    # What changed between a proposal and its approval.
    "title-changed": "“{was}” is now “{now}”",
    "line-changed": "{label}[ was {was}, and][{was:-} is new, and] is[ now {now}][{now:-} gone]",
    "table-changed": "{table} totalled {was:$}, and now totals {now:$} ({members:,}[, and {more} more])",
    "member-changed": "{member} from {was:$} to {now:$}",
    # How a bank's table is read.
    "title.save-bank-layout": "Save the bank layout {name}",
    "title.remove-bank-layout": "Remove the bank layout {name}",
    "label.bank-layout": "{setting}",
    "no-such-bank-layout": "no bank layout is saved as {name}",
    "too-many-bank-layouts": "a fund keeps at most {most} bank layouts; remove one first",
    # Where to pay.
    "how-to-pay": "Pay to [{account}][{account:-}the house's usual account], and quote the reference {reference}.",
    "title.pay-to": "Change where members pay their calls",
    "label.pay-calls-to": "Calls are paid to",
    "label.pay-margin-to": "Margin calls are paid to",
    "label.paid-until-now-to": "Until now, calls were paid to",
    "notice.pay-to": "From now on, pay your calls to {account}.[ Pay margin calls to {margin_account}.]",
}
