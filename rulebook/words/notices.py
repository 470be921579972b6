"""Notices to members, and alerts to operators. Notices of the first release have some values as ready-made words."""

WORDS = {
    "todays-words": "{text} (This is in today's words. The text as it was sent was not kept.)",
    "notice.failure": (
        "A bug in Backstop stopped an instruction ({instruction}, from {by}), and nothing was changed. "
        "The fund goes on. Give the worker's log and receipt {receipt} to whoever maintains Backstop."
    ),
    "notice.revision": (
        "From now on the fund works under revision {revision} of the arithmetic. Earlier figures stand. {changes:_}"
    ),
    "notice.suspension": (
        "Member {case} has been suspended under clause ({clause}) of Rule 1006(a): {clause:=clause}."
    ),
    "notice.consultation": (
        "The house is consulting the advisory committee on the default of {case}. "
        "You have a seat. Send your advice by {deadline:@}, after which management need not wait for it."
    ),
    "notice.auction-terms": (
        "[{reissued}. ]Round {round} of the auction of portfolio {portfolio} of {case} is open. "
        "It offers {offered} of the portfolio, with a NAV of {nav:$}. Bids close at {closes_at:@}. "
        "Your Minimum Participation is {participation} and your Minimum Bid Size is {bid_size}."
        "[ If you win nothing, {at_risk:$} of your contribution is at risk.]"
        "[ The positions file has the SHA-256 {positions}.]"
        "[{is_rest:?} The positions are what earlier rounds left unsold, so download this round's file.]"
    ),
    "terms-reissued": "A participant has left the auction, so these terms replace the ones that you were sent",
    "notice.auction-result": (
        "Round {round} of the auction of portfolio {portfolio} of {case}[ {failed}]"
        "[ sold {sold} of what it offered at a price of {price:$}]. "
        "You won {won}.[ You pay {pays:$}.][ You receive {receives:$}.]"
    ),
    "round-failed": "failed, and sold nothing",
    "notice.at-risk": (
        "You won less than your Minimum Participation in the auction of portfolio {portfolio} of {case}. "
        "If the defaulter's own funds run out, {at_risk:$} of your contribution is at risk of a priority charge, "
        "which is made before the loss is shared among all members. You have nothing to pay unless you are called."
    ),
    "notice.demand": (
        "Your margin and your fund balance do not cover the loss from your default. "
        "The house demands the deficiency of {amount:$} from you under Rule 1006(b)."
        "[ This is demand {number}. Pay it by {due:@}. {how}]"
    ),
    "notice.charge": (
        "The fund is charged for {reason}.[ Priority charges total {all_priority:$}.]"
        "[ The proportionate charge totals {all_proportionate:$}.][ Your priority charge is {priority:$}.]"
        "[ Your proportionate charge is {proportionate:$}.] The charge is journal entry {entry}. "
        "A call will tell you of anything that you must pay."
    ),
    "notice.fee-refund": (
        "The house charged {amount:$} to its current earnings for {reason}. "
        "Under Rule 1006(e), {share:$} of that is deemed a refund of your clearing fees. You need do nothing."
    ),
    "notice.call": (
        "You are called for {amount:$}, because of {why}.[ Of that, {assessment:$} is an assessment, because it takes "
        "your calls in this cooling-off period beyond your required contribution.]"
        "[ Your surplus on deposit meets {from_surplus:$} of the call.]"
        "[ Pay {payable:$} by {due:@}.][ {how}][{payable:-} You have nothing to pay.]"
    ),
    "notice.call-reduced": "Your fund balance was credited, so you now owe {amount:$} less on your calls.",
    "notice.missed-call": (
        "You did not pay {amount:$} by {due:@}. Pay it now. The house may debit your bank account under Rule 1005(c)."
    ),
    "notice.debit-instruction": (
        "{member} did not pay {amount:$} by {due:@}. Debit its bank account under Rule 1005(c). "
        "Backstop will not suspend it unless you report a default."
    ),
    "notice.period-opened": (
        "A cooling-off period runs from {first_day} through {last_day}. "
        "During it, you can be called for at most {cap:$}, which is your cap. "
        "Your charges can exceed the cap by your required contribution, which is already on deposit. "
        "If you wish to end your membership, give notice of termination by {last_day:!}."
    ),
    "notice.period-changed": "The cooling-off period that began on {first_day} now runs through {last_day}.",
    "notice.period-annulled": (
        "The cooling-off period that began on {first_day} is cancelled, because the charge that opened it was reversed."
    ),
    "notice.period-warning": (
        "The cooling-off period ends at {ends_at:@}."
        "[ After that, members cannot be charged for the losses of: {barred:,}. Book any such loss before then.]"
        "[ That includes {matters:;}. If members are to bear any of it, have its charge approved before then.][ If "
        "no first loss is booked by then for {holding:,}, the period is extended a day at a time, through {latest_day} "
        "at the latest.][ Pending terminations: {terminations:,}.]"
    ),
    "leaver.ready": "{member} (will leave when the period ends)",
    "leaver.open": "{member} (has not closed out)",
    "leaver.fails": "{member} (will not leave, because {cause})",
    "notice.period-ended": "The cooling-off period from {first_day} through {last_day} has ended.",
    "notice.termination": "Your notice of termination {result}.",
    "termination-effective": "has taken effect, and you are no longer a member",
    "termination-void": "has no effect, because {cause}",
    "unmet.outside-period": "it was not given on a day of a cooling-off period",
    "unmet.new-position": "a new position was opened after it",
    "unmet.not-closed-out": "the positions were not closed out by the period's last day",
    "notice.recovery": (
        "The house recovered {amount:$} for {case}, and your share is {share:$}.[ {paid:$} is paid to you.]"
        "[ {credited:$} is credited to your fund balance.]"
        "[ {held:$} is held against what you owe the house (Rule 1006(i)).]"
    ),
    "notice.refund": (
        "The house refunds {amount:$} of your fund balance under Rule 1009. Your charges are already out of that "
        "balance, so no unpaid call is deducted from it, and none is still owed."
        "[ It holds back {held:$} until the matters from the time of your membership are settled.]"
    ),
    "notice.reversal": "Journal entry {entry} was reversed: {reason}.[ Your fund balance changes by {change:$}.]",
    "notice.borrowing-matured": (
        "Borrowing {borrowing} was not repaid in time, so {amount:$} is now a loss to the fund."
        "[ Its charge awaits approval as {proposal}.]"
        "[ Its charge could not be proposed: {fault}. Deal with that, and then propose the charge yourself.]"
    ),
    "notice.requirement": (
        "After {why}, your required contribution is {required:$}, of which {cash:$} must be cash."
        "[ That includes an adjustment of {adjustment:$}.]"
    ),
    "notice.call-released": "After {why}, you owe {amount:$} less on your calls.",
    "notice.rule-change": (
        "A change in the rules raises your contribution by {rise:$} from {effective}. "
        "You do not owe it if you give notice of termination and close out before that day (Rule 1002(e))."
    ),
    "notice.review-overdue": (
        "The Risk Committee had until {day} to review temporary increase {number} of {of}. "
        "No review is recorded, so the increase stays in force. Record the review when it is held."
    ),
    "notice.initial-ended": (
        "The initial contribution of {of} was set for the days through {day}. "
        "The same amount is still required until the fund is next resized, when the usual formula replaces it."
    ),
    "notice.revaluation": (
        "Your collateral other than cash now counts for {value:$}.[ Your fund balance changes by {change:$}.]"
    ),
    "notice.interest": (
        "Interest on the fund's cash is shared for {first} through {last}."
        "[ {credited:$} is credited to your fund balance.]"
        "[ {withheld:$} is withheld until you give your tax documentation.]"
    ),
    "notice.withdrawal": "You have withdrawn {amount:$} of your surplus under Rule 1008.",
    "notice.margin-call": (
        "Margin call {number}: pay {amount:$} by {due:@}, as {subject}.[ The reason: {reason}.][ {how}]"
    ),
    "margin-subject": "{nature:=margin} under {rule}",
    "margin.intraday-margin": "intraday margin",
    "margin.required-deposit": "required deposit",
    "notice.margin-paid": (
        "Your payment of {amount:$} on margin call {number} is recorded.[ {unpaid:$} is still unpaid.]"
        "[{in_time:?} It reached the bank in time, so the notice that you missed the call is withdrawn.]"
    ),
    "notice.margin-unpaid": (
        "The record of your payment of {amount:$} on margin call {number} was reversed."
        "[ {unpaid:$} is unpaid, with a deadline of {due:@}.]"
    ),
    "notice.margin-cancelled": "Margin call {number} is cancelled: {reason}.",
    "notice.margin-missed": (
        "You did not pay {unpaid:$} of margin call {number} by {due:@}. Pay it now, or you may be suspended."
    ),
    "notice.margin-default": (
        "{member} did not pay {unpaid:$} of margin call {number} by {due:@}."
        "[ Its suspension awaits approval as {proposal}. Approve or reject it.]"
        "[ Its suspension was not proposed: {fault}.]"
    ),
}
