"""The rows of a workflow's timeline in the Temporal UI. It shows about 100 characters of each."""

WORDS = {
    "stage.suspension": "{member}[ ({name})] is suspended, under Rule 1006(a)({clause})",
    "stage.committee": "The committee (DMAC) is asked for advice: {members}",
    "stage.auctions": "Management decides to auction {portfolios}",
    "stage.terms": (
        "Round {round} offers {offered:%} of {portfolio}, NAV {nav:$}, to {members}"
        "[{reissued:?} (new terms)][{amended:?} (amended)]"
    ),
    "stage.clearing": "Round {round} is closed, with sealed bids from {members}",
    "stage.award": (
        "{portfolio} round {round}: {sold:%} sold at {price:$} to {winners:,}[ and {more} more][; {rest:=rest}]"
    ),
    "stage.unsold": "{portfolio} round {round}: nothing sold; {rest:=rest}",
    "rest.again": "the rest goes to another round",
    "rest.closed-out": "the rest is closed out",
    "stage.ranking": "Bidders for {portfolio} are ranked for priority charges",
    "stage.conclusion": "The auctions are over. Their proceeds are {proceeds:$}",
    "stage.no-auction": "No auction is held",
    "stage.loss": "Loss of {loss:$}. The defaulter bears {own:$}[, and the house {house:$}] (entry {entry})",
    "stage.gain": "No loss, but a gain of {gain:$} (entry {entry})",
    "stage.priority": "Priority charges[ for {case}]: {borne}",
    "stage.proportionate": "Proportionate charges[ for {case}]: {borne}[; {uncovered:$} is uncovered]",
    "stage.reversal": "The charge in entry {entry} is reversed",
    "stage.closed": "The default of {member} is closed",
    "stage.withdrawn": "The report on {member} is withdrawn",
    "stage.period-opens": "Cooling-off opens on {first_day}, which is day 0",
    "stage.period-extended": "A later default moves the last day to {day}",
    "stage.period-shortened": "A reversal moves the last day back to {day}",
    "stage.period-ends": "Cooling-off ends with {day} (day {number})",
    "stage.period-annulled": "Cooling-off is annulled, since its charges were reversed",
    "stage.period-end": "The period's end is booked. Top-ups: {borne}[. {leaving} leave]",
    "period-day": "{day} (day {number}[, at most day {latest}])",
    "due.last-day": "Cooling-off until the end of {day}",
    "due.warning-on": "Operators are warned on day {number} that cooling-off is ending",
    "on-members": "{amount:$} on {members}",
    "on-nobody": "none",
    "one-member": "1 member",
    "members": "{count} members",
}
