"""The post-mortem's account of an open loss: what met it, who bore that, and what they are still owed."""

from collections.abc import Iterator
from decimal import Decimal

from desk.explain.history import History
from desk.reports.charges import by_member_table, keys_of, marked, standing, who
from desk.reports.document import Block, Cell, Facts, Heading, Row, Table
from rulebook.by_account import by_member, in_all, rows_of
from rulebook.money import ZERO, added, total
from rulebook.words import dollars, listed, say


def in_short(history: History, case: str) -> Iterator[str]:
    met = dict[str, Decimal]()
    for booked in standing(history, case):
        if torn := booked.detail.tear_up:
            yield f"A tear-up ended {sum(torn.ending.contracts.values()):,} contracts."
            met = added(met, {"amounts withheld in a tear-up": in_all(torn.withheld)})
    for entry, detail in history.resorts:
        for part in detail.parts if entry.number not in history.reversals else ():
            if part.case == case:
                met = added(met, {say(f"tool.{entry.kind}"): in_all(part.members) + part.house})
    if met:
        yield f"The open loss was met by {listed([f'{tool} ({dollars(amount)})' for tool, amount in met.items()])}."
        yield f"{dollars(left)} is still open." if (left := history.fund.open_loss(case)) else "No loss is left open."


def last_resorts(history: History, case: str) -> Iterator[Block]:
    yield from (blocks := [*_tear_ups(history, case), *_tools(history, case)])
    if blocks:
        claims = history.fund.cases[case].claims
        yield Heading("Where it stands")
        yield Facts("Open loss", {"Still open": history.fund.open_loss(case)})
        columns = {"Voluntary payments": by_member(claims.voluntary), "Haircut or withheld": by_member(claims.withheld)}
        members = sorted(claims.voluntary | claims.withheld)
        yield by_member_table("Not yet repaid", "Given, and not yet repaid", members, columns, {})


def _tear_ups(history: History, case: str) -> Iterator[Block]:
    for booked in history.charges:
        if booked.case != case or not (torn := booked.detail.tear_up):
            continue
        ending, keys = torn.ending, keys_of(history, booked.entry)
        yield Heading(marked(history, booked.entry, f"A tear-up on {booked.detail.day}"))
        facts: dict[str, Cell] = {
            "Series": ending.series,
            "Contracts ended": sum(ending.contracts.values()),
            "Of which volunteered": sum(ending.volunteered.values()),
            "Contracts left open": sum(ending.left_open.values()),
            "Cost": ending.cost,
            "Withheld": in_all(torn.withheld),
        }
        yield Facts("Tear-ups", facts | who(history, booked.entry), keys)
        owed, kept = by_member(ending.owed), by_member(torn.withheld)
        rows: list[Row] = [
            (member, count, ending.volunteered.get(member, 0), owed.get(member), kept.get(member))
            for member, count in ending.contracts.items()
        ]
        headers = ("Member", "Contracts", "Volunteered", "Owed", "Withheld")
        yield Table("Ended contracts", "Ended contracts", headers, rows, keys, summed=("Owed", "Withheld"))
        yield Table("Left open", "Left open", ("Series", "Contracts"), list(ending.left_open.items()), keys)


def _tools(history: History, case: str) -> Iterator[Block]:
    for entry, detail in history.resorts:
        for part in (part for part in detail.parts if part.case == case):
            keys, tool, members = keys_of(history, entry), say(f"tool.{entry.kind}"), in_all(part.members)
            yield Heading(marked(history, entry, f"{tool.capitalize()} on {detail.day}"))
            facts: dict[str, Cell] = {
                "Tool": tool,
                "Open before": part.open,
                "Borne by members": members,
                "Borne by the house": part.house,
                "Open afterwards": part.open - members - part.house,
                "Returned, as not needed": total(detail.taking.returned.values()) or None,
            }
            yield Facts("Last resorts", facts | who(history, entry), keys)
            rows: list[Row] = [
                (member, account or None, detail.taking.basis.get(member, {}).get(account, ZERO), amount)
                for member, account, amount in rows_of(part.members)
            ]
            headers = ("Member", "Account", "Its payment or gain", "Bore")
            yield Table("Last resort shares", "Who bore it", headers, rows, keys, summed=("Bore",))
