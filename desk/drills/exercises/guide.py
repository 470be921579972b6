"""What the player should do next, and why it matters. It only suggests: the whole desk stays open."""

from collections.abc import Iterator
from dataclasses import dataclass
from datetime import datetime, timedelta

from desk.drills.exercises import play as seats
from desk.drills.exercises.briefs import Brief
from desk.drills.exercises.people import APPROVER, Move, moves
from desk.drills.exercises.play import Play
from desk.drills.exercises.scene import Scene
from rulebook import instructions as i
from rulebook.approval import same_person
from rulebook.messages import Instruction
from rulebook.model import digest
from rulebook.money import ZERO, total
from rulebook.procedure.auction import AuctionView
from rulebook.procedure.default import Default
from rulebook.words import dollars, listed, spoken

_JUST_AFTER = timedelta(minutes=1)
_SCRIPTED = ("report-default", "record-loss", "record-recovery")
Place = tuple[str, dict[str, object]]
"""A page, as its path under the fund's and its query."""


@dataclass(frozen=True)
class Step:
    """`page` is where to be meanwhile. Its button opens a `form`, waits `until` a time, or sends something."""

    what: str
    why: str
    button: str = ""
    page: Place = ("", {})
    form: Place | None = None
    until: datetime | None = None
    send: tuple[Instruction, ...] = ()
    files: tuple[bytes, ...] = ()
    seat: str | None = None

    @property
    def id(self) -> str:
        """A button that was drawn for another step does nothing, so a double click cannot take two."""
        return digest([self.what, self.until, self.send])[:16]


END = Step(
    "The default is over. Read what it cost, and have it audited.",
    "The board and the regulator will ask who bore the loss, and for proof of every figure.",
    "See how it ended",
    page=("/play/end", {}),
    form=("/play/end", {}),
)


def next_step(play: Play, scene: Scene, seat: str) -> Step:
    if scene.fund.retired_at:
        return Step("This drill is retired.", "Its records stay, and Start again opens a fresh one.")
    if seat == seats.OPERATOR:
        # Whatever needs the player comes before any wait, and no wait may run past another.
        steps = list(_for_the_operator(play, scene))
        return min(steps, key=lambda step: (step.until is not None, step.until or scene.now), default=END)
    if seat == seats.AUDITOR:
        why = "An auditor sees everything but sealed bids, changes nothing, and can recompute it all with no server."
        page: Place = ("/play/end", {})
        return Step("Read the journal and the receipts, or run the audit.", why, "Run the audit", form=page)
    own = _for_the_approver(scene) if seat == seats.APPROVER else _for_a_member(scene, seat.removeprefix(seats.MEMBER))
    why = "A member sees only its own affairs: its notices, its calls, and why it was charged."
    if seat == seats.APPROVER:
        why = "Every suspension, sale and charge is proposed by one person and approved by another."
    return next(own, Step("Nothing awaits this seat now.", why, "Return to the operator's seat", seat=seats.OPERATOR))


def _for_the_approver(scene: Scene) -> Iterator[Step]:
    if any(not same_person(proposal.by, f"Player ({seats.APPROVER})") for proposal in scene.proposals):
        why = "You approve these exact figures. If they change before you do, your approval is refused."
        yield Step("Check the figures below, and approve or reject them.", why)


def _for_a_member(scene: Scene, member: str) -> Iterator[Step]:
    for auction in scene.auctions:
        if auction.phase == "bidding" and member in auction.participants and member not in auction.bidders:
            why = "A member that wins less than its share is charged before the others, so staying out has a price."
            form: Place = ("/bid", {"default": auction.default, "portfolio": auction.portfolio.id})
            yield Step(f"Bid for {auction.portfolio.id}, before bidding closes.", why, "Open the bid form", form=form)
    for default in scene.defaults:
        if (asked := default.consultation) and not asked.over and scene.now < asked.deadline and member in asked.silent:
            why = "Your own contribution is at stake, so the house must hear you before it decides."
            yield Step(f"Advise the house on the default of {default.member}, in the form below.", why)
    if (owed := scene.fund.owed(member)) and member in scene.fund.active:
        yield Step(f"Pay your call of {dollars(owed)}.", "A member that misses a call can be suspended in its turn.")


def _for_the_operator(play: Play, scene: Scene) -> Iterator[Step]:
    ahead = moves(scene)
    if scene.proposals:
        yield _approval(scene, ahead)
        return
    if not scene.defaults and (first := play.brief(play.premise.first)):
        yield _report(scene, first)
        return
    for default in scene.defaults:
        brief = play.brief(default.member) or Brief(i.ReportDefault(member=default.member), (), ZERO)
        yield from _in_default(scene, default, brief)
    yield from _afterwards(scene, ahead)


def _approval(scene: Scene, ahead: list[Move]) -> Step:
    why = "Nothing takes effect until a second person approves these exact figures."
    if due := [move.at for move in ahead if move.order.by == APPROVER]:
        what = "Let the simulated approver check it, or take the approver's seat yourself."
        return Step(what, why, "Wait for the approver", until=due[0])
    return Step("The simulated approver was refused. Withdraw the proposal below, or approve it yourself.", why)


