"""What the player should do next, and why it matters. It only suggests: the whole desk stays open."""

from collections.abc import Iterator
from datetime import timedelta

from desk.drills.exercises import guide_to_resorts
from desk.drills.exercises import play as seats
from desk.drills.exercises.briefs import Brief
from desk.drills.exercises.guide_step import Place, Step
from desk.drills.exercises.people import Move, moves
from desk.drills.exercises.play import Play
from desk.drills.exercises.scene import Scene
from rulebook import instructions as i
from rulebook.approval import same_person
from rulebook.closeout import AnswerOffer, PortAccounts, ReturnSurplus
from rulebook.fund.costs import left_in, unmet
from rulebook.fund.porting import portable
from rulebook.fund.state import Case
from rulebook.money import ZERO, total
from rulebook.procedure.auction import AuctionView
from rulebook.procedure.default import Default
from rulebook.words import dollars, listed, spoken

_JUST_AFTER = timedelta(minutes=1)
_SCRIPTED = ("report-default", "record-loss", "record-recovery", "borrow", "repay", "charge-borrowing", "refund")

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
    if any(a.offers.get(member) == "offered" for case in scene.fund.cases.values() for a in case.accounts.values()):
        why = "An account that nobody takes is closed out, and its customers lose their positions."
        yield Step("Accept or decline the accounts that you are offered below.", why)
    for auction in scene.auctions:
        if auction.phase == "bidding" and member in auction.silent:
            why = "A member that wins less than its share is charged before the others, so staying out has a price."
            form: Place = ("/bid", {"default": auction.default, "portfolio": auction.portfolio.id})
            yield Step(f"Bid for {_named(auction)}, before bidding closes.", why, "Open the bid form", form=form)
    for default in scene.defaults:
        if (asked := default.consultation) and not asked.over and scene.now < asked.deadline and member in asked.silent:
            why = "Your own contribution is at stake, so the house must hear you before it decides."
            yield Step(f"Advise the house on the default of {default.member}, in the form below.", why)
    yield from guide_to_resorts.for_a_member(scene, member)
    if (owed := scene.fund.owed(member)) and member in scene.fund.active:
        yield Step(
            f"Pay the {dollars(owed)} that the house has called from you.",
            "A member that misses a call can be suspended in its turn.",
        )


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
        yield from _porting(scene, default.member, brief, ahead)
        yield from _in_default(scene, default, brief)
    yield from guide_to_resorts.for_the_operator(play, scene)
    yield from _afterwards(scene, ahead)


def _approval(scene: Scene, ahead: list[Move]) -> Step:
    why = "Nothing takes effect until a second person approves these exact figures."
    titles = {proposal.id: proposal.title for proposal in scene.proposals}
    for move in ahead:
        if isinstance(approval := move.order.instruction, i.Approve):
            what = f"Let the simulated approver check “{titles[approval.proposal]}”, or take its seat yourself."
            return Step(what, why, "Wait for the approver", until=move.at)
    return Step("The simulated approver was refused. Withdraw the proposal below, or approve it yourself.", why)


def _report(scene: Scene, brief: Brief) -> Step:
    report = brief.report
    what = f"{scene.fund.members[report.member].name or report.member} has failed to pay. Report its default."
    why = "The house guarantees its trades. Until they are closed out, every move of the market is the house's risk."
    if report.accounts:  # the form has no room for them
        return Step(what, why, "Report it, with its accounts", send=(report,))
    form: Place = ("/instruct/report-default", report.model_dump(include={"member", "clause", "margin", "reason"}))
    return Step(what, why, "Open the report", form=form)


