"""What a defaulter owes or has left, and the checklist of authorities to tell."""

from typing import get_args

from rulebook.estate import Whom
from rulebook.fund import demands, estates, remittance
from rulebook.fund.estate_state import Told
from rulebook.fund.recoveries import debt
from rulebook.fund.state import Case, Fund
from rulebook.model import Frozen, Instant
from rulebook.money import Money, total
from rulebook.words import say


class OpenDemand(Frozen):
    """Until its charge is approved it is `proposed`, and may yet be withdrawn. The wire should quote `reference`."""

    number: int
    amount: Money
    unpaid: Money
    due: Instant
    proposed: bool
    pay_to: str | None
    reference: str


class Estate(Frozen):
    """`owes` includes what is demanded for a charge that awaits approval. `unused` is still held for the defaulter."""

    owes: Money
    unused: Money
    demands: list[OpenDemand]


def estate_of(fund: Fund, member: str) -> Estate | None:
    """None for a member that is not suspended."""
    if (case := fund.cases.get(member)) is None or case.stage == "reported":
        return None
    standing = [
        OpenDemand(
            number=demand.number,
            amount=demand.amount,
            unpaid=unpaid,
            due=demand.due,
            proposed=demand.entry is None,
            pay_to=remittance.account(fund, "DEMAND"),
            reference=remittance.reference("DEMAND", demand.number, member),
        )
        for demand, unpaid in demands.unpaid(fund, case)
    ]
    owes = debt(fund, member) + total(each.unpaid for each in standing if each.proposed)
    return Estate(owes=owes, unused=total(estates.left_for(fund, member).values()), demands=standing)


def checklist(case: Case) -> list[tuple[str, str, Told | None]]:
    """Each line's id and words, once for each record, or with None if nobody has been told."""
    lines: list[tuple[str, str, Told | None]] = []
    for whom in get_args(Whom):
        records: list[Told | None] = [each for each in case.told if each.whom == whom]
        lines += [(whom, say(f"whom.{whom}"), each) for each in records or ([] if whom == "another-body" else [None])]
    return lines
