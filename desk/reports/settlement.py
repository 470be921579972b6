"""The post-mortem's section on settlement: each winner's obligation, the failures and the claims."""

from collections.abc import Iterator

from desk.explain.history import History
from desk.queries.settlement import standing, winners
from desk.reports.document import Block, Row, Table
from rulebook.fund.state import Case
from rulebook.words import dollars, percent


def settlement(history: History, case: str) -> Iterator[Block]:
    if not (found := winners(history.fund, case)).obligations:
        return
    rows: list[Row] = [
        (o.portfolio, o.round, o.member, o.share, o.pays, o.due, standing(o), o.settled_at) for o in found.obligations
    ]
    headers = ("Portfolio", "Round", "Winner", "Share of the portfolio", "Payment", "Due", "Standing", "Settled")
    yield Table("Settlement", "What each winner had to settle. A negative payment is made to it", headers, rows)
    if (own := history.fund.cases[case]).failures:
        yield from _failures(own)
    if found.claims:
        claims: list[Row] = [
            (c.portfolio, c.member, c.failed, c.brought, c.extra_cost, c.priority_charge, c.paid, c.owed)
            for c in found.claims
        ]
        summed = ("Failed payment", "Brought instead", "Extra cost", "Priority charge", "Paid", "Owed")
        names = ("Portfolio", "Member", *summed)
        yield Table("Claims on winners", "The house's claims on failed winners", names, claims, summed=summed)


def in_short(case: Case) -> Iterator[str]:
    """For the summary."""
    for each in case.failures:
        failed, extra = each.failure, each.failure.extra_cost
        end = f"cost {dollars(extra)} more" if extra > 0 else "cost no more"
        end = f"which {end} in the end" if each.final else "which is not yet sold again"
        yield f"{failed.member} failed to settle {percent(failed.share)} of portfolio {each.portfolio}, {end}."


def _failures(case: Case) -> Iterator[Block]:
    rows: list[Row] = [
        (d.portfolio, d.failure.round, d.failure.member, d.at, f"{d.by}, approved by {d.approved_by}", d.reason)
        for d in case.failures
    ]
    headers = ("Portfolio", "Round", "Member", "Declared", "By", "Reason")
    yield Table("Failed winners", "Winners that failed to settle", headers, rows)
    parts: list[Row] = [
        (d.portfolio, d.failure.member, part.round, part.share, part.offered, part.net, part.brought)
        for d in case.failures
        for part in d.failure.resold
    ]
    if parts:
        names = (
            "Portfolio",
            "Member",
            "Round",
            "Its share",
            "On offer",
            "Proceeds, less close-out",
            "Its part",
        )
        yield Table("Failed shares", "What each failed share brought in later rounds", names, parts)
