"""What members and operators are told. A notice is stored as its facts, and put into words when it is read."""

from collections.abc import Iterator, Mapping
from datetime import datetime
from decimal import Decimal
from string import Formatter
from typing import Any

from pydantic_core import to_jsonable_python

from rulebook.calendar import spoken
from rulebook.model import Frozen, Instant
from rulebook.money import dollars

Facts = dict[str, Any]

# A sentence is left out when a fact that it needs is absent. `$` shows an amount and `@` a time.
WORDING: dict[str, tuple[str, ...]] = {
    "suspension": ("{case} is suspended under clause ({clause}) of Rule 1006(a).",),
    "consultation": ("The committee is consulted on the default of {case}. Your seat may advise until {deadline:@}.",),
    "auction-terms": (
        "{reissued}.",
        "Round {round} of portfolio {portfolio} of {case} offers {offered} of it, with a NAV of {nav:$}.",
        "Bids close at {closes_at:@}.",
        "Your Minimum Participation is {participation} and your Minimum Bid Size is {bid_size}.",
        "If you win nothing, {at_risk:$} of your contribution is at risk.",
        "The positions file has the SHA-256 {positions}.",
    ),
    "auction-result": (
        "Round {round} of portfolio {portfolio} of {case}",
        "{failed}.",
        "sold {sold} of what it offered at a price of {price:$}.",
        "You won {won}.",
        "You pay {pays:$}.",
        "You receive {receives:$}.",
    ),
    "at-risk": ("After the auction of portfolio {portfolio} of {case}, {at_risk:$} of your contribution is at risk.",),
    "demand": ("Your default leaves a deficiency of {amount:$}, which is demanded of you under Rule 1006(b).",),
    "charge": (
        "The fund is charged for {reason}.",
        "Priority charges total {all_priority:$}.",
        "The proportionate charge totals {all_proportionate:$}.",
        "Your priority charge is {priority:$}.",
        "Your proportionate charge is {proportionate:$}.",
        "It is journal entry {entry}.",
    ),
    "fee-refund": (
        "The house charged {amount:$} to its current earnings for {reason}.",
        "Under Rule 1006(e), {share:$} is deemed a refund of your clearing fees.",
    ),
    "call": (
        "You are called for {amount:$}: {why}.",
        "Of that, {assessment:$} is an assessment and the rest replenishment.",
        "Your surplus meets {from_surplus:$}.",
        "Pay {payable:$} by {due:@}.",
    ),
    "call-reduced": ("A credit to your balance has met {amount:$} of your calls.",),
    "missed-call": ("You did not pay {amount:$} by {due:@}. Your bank account may be debited under Rule 1005(c).",),
    "debit-instruction": (
        "{member} did not pay {amount:$} by {due:@}.",
        "Debit its bank account under Rule 1005(c). Whether to suspend it is a person's decision.",
    ),
    "period-opened": (
        "A cooling-off period runs from {first_day} through {last_day}.",
        "In it you can be called for at most {cap:$}. A notice of termination is due by its last day.",
    ),
    "period-changed": ("The cooling-off period that began on {first_day} now runs through {last_day}.",),
    "period-annulled": ("The charge that opened a cooling-off period on {first_day} was reversed, and it with it.",),
    "period-warning": (
        "The cooling-off period ends at {ends_at:@}.",
        "After that, members cannot be charged for the losses of: {barred}.",
        "Its end waits, up to {latest_day}, for the first loss of: {holding}.",
        "Pending terminations: {terminations}.",
    ),
    "period-ended": ("The cooling-off period from {first_day} through {last_day} has ended.",),
    "termination": ("Your notice of termination {result}.",),
    "recovery": (
        "Your share of {amount:$} recovered for {case} is {share:$}.",
        "{paid:$} is paid to you.",
        "{credited:$} is credited to your fund balance.",
        "{held:$} is held against what you owe the house (Rule 1006(i)).",
    ),
    "refund": ("Your fund balance is refunded under Rule 1009: {amount:$}.",),
    "reversal": ("Journal entry {entry} was reversed: {reason}.", "Your fund balance changes by {change:$}."),
    "borrowing-matured": (
        "Borrowing {borrowing} is still outstanding, so {amount:$} is now a loss to the fund.",
        "Its charge awaits approval as {proposal}.",
        "Its charge could not be proposed: {fault}.",
    ),
    "requirement": (
        "After {why}, your required contribution is {required:$}, of which {cash:$} must be cash.",
        "That includes an adjustment of {adjustment:$}.",
    ),
    "call-released": ("After {why}, your calls are lower by {amount:$}.",),
    "rule-change": (
        "A change in the rules raises your contribution by {rise:$} from {effective}.",
        "You do not owe it if you give notice of termination and close out before that day (Rule 1002(e)).",
    ),
    "review-overdue": (
        "The Risk Committee had until {day} to review temporary increase {number} of {of}.",
        "No review is recorded, and the increase stays in force.",
    ),
    "initial-ended": (
        "The initial contribution of {of} ran through {day}. The amount stands until a resizing applies the formula.",
    ),
    "revaluation": (
        "Your collateral, apart from dollars, now counts for {value:$}.",
        "Your fund balance changes by {change:$}.",
    ),
    "interest": (
        "Interest on the fund's cash is shared for {first} through {last}.",
        "{credited:$} is credited to your fund balance.",
        "{withheld:$} is withheld until you give your tax documentation.",
    ),
    "withdrawal": ("You have withdrawn {amount:$} of your surplus under Rule 1008.",),
    "margin-call": ("Margin call {number}: pay {amount:$} by {due:@}, as {subject}.", "The reason: {reason}."),
    "margin-paid": ("Your payment of {amount:$} on margin call {number} is recorded.", "{unpaid:$} is still unpaid."),
    "margin-unpaid": (
        "The record of your payment of {amount:$} on margin call {number} was reversed.",
        "{unpaid:$} is unpaid, with a deadline of {due:@}.",
    ),
    "margin-cancelled": ("Margin call {number} is cancelled: {reason}.",),
    "margin-missed": ("You did not pay {unpaid:$} of margin call {number} by {due:@}. You may be suspended.",),
    "margin-default": (
        "{member} did not pay {unpaid:$} of margin call {number} by {due:@}.",
        "Its suspension awaits approval as {proposal}.",
        "Its suspension was not proposed: {fault}.",
    ),
}


