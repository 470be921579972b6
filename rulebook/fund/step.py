"""Opening a fund, and obeying one instruction."""

from collections import Counter
from datetime import datetime
from typing import Annotated, Self

from pydantic import Field, model_validator

from rulebook.clock import Clock
from rulebook.editions import Rules
from rulebook.facts import RuleError, fact
from rulebook.fund import almanac, controls, own_funds, proposals
from rulebook.fund.books import Books, accounts
from rulebook.fund.deadlines import advance
from rulebook.fund.handlers import carry_out
from rulebook.fund.signers import appoint, check_keys
from rulebook.fund.state import Founder, Fund, FundId, Member
from rulebook.house import unless
from rulebook.instructions import Approve, MoveClock, Proposable, Reject, Retire
from rulebook.messages import Message, Receipt, receipt
from rulebook.model import Frozen, Id, Instant, Key, Text, digest
from rulebook.money import Amount, Money
from rulebook.past import Past
from rulebook.signers import Signer
from rulebook.upkeep import MOST_MEMBERS, PayMarginCall


class Opening(Frozen):
    """With `drill_at` the fund is a drill that starts then. A `scripted` drill's clock stands still between moves.

    A drill that copies another fund gives the `balances` that are not the required contributions, and the Rule 1004
    `adjustments`. A fund with `signers` takes only signed instructions.
    """

    id: FundId
    title: Text = ""
    by: Key
    members: Annotated[tuple[Founder, ...], Field(min_length=1, max_length=MOST_MEMBERS)]
    rules: Rules = Rules()
    drill_at: Instant | None = None
    scripted: bool = False
    balances: dict[Id, Amount] = unless({})
    adjustments: dict[Id, Money] = unless({})
    signers: tuple[Signer, ...] = unless(())

    @model_validator(mode="after")
    def _signers_are_enough(self) -> Self:
        if self.signers:
            check_keys(self.signers)
        return self

    @model_validator(mode="after")
    def _ids_are_unique(self) -> Self:
        if repeated := [id_ for id_, count in Counter(member.id for member in self.members).items() if count > 1]:
            raise ValueError(f"member {repeated[0]} is listed more than once")
        return self

    @model_validator(mode="after")
    def _only_a_drill_is_a_copy(self) -> Self:
        copied = {*self.balances, *self.adjustments}
        if copied and (self.drill_at is None or not copied <= {member.id for member in self.members}):
            raise ValueError("only a drill opens with balances or adjustments, and only for its own members")
        return self

    @property
    def fingerprint(self) -> str:
        members = sorted((member.model_dump(exclude_defaults=True) for member in self.members), key=lambda m: m["id"])
        return digest([members, self.model_dump(exclude={"members", "by"}, exclude_defaults=True)])[:16]


class OpeningDetail(Frozen):
    opening: str


def open_fund(opening: Opening, real: datetime) -> Books:
    clock = Clock(shows=opening.drill_at, since=real if opening.drill_at and not opening.scripted else None)
    founders = sorted(opening.members, key=lambda founder: founder.id)
    members = {
        f.id: Member(name=f.name, required=f.required, otc_risk_margin=f.otc_risk_margin, otc=f.otc, lei=f.lei)
        for f in founders
    }
    members |= {id_: members[id_].but(adjustment=amount) for id_, amount in opening.adjustments.items()}
    now = clock.read(real)
    fund = Fund(id=opening.id, title=opening.title, rules=opening.rules, clock=clock, now=now, members=members)
    books = Books(fund, "opening", opening.by, Past())
    deposits = accounts("deposit", {founder.id: founder.required for founder in founders} | opening.balances)
    books.spread("Rule 1002", "contributions", debit="cash", credit=deposits)
    if fund.house.own_funds:
        own_funds.commit(books, fund.house.own_funds)
    books.book("opening", fact("entry.opening", fund=fund.id), detail=OpeningDetail(opening=opening.fingerprint))
    if opening.signers:
        appoint(books, opening.signers, real)
    return books


def obey(books: Books, message: Message, arrived: datetime) -> Receipt:
    match instruction := message.instruction:
        case MoveClock():
            _move_clock(books, instruction.to, arrived)
            return receipt(message, books.now, "accepted", fact("clock-moved", to=books.now))
        case Retire():
            _retire(books, instruction)
            return receipt(message, books.now, "accepted", fact("drill-retired", fund=books.fund.id))
        case Approve():
            answer = proposals.approve(books, instruction).receipt(message, books.now)
        case Reject():
            answer = proposals.reject(books, instruction).receipt(message, books.now)
        case _ if isinstance(instruction, Proposable) or controls.needs_second_person(books.fund, instruction):
            answer = proposals.propose(books, instruction).receipt(message, books.now)
        case _:
            answer = receipt(message, books.now, "accepted", carry_out(books, instruction).title)
    approved = [record.proposal.instruction for record in books.proposals if record.status == "approved"]
    for done in approved if answer.proposal else [instruction]:
        if isinstance(done, PayMarginCall):
            proposals.withdraw_if_paid_in_time(books, done)
    return answer.but(cautions=tuple(books.warnings), entry=books.entries[-1].number if books.entries else None)


def _move_clock(books: Books, to: datetime, real: datetime) -> None:
    if not books.fund.clock.is_drill:
        raise RuleError("fund-is-live", fund=books.fund.id)
    if to < books.now:
        raise RuleError("clock-runs-forward", now=books.now)
    almanac.record(books, to)
    advance(books, to)
    books.change(clock=books.fund.clock.moved(to, real))


def _retire(books: Books, instruction: Retire) -> None:
    if not books.fund.clock.is_drill:
        raise RuleError("live-fund-stays", fund=books.fund.id)
    unfinished = [case.id for case in books.fund.cases.values() if case.clause and not case.losses]
    if unfinished and not instruction.abandon:
        raise RuleError("drill-not-finished", members=unfinished)
    books.change(retired_at=books.now)
