"""What a form's lists offer, each choice with its meaning, so that nothing is picked by a bare number or code."""

from desk.web.forms import Field
from rulebook.fund.controls import SUBJECTS
from rulebook.fund.state import Fund
from rulebook.words import WORDING, dollars

_MEANINGS = {
    "close-out": "A cost of closing out the defaulter's positions",
    "cross-guaranty-payment": "A payment to a cross-guaranty party",
    "cross-guaranty-refund": "A cross-guaranty receipt that the house must give back",
    "receipt-failed": "An expected cross-guaranty receipt that did not come",
    "bank-failure": "The failure of a bank or clearing organisation",
    "tear-up": "Compensation for a tear-up",
    "closed-out": "It has closed out all its positions",
    "opened-position": "It has opened a position, which voids its notice",
    "to member": "Pay it out to the member",
    "to deposit": "Set it against the member's calls",
    "to default": "Set it against the member's own default",
    "of size": "The fund's size",
    "of cash": "The cash requirement",
    "no-reference": "Money that is recorded with no bank reference",
    "restricted-account": "A cost or a hedge in a customers' or other restricted account",
    "purpose default": "A member's default",
}


def offered(fund: Fund, field: Field, kind: str) -> dict[str, str] | None:
    """A list's choices by their values, or None for a field that is typed."""
    if field.choices:
        return {choice: _meaning(field.name, choice) for choice in field.choices}
    if (kind, field.name) == ("require-second-person", "subject"):
        return {subject: _meaning(field.name, subject) for subject in SUBJECTS}
    members = {id_: f"{id_} · {member.name}" if member.name else id_ for id_, member in fund.members.items()}
    unpaid = [each for each in fund.borrowings.values() if each.status in ("open", "matured")]
    match field.widget:
        case "member":
            return members
        case "default" if kind == "elect-house-money":  # the house may also pay for a loss with no defaulter
            return {id_: members.get(id_, id_) for id_ in (*fund.cases, *(each.id for each in unpaid))}
        case "default":
            return {id_: text for id_, text in members.items() if id_ in fund.cases}
        case "case":
            return {id_: members.get(id_, id_) for id_ in fund.cases}
        case "call":
            calls = sorted((call for call in fund.margin_calls if not call.closed), key=lambda call: call.number)
            return {str(c.number): f"No. {c.number}: {members[c.member]} owes {dollars(c.unpaid)}" for c in calls}
        case "borrowing":
            return {each.id: f"{each.id}: {dollars(each.outstanding)} outstanding" for each in unpaid}
        case "increase":
            raised = ((each.number, each.terms) for each in fund.upkeep.increases)
            return {str(n): f"No. {n}: {_meaning('of', t.of).lower()}, by {dollars(t.amount)}" for n, t in raised}
    return None


def _meaning(name: str, choice: str) -> str:
    if name == "clause":
        return f"({choice}) {WORDING[f'clause.{choice}'].capitalize()}"
    if name == "whom":
        return WORDING[f"whom.{choice}"]
    return _MEANINGS.get(f"{name} {choice}") or _MEANINGS.get(choice) or choice.replace("-", " ").capitalize()