class Notice(Frozen):
    """One notice to one member or, where `member` is None, to the operators."""

    at: Instant
    kind: str
    case: str | None
    member: str | None
    facts: Facts

    @property
    def text(self) -> str:
        facts = {"case": self.case} | self.facts
        sentences = (s for s in WORDING[self.kind] if all(n is None or n in facts for _, n, _, _ in _WORDS.parse(s)))
        return " ".join(_WORDS.vformat(sentence, (), facts) for sentence in sentences)


class Circular(Frozen):
    """Notices of one kind: their shared `facts`, and `each` member's own. With no `each`, it is for operators."""

    at: Instant
    kind: str
    case: str | None = None
    facts: Facts = {}
    each: dict[str, Facts] | None = None

    def notices(self) -> Iterator[Notice]:
        recipients: list[tuple[str | None, Facts]] = [(None, {})] if self.each is None else [*self.each.items()]
        for member, own in recipients:
            yield Notice(at=self.at, kind=self.kind, case=self.case, member=member, facts=self.facts | own)


def circular(
    at: datetime, kind: str, case: str | None, each: Mapping[str, Facts] | None = None, **facts: Any
) -> Circular:
    """Facts that are None are left out."""
    own = None if each is None else {member: _stated(facts) for member, facts in each.items()}
    return Circular(at=at, kind=kind, case=case, facts=_stated(facts), each=own)


def _stated(facts: Facts) -> Facts:
    return {name: to_jsonable_python(value) for name, value in facts.items() if value is not None}


class _Words(Formatter):
    def format_field(self, value: Any, format_spec: str) -> str:
        if format_spec == "$":
            return dollars(Decimal(value))
        if format_spec == "@":
            return spoken(datetime.fromisoformat(value))
        return ", ".join(value) if isinstance(value, list) else str(value)


_WORDS = _Words()
