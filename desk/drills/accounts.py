"""A scenario's accounts and costs: what is wrong with them, and the instructions that they stand for."""

from collections.abc import Iterator

from desk.drills.format import DefaultPlan
from rulebook.closeout import RecordCost
from rulebook.fund.account_state import Account
from rulebook.fund.porting import obstacle
from rulebook.fund.state import Case
from rulebook.occ.accounts import AccountTerms


def terms(default: DefaultPlan) -> tuple[AccountTerms, ...]:
    return tuple(AccountTerms(**plan.model_dump(exclude={"ported_to"})) for plan in default.accounts or ())


def portings(default: DefaultPlan) -> dict[str, tuple[int, list[str]]]:
    """Each receiver's accounts, with the index of its first."""
    found: dict[str, tuple[int, list[str]]] = {}
    for index, plan in enumerate(default.accounts or ()):
        if plan.ported_to is not None:
            found.setdefault(plan.ported_to, (index, []))[1].append(plan.id)
    return found


def costs(default: DefaultPlan, place: str) -> Iterator[tuple[RecordCost, str]]:
    """A cost of nothing is never booked."""
    for index, plan in enumerate(default.costs):
        if plan.amount:
            yield RecordCost(default=default.member, **plan.model_dump()), f"{place}.costs[{index}]"


def problems(default: DefaultPlan, place: str, members: set[str]) -> Iterator[tuple[str, object]]:
    receivers: dict[str, str | None] = {}
    case = Case(id=default.member, clause=default.clause, stage="suspended")
    for index, (plan, account) in enumerate(zip(default.accounts or (), terms(default), strict=True)):
        at = f"{place}.accounts[{index}]"
        if plan.id in receivers:
            yield f"{at}.id", f"account {plan.id} is repeated"
        receivers[plan.id] = plan.ported_to
        if plan.ported_to is not None and plan.ported_to not in members:
            yield f"{at}.ported_to", f"{plan.ported_to} is not a member"
        elif plan.ported_to is not None and (why := obstacle(case, Account(**dict(account)))):
            yield f"{at}.ported_to", why
    for key in ("costs", "portfolios", "losses", "recoveries"):
        for index, item in enumerate(getattr(default, key)):
            if item.account is not None and item.account not in receivers:
                yield f"{place}.{key}[{index}].account", f"{default.member} has no account {item.account}"
            elif receiver := receivers.get(item.account):
                yield f"{place}.{key}[{index}].account", f"account {item.account} is ported to {receiver}"
