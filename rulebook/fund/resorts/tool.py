"""What all of the fund's tools share: meeting the open losses in order, the journal entry, and its reversal."""

from collections.abc import Callable
from dataclasses import dataclass, field
from datetime import date
from decimal import Decimal
from typing import Any

from rulebook.approval import Figures, Lines, figures
from rulebook.by_account import ByAccount, among_members, by_member, in_all, joined, rows_of
from rulebook.facts import RuleError, fact
from rulebook.fund import wires
from rulebook.fund.books import Books, accounts
from rulebook.fund.resort_state import LAST_RESORTS, Part
from rulebook.fund.state import Case
from rulebook.house import House
from rulebook.journal import Entry
from rulebook.model import Frozen
from rulebook.money import ZERO, ByMember, Money, added, total
from rulebook.occ.recovery import Rank


class Taking(Frozen):
    """Who gives what, and the working.

    The `members`' amounts are apportioned by the `basis`, such as their gains. `most` is the limit that the tool's own
    terms set, and `percent` the share of the basis that this is. What is `returned` arrived, and was not needed.
    """

    members: ByAccount = {}
    house: Money = ZERO
    basis: ByAccount = {}
    most: Money | None = None
    percent: Decimal | None = None
    returned: ByMember = {}

    @property
    def amount(self) -> Decimal:
        return in_all(self.members) + self.house


class ResortDetail(Frozen):
    """`open` is the total of the open losses before it, and `parts` are in the order in which it met them."""

    day: date
    open: Money
    taking: Taking
    parts: tuple[Part, ...] = ()


@dataclass(frozen=True)
class Taken:
    """A tool's answer. `lines` are for its approver. `day` is the day that it is for, if that is not today."""

    taking: Taking
    lines: Lines = field(default_factory=dict)
    day: date | None = None


@dataclass(frozen=True)
class Tool:
    """`name` is the kind of its journal entries, and ends the kinds of its words in `rulebook.words.resorts`.

    `takes` is given the books, the `instruction` and the total of the open losses, and takes no more than that.
    `repaid_as` is the rank at which a recovery repays what members gave. `undo` puts back whatever state `takes`
    changed. The fund books it in the activity `stage`, and each default records it in the activity `record`. Those two
    names are stored in histories, so they can never change.
    """

    name: str
    instruction: type
    takes: Callable[[Books, Any, Decimal], Taken]
    stage: str
    record: str
    repaid_as: Rank = "withheld"
    undo: Callable[[Books, Entry, Taking], None] = lambda books, entry, taking: None
    is_allowed: Callable[[House], bool] = lambda house: True


def in_order(books: Books) -> ByMember:
    """The open losses, in the order in which each first had something uncovered."""
    losses = books.fund.open_losses

    def first_uncovered(id_: str) -> int:
        for number in books.fund.cases[id_].losses:
            if (entry := books.past.entry(number)) is None:
                raise LookupError(f"the journal lacks entry {number}")
            if "uncovered" in entry.detail["charge"]:
                return number
        raise ArithmeticError(f"no charge left the open loss of {id_} uncovered")

    return {id_: losses[id_] for id_ in sorted(losses, key=first_uncovered)} if len(losses) > 1 else losses


def check_something_is_open(open_: Decimal) -> None:
    if not open_:
        raise RuleError("no-open-loss")


def parts_of(taking: Taking, losses: ByMember) -> tuple[Part, ...]:
    """Each loss's part is apportioned among the members by what is left of each one's amount."""
    left, house, parts = taking.members, taking.house, []
    for case, open_ in losses.items():
        members = among_members(min(open_, in_all(left)), left)
        part = Part(case=case, open=open_, members=members, house=min(open_ - in_all(members), house))
        left, house = joined(left, members, -1), house - part.house
        parts += [part] if part.members or part.house else []
    if left or house:
        raise ArithmeticError("a tool took more than the open losses")
    return tuple(parts)


def use(tool: Tool, books: Books, instruction: Any) -> Figures:
    if not tool.is_allowed(books.fund.house):
        raise RuleError("tool-not-allowed", tool=tool.name)
    losses, entry = in_order(books), books.next_entry
    taken = tool.takes(books, instruction, open_ := total(losses.values()))
    taking, parts, given = taken.taking, parts_of(taken.taking, losses), by_member(taken.taking.members)
    _post(books, tool, taking, parts)
    for part in parts:
        case = counted(books.fund.cases[part.case], tool.repaid_as, part.members)
        books.put_case(case.but(resorts=(*case.resorts, entry)))
    detail = ResortDetail(day=taken.day or books.today, open=open_, taking=taking, parts=parts)
    cases = [part.case for part in parts]
    cause = fact("entry.last-resort", tool=tool.name, cases=cases or None)
    only = cases[0] if len(cases) == 1 else None
    books.book(tool.name, wires.with_reference(cause, getattr(instruction, "reference", "")), only, detail)
    each = {m: {"given": given.get(m), "returned": taking.returned.get(m)} for m in sorted(given | taking.returned)}
    books.tell(tool.name, only, each, cases=cases or None, day=detail.day, entry=entry)
    lines: Lines = {"open-before": open_, **taken.lines}
    lines |= {fact("label.meets", case=part.case): in_all(part.members) + part.house for part in parts}
    lines["open-after"] = open_ - taking.amount
    title = fact(f"title.{tool.name}", amount=taking.amount, returned=total(taking.returned.values()) or None)
    return figures(title, lines, bears=given, returned=taking.returned)


def _post(books: Books, tool: Tool, taking: Taking, parts: tuple[Part, ...]) -> None:
    received = added(by_member(taking.members), taking.returned)
    books.spread(LAST_RESORTS, tool.name, debit="cash", credit=accounts("last-resort", received))
    for part in parts:
        givers = accounts("last-resort", by_member(part.members)) | {"house": part.house}
        books.spread(LAST_RESORTS, fact("move.meets", case=part.case), debit=givers, credit=f"uncovered:{part.case}")
    books.spread(LAST_RESORTS, "not-needed", debit=accounts("last-resort", taking.returned), credit="cash")


def counted(case: Case, rank: Rank, borne: ByAccount, sign: int = 1) -> Case:
    """What members meet becomes their claim, in place of the house's. With `sign=-1` it is the house's again."""
    claims = {rank: joined(getattr(case.claims, rank), borne, sign), "house": case.claims.house - sign * in_all(borne)}
    return case.but(claims=case.claims.but(**claims))


def take_back(books: Books, entry: Entry, id_: str, rank: Rank, borne: ByAccount) -> None:
    """The money has been put back already. It is refused if a recovery has repaid any of it."""
    case = counted(books.fund.cases[id_], rank, borne, -1)
    if any(amount < 0 for _, _, amount in rows_of(getattr(case.claims, rank))):
        raise RuleError("resort-repaid-since", entry=entry.number)
    books.put_case(case)


def undo(tool: Tool, books: Books, entry: Entry) -> None:
    detail = ResortDetail.model_validate(entry.detail)
    for part in detail.parts:
        take_back(books, entry, part.case, tool.repaid_as, part.members)
        case = books.fund.cases[part.case]
        if books.fund.open_loss(case.id) > case.claims.house:
            raise RuleError("resort-repaid-since", entry=entry.number)
        books.put_case(case.but(resorts=tuple(number for number in case.resorts if number != entry.number)))
    tool.undo(books, entry, detail.taking)