def _porting(scene: Scene, member: str, brief: Brief, ahead: list[Move]) -> Iterator[Step]:
    fund, case = scene.fund, scene.fund.cases[member]
    page: Place = ("/accounts", {"default": member})
    free = portable(case)
    for offer in brief.offers:
        ids = tuple(id_ for id_ in offer.accounts if id_ in free and not case.accounts[id_].offers)
        if ids and (receivers := tuple(each for each in offer.members if each in fund.active)):
            what = f"{member} is suspended. Offer its clients' accounts to {' and '.join(receivers)}."
            why = "Its clients did not default, so their money never pays for its loss. Moving them is called porting."
            yield Step(what, why, "Offer the accounts", page, send=(offer.but(accounts=ids, members=receivers),))
    for move in ahead:
        if isinstance(answer := move.order.instruction, AnswerOffer) and answer.default == member:
            what = "Wait for the receivers' answers, or take one's seat and answer yourself."
            why = "A receiver sees the positions and the collateral first, and is free to decline."
            yield Step(what, why, "Wait for the answers", page, until=move.at)
    for receiver in fund.active if free else ():
        if ids := tuple(id_ for id_ in free if case.accounts[id_].offers.get(receiver) == "accepted"):
            why = "Each account moves whole, with its collateral, so its clients keep their positions."
            port = PortAccounts(default=member, member=receiver, accounts=ids)
            yield Step(f"{receiver} accepts. Port the accounts to it.", why, "Propose the porting", page, send=(port,))
    settled = (a for a in case.accounts.values() if a.restricted and not a.receivers and not unmet(fund, member, a))
    if case.losses and (ids := tuple(each.id for each in settled if each.bookings and left_in(fund, member, each.id))):
        back = ReturnSurplus(default=member, accounts=ids, to="The clients' trustee")
        why = "What is left of clients' collateral is theirs, however large the firm's loss."
        yield Step(f"Return the surplus of {listed(ids)}.", why, "Propose its return", page, send=(back,))


def _in_default(scene: Scene, default: Default, brief: Brief) -> Iterator[Step]:
    member = default.member
    page: Place = ("/default", {"id": member})
    if (asked := default.consultation) and not asked.over:
        if asked.silent and scene.now < asked.deadline:
            what = f"Hear the committee on the default of {member}. It has until {spoken(asked.deadline)}."
            why = "The members whose money is at stake advise on how to close out. A silent one blocks nothing."
            yield Step(what, why, "Wait for the advice", page, until=asked.deadline)
        elif asked.unanswered:
            answer = i.AnswerAdvice(default=member, numbers=tuple(asked.unanswered), accept=True)
            why = "The committee only advises, but the house must answer each recommendation on the record."
            yield Step("Answer the committee's advice.", why, "Accept all of it", page, send=(answer,))
        else:
            yield _decision(scene.fund.cases[member], brief, bool(asked.seats), page)
    if default.to_decide:
        why = "A cancelled auction sold nothing, so the house still holds those positions."
        yield Step(f"Decide what follows the cancelled {listed(default.to_decide)}.", why, "Decide", page, form=page)
    for auction in scene.auctions:
        if auction.default == member and auction.phase in ("bidding", "decision"):
            yield _in_auction(auction, brief)
    if default.phase == "loss":
        why = (
            "The loss is what the auctions and any hedges cost, which Backstop knows, plus any cost that you enter. It "
            "is met in a fixed order, called the waterfall: the defaulter's money first, and then the house's and the "
            "members'."
        )
        if (known := brief.cost_known_at) and scene.fund.day_of(known) > scene.fund.day_of(scene.now):
            yield Step(f"The close-out of {member} takes until {spoken(known)}.", why, "Wait for it", until=known)
        else:
            rest = f"All that {member} held is sold."
            if brief.cost:
                rest = f"Apart from any auction, the house's traders spent {dollars(brief.cost)} to close out {member}."
            account = brief.cost_account if brief.cost_account in scene.fund.cases[member].accounts else None
            form: Place = ("/instruct/record-loss", {"default": member, "amount": brief.cost, "account": account})
            yield Step(f"{rest} Record the loss.", why, "Open the loss form", form=form)


