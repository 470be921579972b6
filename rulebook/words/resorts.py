"""An open loss, and the last resorts that meet it."""

WORDS = {
    # Each of the fund's tools has a name, a title, a movement, a notice and a row on the timeline.
    "tool.voluntary-payment": "voluntary payments",
    "title.voluntary-payment": (
        "Voluntary payments of {amount:$} meet the open loss.[ Return {returned:$}, which is no longer needed.]"
    ),
    "move.voluntary-payment": "Voluntary payments",
    "notice.voluntary-payment": (
        "Your voluntary payment has arrived (journal entry {entry}).[ {given:$} of it meets the open loss of {cases}, "
        "and a recovery repays that first.][ {returned:$} is no longer needed, and is returned to you.] "
        "Your fund balance does not change."
    ),
    "stage.voluntary-payment": "Voluntary payments: {borne}; {open:$} is still open",
    "tool.house-payment": "a payment by the house",
    "title.house-payment": "The house pays {amount:$} of the open loss",
    "stage.house-payment": "The house pays {house:$}; {open:$} is still open",
    "tool.gains-haircut": "gains haircutting",
    "title.gains-haircut": "Haircut the day's gains by {amount:$}",
    "move.gains-haircut": "Gains kept back",
    "notice.gains-haircut": (
        "The house keeps {given:$} of your variation gains of {day}, to meet the open loss of {cases} (journal entry "
        "{entry}). Your fund balance does not change. A recovery repays this next after any voluntary payments."
    ),
    "stage.gains-haircut": "Gains are haircut: {borne}; {open:$} is still open",
    # What the tools share.
    "entry.last-resort": "Last resort: {tool:=tool}[, for {cases}]",
    "move.meets": "Meets the open loss of {case}",
    "move.not-needed": "Returned, as no longer needed",
    "label.open-before": "Open loss now",
    "label.open-after": "Open loss afterwards",
    "label.meets": "Meets the open loss of {case}",
    "label.not-reached": "Left out, because they are suspended or have left",
    "label.to-voluntary": "Repays voluntary payments",
    "label.to-withheld": "Repays haircuts and what tear-ups withheld",
    "table.Bears": "Bears",
    "table.Returned": "Returned",
    "no-open-loss": "no loss is open, so there is nothing for a last resort to meet",
    "tool-not-allowed": "this house's rules do not allow {tool:=tool}. The house file says what they allow",
    "deadline-has-passed": "the deadline must be later than now, which is {now:@}",
    "cannot-take-part": "{member} is {status}, and a last resort reaches only members in good standing",
    "resort-repaid-since": "a recovery has since repaid some of entry {entry}; reverse that recovery first",
    "met-since": "a last resort has since met what entry {entry} left uncovered; reverse entry {later} first",
    "stage.resort-reversed": "The last resort in entry {entry} is reversed",
    # The open loss.
    "notice.open-loss": (
        "{case} has an open loss of {amount:$}, which the waterfall did not cover. Meet it with {tools:|}. "
        "`backstop last-resort --help` lists the steps."
    ),
    "notice.open-loss-met": "{case} no longer has an open loss.",
    "notice.below-size": (
        "The members' prefunded resources are {short:$} below the fund's size of {size:$}.[ The cap holds back "
        "{held_back:$} of top-ups until the cooling-off period ends.][{held_back:-} Calls are to make that good.]"
    ),
    "awaiting.open-loss": "{step}. {amount:$} is open",
    "awaiting.last-resort": "Management's choice of a last resort: {tools:|}",
    "awaiting.offers": "Members' offers of voluntary payments, by {by:@}",
    "awaiting.answer-to-offers": "Management's answer to the offers of voluntary payments",
    "awaiting.voluntary-payments": "The voluntary payments of {members}",
    "election-is-for-later": (
        "A loss of {case} is booked already, and this election applies only to later losses.[ It does not meet the "
        "open loss of {open:$}.] For the house to pay an open loss, use `backstop last-resort house`."
    ),
    "compensation-ends-nothing": (
        "This charges members for compensation, and ends no contract. To tear up a defaulter's positions, use "
        "`backstop tear-up`."
    ),
    "deposit-is-not-voluntary": (
        "This goes to the deposit of {member}, and meets no open loss. If it is for the accepted offer of "
        "{promised:$}, reverse it and use `backstop last-resort paid`."
    ),
    "deposit-meets-no-loss": (
        "This goes to the member's own deposit, and does not meet the open loss of {open:$}. If it is a voluntary "
        "payment, reverse it and begin with `backstop last-resort invite`."
    ),
    "paid-out-while-open": (
        "This repays members while {open:$} is still open for {cases}. Rule 1010 leaves no choice about that."
    ),
    # Voluntary payments.
    "offers-invited": "Members can offer voluntary payments until {until:@}.",
    "notice.offers-invited": (
        "A loss of {open:$} is open for {cases}, and the house invites voluntary payments towards it. You need not "
        "offer anything. If you wish to, send your offer by {until:@}. A recovery repays voluntary payments first."
    ),
    "payment-offered": "[{member} offers to pay {amount:$}.][{amount:-}{member} has no offer now.]",
    "no-invitation": "no invitation to offer voluntary payments is open[; the last one ended at {until:@}]",
    "due.offers": "Offers of voluntary payments close",
    "notice.offers-closed": (
        "The time for offers of voluntary payments is over.[ The offers total {offered:$}, and there are {count}. "
        "Answer them with `backstop last-resort accept`.][{offered:-} No member has made one.]"
    ),
    "made-no-offer": "{member} has made no offer",
    "title.accept-offers": "Accept voluntary payments of {amount:$}",
    "ends-invitation-early": "Members were given until {until:@}. This ends the invitation sooner.",
    "label.promised-earlier": "Accepted earlier, and not yet paid",
    "label.offers-rejected": "Offers rejected",
    "label.open-once-paid": "Open loss once these are paid",
    "table.Offered": "Offered",
    "notice.offer-answered": (
        "[The house accepts {accepted:$} of your offer of {offered:$}. Please pay it now, and say that it is a "
        "voluntary payment.][{accepted:-}The house does not take up your offer of {offered:$}. Do not pay it.]"
    ),
    "more-than-accepted": (
        "[only {unpaid:$} of the accepted offer of {member} is unpaid; record that much, and return the rest]"
        "[{unpaid:-}{member} has no accepted offer that is unpaid]"
    ),
    "notice.offers-cancelled": "The unpaid offers of {members} are cancelled by their suspension or departure.",
    "notice.offers-not-needed": "No loss is open any longer, so the house needs no more voluntary payments.",
    # Gains haircutting.
    "gains-of-the-future": "{day} has not come yet, so it has no gains",
    "no-gains": "the members in good standing have no gains to haircut in this file",
    "day-haircut-already": "the gains of {day} have been haircut already, and there is at most one haircut a day",
    "haircut-days-used": "gains were haircut on {days}, and the house's rules allow no more days while a loss is open",
    "label.gains-of": "Gains of",
    "label.all-gains": "All gains",
    "label.haircut-share": "Share of each gain that is kept",
    "label.haircut-day": "Day of haircutting",
    "one-of": "{number} of at most {most}",
    # A tear-up.
    "table-not-stored": "the records hold no such table under the hash {sha256}; send its file again",
    "tear-up-announced": "Members can volunteer for the tear-up of {count:#} series of {default} until {until:@}.",
    "notice.tear-up-announced": (
        "The house means to tear up the positions of {case} in {count:#} series, at prices that it has set. If you "
        "hold the other side, you can volunteer contracts until {until:@}. Those that nobody volunteers may be torn "
        "up in proportion to holdings.[{anew:?} The series or the prices have changed, so volunteer again.]"
    ),
    "no-announcement": "no tear-up of {default} is open to volunteers[; the time for that ended at {until:@}]",
    "series-not-announced": "series {series} is not in the tear-up of {default}",
    "entry.volunteering": "{member} volunteers for the tear-up of {default}",
    "contracts-volunteered": (
        "{member} volunteers [{count:#}][{count:-}none] of its contracts for the tear-up of {default}."
    ),
    "due.volunteers": "Volunteering for the tear-up of {default} closes",
    "notice.volunteering-closed": (
        "The time to volunteer for the tear-up of {case} is over. Members that answered: {count}. "
        "Propose it with `backstop tear-up propose`."
    ),
    "tear-up-too-large": "the contracts are worth more than any fund can hold; check the prices and the multipliers",
    "tear-up-is-a-gain": (
        "the tear-up makes this further loss a gain of {gain:$}, and a later gain is a recovery. Add that much to the "
        "amount, and then record it as a recovery"
    ),
    "tear-up-outdated": (
        "the book of {default}, or what this tear-up would leave open, has changed since it was worked out. Reject it "
        "if it is waiting, and propose it again"
    ),
    "not-from-the-book": "This was not worked from the book of {default}, so the book will still show these contracts.",
    "title.tear-up": "Tear up {count:#} contracts of {default}, and book a loss of {loss:$}",
    "label.contracts-ended": "Contracts ended",
    "contracts-of": "{count:#}, of which {volunteered:#} were volunteered",
    "label.left-open": "Left open",
    "book-matched": "Nothing: each of these series is matched",
    "contracts-in": "{count:#} in {series}",
    "left-open-in": "{count:#} contracts: {named:,}[, and the rest in {more:#} more series]",
    "label.tear-up-cost": "Cost of the tear-up",
    "label.other-losses": "Other losses and expenses",
    "label.withheld": "Withheld from what is owed",
    "table.Owed": "Owed for its contracts",
    "withheld-because-barred": (
        "Money is withheld because the cooling-off period of {default} has ended, so that members can no longer be "
        "charged for it (Rule 1006(h)(B))."
    ),
    "ends-volunteering-early": "Members were given until {until:@} to volunteer. This ends that time sooner.",
    "not-as-announced": "The series or the prices are not those that were announced when members volunteered.",
    "contracts-stand-again": "The contracts that entry {entry} ended stand again. Tell the clearing system.",
    "move.owed-for-contracts": "Owed to members for torn-up contracts",
    "move.owing-for-contracts": "Owed by members for torn-up contracts",
    "move.withheld-for-contracts": "Withheld to meet the open loss",
    "move.paid-for-contracts": "Paid for torn-up contracts",
    "move.collected-for-contracts": "Collected for torn-up contracts",
    "notice.torn-up": (
        "{count:#} of your contracts have been torn up against those of {case} (journal entry {entry})."
        "[ The house pays you {paid:$}.][ You pay the house {pays:$}.][ The house withholds {withheld:$} to meet the "
        "open loss, and a recovery repays that next after any voluntary payments.] Your file of ended contracts "
        "lists them."
    ),
    "notice.left-open": (
        "The book of {case} is not matched after the tear-up in entry {entry}. It left open {left}. "
        "Close those out, or tear them up."
    ),
    "stage.tear-up": "Tear-up[ for {case}]: {count:#} contracts end, at a cost of {cost:$}[; {left:#} are left open]",
    "stage.withheld": "Withheld from the tear-up: {borne}; {open:$} is still open",
}