def _report(scene: Scene, brief: Brief) -> Step:
    report = brief.report
    name = scene.fund.members[report.member].name or report.member
    return Step(
        f"{name} has failed to pay. Report its default.",
        "The house guarantees its trades, so until it is suspended and closed out, every move of the market is yours.",
        "Open the report",
        form=("/instruct/report-default", report.model_dump(include={"member", "clause", "margin", "reason"})),
    )


def _in_default(scene: Scene, default: Default, brief: Brief) -> Iterator[Step]:
    member = default.member
    page: Place = ("/default", {"id": member})
    if (asked := default.consultation) and not asked.over:
        if asked.silent and scene.now < asked.deadline:
            what = f"{member} is suspended. Hear the committee, which has until {spoken(asked.deadline)}."
            why = "The members whose money is at stake advise on how to close out. A silent one blocks nothing."
            yield Step(what, why, "Wait for the advice", page, until=asked.deadline)
        elif asked.unanswered:
            answer = i.AnswerAdvice(default=member, numbers=tuple(asked.unanswered), accept=True)
            why = "The committee only advises, but the house must answer each recommendation on the record."
            yield Step("Answer the committee's advice.", why, "Accept all of it", page, send=(answer,))
        else:
            yield _decision(member, brief, bool(asked.seats), page)
    for auction in scene.auctions:
        if auction.default == member and auction.phase in ("bidding", "decision"):
            yield _in_auction(auction, brief)
    if default.phase == "loss":
        why = (
            "The loss now runs down the waterfall: the defaulter's money first, and then the house's and the members'."
        )
        if (known := brief.cost_known_at) and scene.fund.day_of(known) > scene.fund.day_of(scene.now):
            yield Step(f"The close-out of {member} takes until {spoken(known)}.", why, "Wait for it", until=known)
        else:
            rest = f"Closing out the rest of {member} cost {dollars(brief.cost)}." if brief.cost else "It is all sold."
            form: Place = ("/instruct/record-loss", {"default": member, "amount": brief.cost})
            yield Step(f"{rest} Record the loss.", why, "Open the loss form", form=form)


def _decision(member: str, brief: Brief, has_bidders: bool, page: Place) -> Step:
    if not (brief.portfolios and has_bidders):
        why = "There is nothing that the members could bid for, so the house closes out in the market."
        return Step("Decide to hold no auction.", why, "Hold no auction", page, send=(i.DecideAuction(default=member),))
    value = dollars(total(portfolio.nav for portfolio in brief.portfolios))
    return Step(
        f"Put {listed([portfolio.id for portfolio in brief.portfolios])} up for auction, at a value (NAV) of {value}.",
        "The house must be rid of the defaulter's risk. Each OTC member must bid for its share, or be charged first.",
        "Open the bidding",
        page,
        send=(i.DecideAuction(default=member, portfolios=brief.portfolios),),
        files=brief.files,
    )


def _in_auction(auction: AuctionView, brief: Brief) -> Step:
    held, id_ = auction.round, auction.portfolio.id
    page: Place = ("/auction", {"default": auction.default, "portfolio": id_})
    if auction.phase == "bidding":
        what = f"Bids for {id_} close on {spoken(held.closes_at)}. Wait, or take a member's seat and bid."
        why = "Bids are sealed until the close, even from you, so that nobody can trade on them."
        return Step(what, why, "Wait for the close", page, until=held.closes_at)
    what = f"Bidding for {id_} has closed. Read the bids, and propose the outcome."
    if (chosen := brief.rounds.get(id_, ())[held.number - 1 : held.number]) and chosen[0] is not None:
        what += f" The scenario chooses a second auction at {dollars(chosen[0])}."
    why = "All winners get the one price that sells it all. If an outlier sets it, a second auction may cost less."
    return Step(what, why, "See the bids", page, form=page)


def _afterwards(scene: Scene, ahead: list[Move]) -> Iterator[Step]:
    fund = scene.fund
    for call in fund.calls:
        if not call.missed and any(member in fund.active for member in call.owed):
            what = f"Members must pay {dollars(total(call.owed.values()))} by {spoken(call.due)}."
            why = "The fund must be whole again before the next default, and a member that cannot pay may be that one."
            yield Step(what, why, "Wait for the payments", until=call.due + _JUST_AFTER)
    late = [move for move in ahead if isinstance(move.order.instruction, i.RecordPayment)]
    missed = sorted({member for call in fund.calls if call.missed for member in call.owed if member in fund.active})
    if period := fund.period:
        what = f"Let the cooling-off period run to the end of {period.last_day}."
        why = "Until then each member's calls are capped, whoever else defaults, and it may give notice to leave."
        if period.ends_at > scene.now:
            what = f"{listed(missed)} is late, and says that the money is on its way. {what}" if missed else what
            yield Step(what, why, "Wait for the period's end", until=period.ends_at)
    elif missed and late:
        why = "Suspending a member is always a person's decision, so Backstop only flags the debt."
        yield Step(f"{listed(missed)} is late with a call.", why, "Wait for the payment", until=late[0].at)
    scripted = [move.at for move in ahead if move.order.instruction.kind in _SCRIPTED]
    if scripted and not (period and period.ends_at <= scripted[0]):
        why = "A simulated colleague records the scenario's later events. The clock stops for you at a new default."
        yield Step(f"The scenario goes on, on {spoken(scripted[0])}.", why, "Wait for it", until=scripted[0])
