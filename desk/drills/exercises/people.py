"""What the simulated people will do next, and when. It follows from the scene and the seed alone."""

from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass
from datetime import datetime, timedelta
from typing import Any

from desk.drills.engine import Order
from desk.drills.exercises import bidders
from desk.drills.exercises.scene import SIMULATED, Scene, dice, round_of
from records.exercises import Event
from rulebook import instructions as i
from rulebook.approval import same_person
from rulebook.closeout import AnswerOffer
from rulebook.last_resorts import OfferPayment, Volunteer
from rulebook.messages import Instruction, case_of
from rulebook.model import digest
from rulebook.money import rounded, total
from rulebook.occ.committee import Topic
from rulebook.procedure.auction import AuctionView
from rulebook.settling import RecordSettlement
from rulebook.upkeep import PayMarginCall

APPROVER, COLLEAGUE, CLOCK = (f"{SIMULATED}{role}" for role in ("approver", "colleague", "clock"))
_EARLY, _LATE = timedelta(hours=1), timedelta(hours=2)
_TO_ANSWER = timedelta(minutes=20)
_PROMPTLY = timedelta(seconds=10)
"""Where the clock runs, real people are waiting."""
_ADVICE: tuple[tuple[Topic, str], ...] = (
    ("auction", "Auction it today. The market can take it."),
    ("auction", "Hold an auction. Closing out on the screen would move the market."),
    ("auction", "Be quick. Every hour that the house holds these puts is an hour of our money at risk."),
    ("auction", "We have room for this risk, and mean to bid."),
    ("portfolios", "Offer the firm's book whole. Its legs offset each other."),
    ("portfolios", "Keep any customers' positions apart from the firm's."),
    ("portfolios", "Do not cut it by expiry. The pieces would be riskier than the whole."),
    ("hedge", "A hedge is not worth its cost, with the auction only hours away."),
    ("hedge", "Do not hedge on the screen. It would show the market what is coming."),
)


@dataclass(frozen=True)
class Move:
    """People act in a few waves, because each different time costs a move of the clock."""

    at: datetime
    order: Order


def moves(scene: Scene) -> list[Move]:
    """Those not yet made, earliest first."""
    if scene.fund.retired_at:
        return []
    found = (
        move
        for cast in (_script, _approver, _receivers, _seats, _bidders, _winners, _payers, _givers)
        for move in cast(scene)
    )
    return sorted((move for move in found if move.order.key not in scene.answered), key=lambda move: move.at)


def key_of(event: Event) -> str:
    return _key("script", event.number)


def _key(*about: object) -> str:
    """The same act always has the same key, so two workers, or one that restarts, cannot do it twice."""
    return f"simulated-{digest(about)[:24]}"


def _move(at: datetime, instruction: Instruction, by: str, *about: object) -> Move:
    return Move(at, Order(instruction, by, _key(instruction.kind, *about)))


def _script(scene: Scene) -> Iterator[Move]:
    for event in scene.events:
        if event.instruction and _is_ripe(scene, event.instruction):
            yield Move(event.at, Order(event.instruction, COLLEAGUE, key_of(event)))


def _is_ripe(scene: Scene, instruction: Instruction) -> bool:
    """The players may be behind the script. A further loss must not be taken for the first."""
    case = scene.fund.cases.get(case_of(instruction) or "")
    if isinstance(instruction, i.RecordLoss | i.RecordRecovery):
        return bool(case and case.losses) and not scene.fund.proposals
    needs_suspension = case_of(instruction) and not isinstance(instruction, i.ReportDefault)
    return not needs_suspension or bool(case and case.stage != "reported")


def _approver(scene: Scene) -> Iterator[Move]:
    for proposal in scene.proposals if scene.exercise.simulated_approver else ():
        if not same_person(proposal.by, APPROVER):
            minutes = dice(scene.exercise.seed, "approval", proposal.instruction.kind).randint(3, 9)
            wait = timedelta(minutes=minutes) if scene.fund.clock.stands_still else _PROMPTLY
            approval = i.Approve(proposal=proposal.id, figures=proposal.fingerprint)
            yield _move(proposal.at + wait, approval, APPROVER, proposal.id, proposal.fingerprint)


def _receivers(scene: Scene) -> Iterator[Move]:
    """Of the simulated members that an account is offered to, one accepts it."""
    offers = [r for r in scene.receipts if (r.kind, r.status) == ("offer-accounts", "accepted")]
    for case in scene.fund.cases.values():
        answers = defaultdict[tuple[str, bool], list[str]](list)
        for account in case.accounts.values():
            asked = list(filter(scene.simulates, account.receivers))
            keenest = min(asked, key=lambda m: dice(scene.exercise.seed, "porting", m).random(), default=None)
            for member in asked:
                if account.offers[member] == "offered":
                    answers[member, member == keenest].append(account.id)
        for (member, accept), ids in answers.items():
            made = [r for r in offers if r.case == case.id and member in r.instruction["members"]]
            answer = AnswerOffer(default=case.id, member=member, accounts=tuple(ids), accept=accept)
            yield _move(made[-1].at + _TO_ANSWER, answer, SIMULATED + member, case.id, member, len(made), ids)


