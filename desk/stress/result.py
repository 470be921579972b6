"""A sweep for programs. Its form is public: add fields freely, change none."""

from decimal import Decimal

from rulebook.house import unless
from rulebook.messages import Receipt
from rulebook.model import Frozen
from rulebook.money import ByMember, Money
from rulebook.stress.cases import BookedCase
from rulebook.stress.reverse import Breach
from rulebook.stress.sweep import Sweep


class CaseName(Frozen):
    scenario: str
    groups: tuple[str, str]


class CaseResult(CaseName):
    losses: ByMember
    own_contributions: Money
    own_funds: Money
    on_members: Money
    uncovered: Money
    beyond_prefunded: bool


class BreachResult(CaseName):
    factor: Decimal


class SweepResult(Frozen):
    cases: int
    reaching_members: int
    beyond_prefunded: int
    leaving_uncovered: int
    worst_charge: ByMember
    worst_case: dict[str, CaseName]
    worst_cases: list[CaseResult]
    reverse: dict[str, BreachResult | None]
    warnings: list[str]
    receipt: Receipt | None = unless(None)


def result_of(sweep: Sweep, warnings: list[str]) -> SweepResult:
    return SweepResult(
        cases=sweep.cases,
        reaching_members=sweep.reaching_members,
        beyond_prefunded=sweep.beyond_prefunded,
        leaving_uncovered=sweep.leaving_uncovered,
        worst_charge=sweep.worst_charge,
        worst_case={member: _name(case) for member, case in sweep.worst_case.items()},
        worst_cases=[CaseResult(**case.model_dump(exclude={"charges"})) for case in sweep.worst_cases],
        reverse={effect: _breach(breach) for effect, breach in sweep.reverse},
        warnings=warnings,
    )


def _name(case: BookedCase) -> CaseName:
    return CaseName(scenario=case.scenario, groups=case.groups)


def _breach(breach: Breach | None) -> BreachResult | None:
    if breach is None:
        return None
    return BreachResult(factor=breach.factor, scenario=breach.case.scenario, groups=breach.case.groups)
