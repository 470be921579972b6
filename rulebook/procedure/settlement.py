"""What the fund tells an auction of its winners."""

from collections.abc import Iterator

from rulebook.fund.state import Case, Fund
from rulebook.procedure import milestones
from rulebook.procedure.arrivals import SettlementMemo
from rulebook.procedure.memos import DefaultMemo


def unfinished(case: Case) -> list[str]:
    """The portfolios whose auctions are waiting on the fund."""
    return sorted({*case.reselling, *(award.portfolio for award in case.awards if award.is_open)})


def settlement_memos(before: Fund, fund: Fund) -> Iterator[tuple[str, str, SettlementMemo]]:
    """Each with its default and its portfolio. An auction that only awaits settlement hears nothing until it comes."""
    for case in fund.cases.values():
        if not case.awards or (was := before.cases.get(case.id)) is None:
            continue
        settled = milestones.settled(was, case) if was is not case else {}
        declared = {each.portfolio: each for each in case.failures[len(was.failures) :]}
        members = _members(fund) if case.reselling else None
        is_news = members and (members, fund.signers) != (_members(before).but(at=fund.now), before.signers)
        moved = case.reselling if is_news else ()
        for id_ in sorted({*settled, *declared, *moved}):
            memo = SettlementMemo(
                at=fund.now,
                finished=tuple(award.round for award in case.awards if award.portfolio == id_ and not award.is_open),
                settled=settled.get(id_),
                declared=declared.get(id_),
                members=members if id_ in case.reselling else None,
                signers=fund.signers if id_ in case.reselling else None,
            )
            yield case.id, id_, memo


def _members(fund: Fund) -> DefaultMemo:
    suspended = {id_: member.name for id_, member in fund.members.items() if member.status == "suspended"}
    return DefaultMemo(
        at=fund.now,
        stage="suspended",
        clock=fund.clock,
        risk_margins=fund.risk_margins,
        suspended=suspended,
        controls=fund.controls,
    )
