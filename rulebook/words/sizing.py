"""Refusals and notes about the fund's size, its members' contributions and their deposits."""

WORDS = {
    "negative": "{quantity:=quantity}[ from {member}] must not be negative",
    "quantity.last-size": "last month's size",
    "quantity.facilities": "the committed liquidity facilities",
    "quantity.size": "the fund's size",
    "quantity.margin-collected": "the margin collected",
    "size-unreadable": "the fund's size: {cause}",
    "size-not-positive": "the fund's size must be above zero",
    "only-raises": (
        "a resizing within the month can only raise the size (Rule 1001(c)); give a size above the present {size:$}"
    ),
    "falls-too-far": (
        "Rule 1001(a) does not let last month's size of {last_month:$} fall below {least:$}; give at least that"
    ),
    "rule-change-pending": (
        "the fund cannot be resized until a rule change takes effect on {effective}; if it needs more before then, "
        "raise the size temporarily"
    ),
    "parameters-need-rule-change": (
        "only a rule change can bring new parameters; leave them out, or make this resizing a rule change"
    ),
    "no-exposures": "there are no stress exposures",
    "exposure-undated": "scenario {scenario}, member {member}: give every exposure a date, or none",
    "exposure-repeated": "member {member} is listed twice in scenario {scenario}",
    "two-groups": (
        "member {member} is in group {first}, but scenario {scenario} puts it in {second}; give it one group throughout"
    ),
    "collected-without-exposure": "margin was collected from {member}, which has no exposure in any scenario",
    "deficits-impossible": "the deficits must be between zero and the fund's size",
    # Temporary increases.
    "increase-not-positive": "a temporary increase must be above zero",
    "no-such-increase": "no temporary increase {number} is in force",
    "nobody-shares-increase": (
        "a temporary increase is shared by the variable part of each contribution, and no member has one; "
        "resize the fund instead"
    ),
    "cash-needs-officer": (
        "the Risk Committee cannot raise the cash requirement; "
        "Rule 1002(a)(i) gives that power to the Executive Chairman, "
        "the Chief Administrative Officer and the Chief Operating Officer"
    ),
    "cash-too-low": "Rule 1002(a)(i) does not let the cash fall below {least:$}",
    "cash-too-high": "Rule 1002(a)(i) does not let the cash rise above the fund's size of {size:$}",
    # Allocation.
    "no-members": "there are no members to allocate the fund among",
    "members-repeated": "listed more than once: member {members:,}",
    "unknown-members": "not a member of fund {fund}: {members}; admit a new member first",
    "no-figures": "there are no figures for {members}; add a row for each member in good standing",
    "no-daily-figures": (
        "an allocation on {on} uses the month before, which began on {month}, "
        "and there are no daily figures for that month; add them, or change the allocation's date"
    ),
    "row-undated": "has figures but no date, in a file of daily rows",
    "row-repeated": "{name} is already listed at {place}",
    "rows-disagree": "{column} is {value}, but {first} on an earlier row of member {member}",
    "nobody-shares": (
        "nobody can take a share of the variable amount of {amount:$}: every member is new, "
        "or has no total risk, open interest or volume that carries weight"
    ),
    "phase-in-negative": "the month of the phase-in must not be negative",
    "must-keep-risk-margin": (
        "{members} must stay OTC members until the auctions of {defaults} are over, "
        "because they are participants in them"
    ),
    "adjusted-too-low": (
        "member {member}: an adjustment of {adjustment:$} takes its contribution of {required:$} "
        "below its minimum of {minimum:$} (Rule 1003(a))"
    ),
    "note.fixed-over-size": (
        "The fixed amounts and initial contributions total {required:$}, which is more than the size."
    ),
    "note.size-under-cash": (
        "The size is below the cash requirement of {cash:$}, which Rule 1001(b) makes the fund's minimum."
    ),
    "note.cash-over-contribution": "The cash requirement is more than the whole contribution of {members:,}.",
    "note.cash-not-allocated": "No member has a variable amount, so the cash requirement is not allocated.",
    "note.measure-dropped": (
        "The members' {measure:=measure} totals zero, so it is dropped and the other weights are rescaled."
    ),
    "measure.total-risk": "total risk",
    "measure.open-interest": "open interest",
    "measure.volume": "volume",
    "note.stock-loans": "Assumed: {divisor:#} shares on loan count as a contract (sizing.stock_loan_divisor).",
    "note.otc-options": "Assumed: OTC options count as listed contracts × {multiplier:#} (sizing.otc_multiplier).",
    # Joining and leaving.
    "already-a-member": "{member} is already a member, and {status:=membership}",
    "needs-board-terms": (
        "{member} terminated its membership, and can return only on the Board's terms (Rule 1006(h)(C)); "
        "state those terms"
    ),
    "member-name-taken": "{name} is the name of a loss or a borrowing; give this member another id",
    "too-many-members": "a fund has at most {most:#} members",
    "maybe-new": "member {member} may still be new, so say with --on DATE which day the allocation is for",
    "allocation-needs-day": "member {member} has a date of admission or expiry, so the allocation needs its own date",
    "not-yet-admitted": "member {member} is not admitted until {admitted}, which is after {on}",
    "initial-too-low": "member {member}: an initial contribution of {amount:$} is below the {least:$} of Rule 1002(d)",
    "initial-too-long": "member {member}: Rule 1002(d) ends its initial contribution by {latest} at the latest",
    "initial-ends-in-past": "an initial contribution cannot end on {day}, which is past",
    "affiliate-unknown": "member {member}: its affiliate {affiliate} is not among the members",
    "affiliate-of-affiliate": (
        "member {member}: its affiliate {affiliate} is itself a futures-only affiliate; "
        "Rule 1002(f) needs one that pays the fixed amount"
    ),
    "affiliate-later": "member {member}: Rule 1002(f) needs its affiliate {affiliate} to be admitted before it",
    "default-reported": "a default of {member} has been reported; approve or reject its suspension first",
    "no-rise": "no rule change raises the contribution of {member}, so it cannot leave under Rule 1002(e)",
    "leaving-days": (
        "the member's notice must date from {earliest} or later, "
        "and neither the notice nor the close-out can be dated in the future"
    ),
    "leaves-too-late": (
        "to avoid the increase, the member had to give notice and close out before {effective} (Rule 1002(e))"
    ),
    # Deposits.
    "security-matured": "it matured on {maturity}; its proceeds belong to the member (Rule 1002(b))",
    "priced-ahead": "it is priced on {priced_on}, which is after {on}",
    "custodian-figures": "the custodian's equity must not be negative, and the member's capital must be above zero",
    "revalued-after-loss": (
        "the loss from the default of {member} is already booked, so its collateral cannot be revalued; "
        "record a fall as a further loss, or a rise as a recovery"
    ),
    "cash-overstated": (
        "{member} has {booked:$} in cash on the books, not {stated:$}; record a payment first, or leave its cash out"
    ),
    "interest-negative": "neither interest nor a cash deposit may be negative",
    "interest-without-cash": "{earned:$} was earned, but no member has cash on deposit",
    "interest-before-cash": "interest was earned on {day}, but there are no cash balances on or before that day",
    "no-cash-listed": "no cash balance is listed for {members:,}",
    "interest-credited": "interest is already credited through {through}; give only the days after that",
    "interest-ahead": "the interest of {day} is not earned yet; leave out the days after today",
    "withdrawal-not-positive": "a withdrawal must be above zero",
    "withdraws-too-much": (
        "member {member} may withdraw at most {most:$} in [{in_cash:-}assets other than ]cash (Rule 1008)"
    ),
    "not-in-that-form": "{member} has only {there:$} on deposit in that form",
    "surplus-under-lien": (
        "a default of {member} has been reported, so it cannot withdraw its surplus, "
        "on which the house has a lien (Rule 1006(i))"
    ),
}
