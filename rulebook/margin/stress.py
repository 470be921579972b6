"""Each member's exposure in the stress scenarios, and the other figures that size and share the fund."""

from collections.abc import Sequence
from decimal import Decimal

from rulebook.margin.model import AccountMargin
from rulebook.model import Frozen
from rulebook.money import ZERO, Money, Number, total


class MemberRisk(Frozen):
    member: str
    requirement: Money
    total_risk: Money
    otc_risk_margin: Money
    contracts: Number
    exposures: dict[str, Money]


def exposure(account: AccountMargin, scenario: str) -> Decimal:
    """Rule 1001(a): what liquidation in a scenario would cost beyond the account's requirement.

    Reading: the requirement is taken as met exactly, and one account's surplus does not cover another.
    """
    return max(account.stress_losses[scenario] + account.liquidation_cost - account.nav - account.requirement, ZERO)


def member_risks(accounts: Sequence[AccountMargin]) -> list[MemberRisk]:
    """Rule 1003(b)(i): total risk is the risk margin of all a member's accounts. The auction uses OTC-eligible ones."""
    by_member: dict[str, list[AccountMargin]] = {}
    for account in accounts:
        by_member.setdefault(account.member, []).append(account)
    return [
        MemberRisk(
            member=member,
            requirement=total(account.requirement for account in own),
            total_risk=total(account.risk_margin for account in own),
            otc_risk_margin=total(account.risk_margin for account in own if account.otc_eligible),
            contracts=sum(account.contracts for account in own),
            exposures={name: total(exposure(account, name) for account in own) for name in own[0].stress_losses},
        )
        for member, own in sorted(by_member.items())
    ]