def _seats(scene: Scene) -> Iterator[Move]:
    seed = scene.exercise.seed
    for default in scene.defaults:
        if not (asked := default.consultation) or asked.over or scene.now >= asked.deadline:
            continue
        opened, kinds = default.phases["consultation"], bidders.tempers(seed, filter(scene.simulates, asked.seats))
        for seat in asked.silent:
            if kinds.get(seat, "absent") != "absent":
                roll = dice(seed, "advice", default.member, seat)
                topic, text = _ADVICE[(seed + asked.seats.index(seat)) % len(_ADVICE)]
                advice = i.Advise(default=default.member, member=seat, topic=topic, text=f"(Simulated) {text}")
                at = opened + (asked.deadline - opened) * roll.randint(1, 2) / 4
                yield _move(at, advice, SIMULATED + seat, default.member, default.attempt, seat)


def _bidders(scene: Scene) -> Iterator[Move]:
    for auction in scene.auctions:
        if auction.phase == "bidding" and scene.now < auction.round.closes_at:
            yield from _submissions(scene, auction)


def _submissions(scene: Scene, auction: AuctionView) -> Iterator[Move]:
    held, seed, rules = auction.round, scene.exercise.seed, scene.fund.rules.auction
    default, portfolio, number = place = auction.default, auction.portfolio.id, held.number
    simulated = set(filter(scene.simulates, auction.participants)) - set(held.barred)
    given = [each.bids for each in scene.exercise.given_bids if (each.default, each.portfolio, each.round) == place]
    made = (
        given[0] if given else {m: b[: rules.most_bids] for m, b in bidders.book(seed, held, simulated, rules).items()}
    )
    # A person in a member's seat has the last word, even if that word was to withdraw.
    accepted = (r for r in scene.receipts if (r.kind, r.status) == ("submit-bids", "accepted"))
    spoken_for = {receipt.member for receipt in accepted if round_of(receipt) == place}
    for member in sorted(simulated.intersection(made) - spoken_for):
        bids = i.SubmitBids(default=default, portfolio=portfolio, round=number, member=member, bids=made[member])
        at = held.opens_at + (held.closes_at - held.opens_at) * dice(seed, "haste", member).randint(1, 2) / 3
        yield _move(at, bids, SIMULATED + member, *place, member)


def _winners(scene: Scene) -> Iterator[Move]:
    """Simulated winners settle as the calls are paid. The operators must record any other winner themselves."""
    for case in scene.fund.cases.values():
        for award in case.awards:
            which: dict[str, Any] = {"default": case.id, "portfolio": award.portfolio, "round": award.round}
            simulated = list(filter(scene.simulates, award.awaited))
            for member in [None] if simulated and simulated == award.awaited else simulated:
                settled = RecordSettlement(member=member, everyone=member is None, **which)
                yield _move(award.due - _EARLY, settled, COLLEAGUE, which, member)


def _givers(scene: Scene) -> Iterator[Move]:
    """About half of the members offer a payment, in proportion to their size. An offer that a person made stands."""
    fund, members = scene.fund, list(filter(scene.simulates, scene.fund.active))
    if (invited := fund.resorts.invitation) and not invited.over:
        open_, size = total(fund.open_losses.values()), total(each.required for each in fund.active.values())
        since = max(
            (r.at for r in scene.receipts if (r.kind, r.status) == ("invite-offers", "accepted")), default=scene.now
        )
        spoken_for = {r.member for r in scene.receipts if r.kind == "offer-payment" and r.at >= since}
        for member in (member for member in members if member not in spoken_for and size):
            part = dice(scene.exercise.seed, "offer", member).randint(-90, 90)
            if (amount := rounded(round(open_ * fund.members[member].required / size * part / 100, -3))) > 0:
                offer = OfferPayment(member=member, amount=amount)
                yield _move(since + (invited.until - since) / 2, offer, SIMULATED + member, member, since)
    for default, announced in fund.resorts.announcements.items():
        for member in members if not announced.over else ():
            if (contracts := scene.exercise.volunteers.get(member)) and member not in announced.volunteers:
                given = Volunteer(default=default, member=member, contracts=contracts)
                yield _move(announced.until - _EARLY, given, SIMULATED + member, member, announced.until)


def _payers(scene: Scene) -> Iterator[Move]:
    fund = scene.fund

    def pays(member: str, due: datetime) -> bool:
        return scene.simulates(member) and not scene.is_kept_from_paying(member, due)

    for call in fund.calls:
        payers = [member for member in call.owed if pays(member, call.due)]
        late = min(payers, key=lambda m: dice(scene.exercise.seed, "late", m).random(), default=None)
        for member in payers:
            payment = i.RecordPayment(member=member, amount=call.owed[member], reference=f"simulated-{call.number}")
            at = call.due + _LATE if member == late and call.case else call.due - _EARLY
            # A payment meets the earliest call first, so this call may still be owed after it. What the member has
            # paid in all tells the next payment from this one.
            yield _move(at, payment, SIMULATED + member, call.number, member, fund.members[member].paid)
    for demand in fund.margin_calls:
        if demand.standing == "open" and pays(demand.member, demand.due):
            paid = PayMarginCall(call=demand.number, amount=demand.unpaid)
            yield _move(demand.due - _EARLY / 6, paid, SIMULATED + demand.member, demand.number, demand.unpaid)
