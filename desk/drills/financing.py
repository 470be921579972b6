"""A scenario's borrowings, refunds and elections to pay: their form, their faults, and the instructions for them."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from datetime import datetime
from decimal import Decimal

from desk.drills.format import BorrowingPlan, DefaultPlan, ScenarioFile
from rulebook import instructions as i
from rulebook.editions import Rules
from rulebook.facts import Fact, Words
from rulebook.fund.state import Founder
from rulebook.money import total
from rulebook.occ.borrowing import maturity
from rulebook.occ.sizing.size import minimum_size
from rulebook.words import dollars, spoken

_WARNINGS = {
    "notice.bar-ahead",
    "borrowed-after-bar",
    "nothing-held-back",
    "earnings-unchecked",
    "withheld-because-barred",
}


@dataclass(frozen=True)
class Act:
    at: datetime
    place: str
    instruction: i.Borrow | i.Repay | i.ChargeBorrowing | i.Refund


def election(file: ScenarioFile, plan: DefaultPlan | BorrowingPlan) -> i.Election:
    return i.Election(
        amount=plan.house_contribution,
        source=plan.house_source,
        stockholder_approval="assumed for the drill",
        current_earnings=file.current_earnings if plan.house_source == "current-earnings" else None,
    )


def acts(file: ScenarioFile, rules: Rules) -> Iterator[Act]:
    for index, plan in enumerate(file.borrowings):
        place, terms = f"borrowings[{index}]", plan.model_dump(include={"purpose", "default", "assets", "authority"})
        yield Act(plan.at, place, i.Borrow(borrowing=plan.id, amount=plan.amount, **terms))
        for number, back in enumerate(plan.repayments):
            yield Act(back.at, f"{place}.repayments[{number}]", i.Repay(borrowing=plan.id, amount=back.amount))
        if _unpaid(plan) > 0:
            charge = i.ChargeBorrowing(
                borrowing=plan.id, house=election(file, plan) if plan.house_contribution else None
            )
            yield Act(_charged_at(plan, rules), f"{place}.charged_at", charge)
    for index, refund in enumerate(file.refunds):
        yield Act(refund.at, f"refunds[{index}]", i.Refund(**refund.model_dump(exclude={"at"})))


def warnings(cautions: Sequence[Words]) -> list[Words]:
    """Those of a receipt's warnings that a scenario's author should hear, because they change who pays."""
    return [each for each in cautions if isinstance(each, Fact) and each.fact in _WARNINGS]


def problems(file: ScenarioFile, rules: Rules, founders: Sequence[Founder]) -> Iterator[tuple[str, str]]:
    """Faults of timing and size. The fund itself refuses the rest, as the scenario is played."""
    if file.facilities is not None:
        size, least = total(founder.required for founder in founders), minimum_size(file.facilities, rules.sizing)
        if size < least:
            yield "facilities", f"they make the minimum size {dollars(least)}, and the fund has only {dollars(size)}"
    for index, plan in enumerate(file.borrowings):
        place, end = f"borrowings[{index}]", _charged_at(plan, rules)
        if end < plan.at:
            yield f"{place}.charged_at", f"the charge is before the borrowing, {spoken(plan.at)}"
        elif plan.charged_at and not _unpaid(plan):
            yield f"{place}.charged_at", "the borrowing is repaid in full, so there is nothing to charge"
        for number, back in enumerate(plan.repayments):
            if not plan.at <= back.at <= end:
                yield f"{place}.repayments[{number}].at", f"must be from {spoken(plan.at)} to {spoken(end)}"


def _unpaid(plan: BorrowingPlan) -> Decimal:
    return plan.amount - total(back.amount for back in plan.repayments)


def _charged_at(plan: BorrowingPlan, rules: Rules) -> datetime:
    return plan.charged_at or maturity(plan.at, plan.purpose, rules.charges, rules.calendar)
