"""The daily member report, and withdrawing a surplus (Rules 1007 and 1008)."""

from decimal import Decimal
from typing import Self

from pydantic import model_validator

from rulebook.facts import RuleError
from rulebook.model import Frozen, Id
from rulebook.money import ZERO, Amount, Money
from rulebook.occ.sizing.collateral import Deposit


class Requirement(Frozen):
    id: Id
    required: Amount
    adjustment: Money = ZERO
    cash_required: Amount

    @model_validator(mode="after")
    def _not_below_zero(self) -> Self:
        if self.required + self.adjustment < 0:
            raise ValueError("the adjustment takes the contribution below zero")
        return self


class MemberReport(Frozen):
    member: str
    deposit: Deposit
    required: Money
    """With any Rule 1004 adjustment."""
    cash_required: Money
    deficit: Money
    cash_deficit: Money
    """The part of the deficit that must be met in cash."""
    surplus: Money
    cash_surplus: Money
    """The part of the surplus that may be taken in cash."""


def withdrawable(
    deposit: Decimal, required: Decimal, *, cash: Decimal = ZERO, cash_required: Decimal = ZERO, owed: Decimal = ZERO
) -> Decimal:
    """Rule 1008: the surplus. There is none while cash is short, and the lien of Rule 1006(i) holds what is `owed`."""
    if cash < cash_required:
        return ZERO
    return max(ZERO, deposit - max(required, cash_required) - owed)


def member_report(requirement: Requirement, deposit: Deposit) -> MemberReport:
    """Rule 1007: the contribution's amount and form, what is required of it, and its deficit or surplus."""
    required, cash_required = requirement.required + requirement.adjustment, requirement.cash_required
    cash_deficit = max(ZERO, cash_required - deposit.cash)
    surplus = withdrawable(deposit.total, required, cash=deposit.cash, cash_required=cash_required)
    return MemberReport(
        member=requirement.id,
        deposit=deposit,
        required=required,
        cash_required=cash_required,
        deficit=max(required - deposit.total, cash_deficit),
        cash_deficit=cash_deficit,
        surplus=surplus,
        cash_surplus=min(surplus, max(ZERO, deposit.cash - cash_required)),
    )


def check_withdrawal(report: MemberReport, amount: Decimal, *, in_cash: bool) -> None:
    """Rule 1008: refuse a withdrawal that the report does not allow. Securities are taken at their counted value."""
    if amount <= 0:
        raise RuleError("withdrawal-not-positive")
    most = report.cash_surplus if in_cash else min(report.surplus, report.deposit.total - report.deposit.cash)
    if amount > most:
        raise RuleError("withdraws-too-much", member=report.member, most=most, in_cash=in_cash or None)