def _decision(case: Case, brief: Brief, has_bidders: bool, page: Place) -> Step:
    # The player may have reported the default by hand, with other accounts or with none.
    offered = [each if each.account in case.accounts else each.but(account=None) for each in brief.portfolios]
    unwanted = (case.accounts.get(id_) for offer in brief.offers for id_ in offer.accounts)
    offered += [
        i.Portfolio(id=each.id, nav=each.nav, positions=each.positions, account=each.id)
        for each in unwanted
        if each and each.nav and not (each.ported_to or each.receivers)
    ]
    decision = i.DecideAuction(default=case.id, portfolios=tuple(offered) if has_bidders else ())
    if not decision.portfolios:
        why = "There is nothing that the members could bid for, so the house closes out in the market."
        return Step("Decide to hold no auction.", why, "Hold no auction", page, send=(decision,))
    value = total(portfolio.nav for portfolio in offered)
    what = f"Put {case.id}'s positions up for auction, as {listed([portfolio.id for portfolio in offered])}."
    why = f"At their latest prices they are worth {dollars(value)}, which is their net asset value (NAV). "
    if value < 0:
        why += "They owe more than they hold, so the price will be negative: the house pays the winners to take them. "
    why += "Each member that clears over-the-counter (OTC) trades must bid for its share, or be charged first."
    return Step(what, why, "Open the bidding", page, send=(decision,), files=brief.files)


def _named(auction: AuctionView) -> str:
    """Two defaulters' portfolios can have one id."""
    return f"{auction.default}'s portfolio {auction.portfolio.id}"


def _in_auction(auction: AuctionView, brief: Brief) -> Step:
    held, id_ = auction.round, auction.portfolio.id
    page: Place = ("/auction", {"default": auction.default, "portfolio": id_})
    if auction.phase == "bidding":
        what = f"Bids for {_named(auction)} close on {spoken(held.closes_at)}. Wait, or take a member's seat and bid."
        why = "Bids are sealed until the close, even from you, so that nobody can trade on them."
        return Step(what, why, "Wait for the close", page, until=held.closes_at)
    what = f"Bidding for {_named(auction)} has closed. Read the bids, and propose the outcome."
    if (chosen := brief.rounds.get(id_, ())[held.number - 1 : held.number]) and chosen[0] is not None:
        what += f" The scenario chooses a second auction at {dollars(chosen[0])}."
    why = "All winners get the one price that sells it all. If an outlier sets it, a second auction may cost less."
    if held.nav < 0:
        why += " A negative price is what the house pays them to take over what the positions owe."
    return Step(what, why, "See the bids", page, form=page)


def _afterwards(scene: Scene, ahead: list[Move]) -> Iterator[Step]:
    fund = scene.fund
    active = fund.active
    unpaid = [(call, total(owed for member, owed in call.owed.items() if member in active)) for call in fund.calls]
    in_all = total(owed for _, owed in unpaid)
    for call, owed in unpaid:
        if owed and not call.missed:
            what = f"Members must pay {dollars(owed)} by {spoken(call.due)}"
            what += f", for the loss of {call.case}." if call.case else f", for {call.why}."
            if in_all != owed:
                what += f" With the other calls, they owe {dollars(in_all)} in all."
            why = (
                "A call asks each member to put back what was charged to its part of the fund. The fund must be whole "
                "again before the next default, and a member that cannot pay may be that one."
            )
            yield Step(what, why, "Wait for the payments", until=call.due + _JUST_AFTER)
    late = [move for move in ahead if isinstance(move.order.instruction, i.RecordPayment)]
    missed = sorted({member for call in fund.calls if call.missed for member in call.owed if member in fund.active})
    if period := fund.period:
        what = f"Let the cooling-off period run to the end of {period.last_day}."
        why = "Until then each member's calls are capped, whoever else defaults, and it may give notice to leave."
        if period.ends_at > scene.now:
            what = f"{listed(missed)} is paying late. {what}" if missed else what
            yield Step(what, why, "Wait for the period's end", until=period.ends_at)
    elif missed and late:
        why = "Suspending a member is always a person's decision, so Backstop only flags the debt."
        yield Step(f"{listed(missed)} is late with a call.", why, "Wait for the payment", until=late[0].at)
    scripted = [move.at for move in ahead if move.order.instruction.kind in _SCRIPTED]
    if scripted and not (period and period.ends_at <= scripted[0]):
        why = "A simulated colleague records the scenario's later events. The clock stops for you at a new default."
        yield Step(f"The scenario goes on, on {spoken(scripted[0])}.", why, "Wait for it", until=scripted[0])
