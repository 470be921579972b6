"""The guide's steps once the waterfall is spent: match the book, ask for offers, haircut gains, and pay the rest."""

from collections.abc import Iterator
from datetime import timedelta

from desk.drills.exercises.briefs import Unsaleable
from desk.drills.exercises.guide_step import Place, Step
from desk.drills.exercises.play import Play
from desk.drills.exercises.scene import Scene
from desk.errors import InputError
from desk.files import ReadOptions, Upload
from desk.queries.tear_up_drafts import Draft
from rulebook import last_resorts as r
from rulebook.instructions import Act
from rulebook.money import total
from rulebook.words import dollars, spoken

PAGE: Place = ("/last-resorts", {})
_TO_ANSWER = timedelta(hours=2)


def for_the_operator(play: Play, scene: Scene) -> Iterator[Step]:
    """A book that is still open can lose more, so it is matched before the loss is shared."""
    for case in scene.fund.cases.values():
        brief = play.premise.briefs.get(case.id)
        if case.losses and brief and brief.unsaleable and (step := _tear_up(play, scene, case.id, brief.unsaleable)):
            yield step
            return
    if scene.fund.open_losses:
        yield _voluntary(scene) or _haircut(play, scene) or _house(scene)


def for_a_member(scene: Scene, member: str) -> Iterator[Step]:
    resorts = scene.fund.resorts
    if member not in scene.fund.active:
        return
    if any(not each.over and member not in each.volunteers for each in resorts.announcements.values()):
        yield Step("Say below which contracts you volunteer.", "Volunteers choose which of their contracts end.")
    if (invited := resorts.invitation) and not invited.over and member not in invited.offers:
        yield Step("You may offer a payment below.", "Nobody has to, but a recovery repays voluntary payments first.")


def _tear_up(play: Play, scene: Scene, member: str, book: Unsaleable) -> Step | None:
    try:
        draft = Draft(play.records, scene.fund, member, book.account, ReadOptions())
    except InputError:  # it is torn up, or the player has sold it
        return None
    if (announced := scene.fund.resorts.announcements.get(member)) is None:
        what = f"Nobody will buy the account {book.account} of {member}. Announce that it will be torn up."
        why = "A tear-up ends its contracts against other members' opposite ones, so that it can lose no more."
        return Step(what, why, "Announce the tear-up", PAGE, send=(draft.announcement(scene.now + _TO_ANSWER),))
    if not announced.over:
        what = f"Members can volunteer contracts until {spoken(announced.until)}. Wait, or take a member's seat."
        why = "Volunteers come first. The rest is taken from every holder in proportion."
        return Step(what, why, "Wait for the volunteers", PAGE, until=announced.until)
    proposal = draft.proposal(Upload("holdings.csv", book.holdings))
    why = "The holders are owed the contracts' value. The fund is spent, so that money is withheld from them."
    page = _showing(play, "tear_up", proposal)
    return Step("See below who would bear the tear-up.", why, "Propose the tear-up", page, send=(proposal,))


def _voluntary(scene: Scene) -> Step | None:
    resorts, open_ = scene.fund.resorts, dollars(total(scene.fund.open_losses.values()))
    if (invitation := resorts.invitation) and not invitation.over:
        what = f"Offers close on {spoken(invitation.until)}. Wait, or take a member's seat and make one."
        why = "Each member sees only its own offer."
        return Step(what, why, "Wait for the offers", PAGE, until=invitation.until)
    if invitation:
        what = f"Members have offered {dollars(total(invitation.offers.values()))}. Accept their offers."
        why = "The table below shows who would bear the loss under each tool."
        return Step(what, why, "Propose to accept them", PAGE, send=(r.AcceptOffers(),))
    if resorts.promised:
        paid = r.RecordVoluntaryPayments(payments=resorts.promised, reference=f"simulated-{scene.fund.counts['entry']}")
        why = "An offer meets nothing until its money has arrived."
        return Step("The bank confirms the voluntary payments. Record them.", why, "Record them", PAGE, send=(paid,))
    if _has_tried(scene, "invite-offers"):
        return None
    why = "Nobody more can be charged for it. The default cannot close until it is met, and asking comes before taking."
    invite = r.InviteOffers(until=scene.now + _TO_ANSWER)
    return Step(f"{open_} is still open. Invite voluntary payments.", why, "Invite offers", PAGE, send=(invite,))


def _haircut(play: Play, scene: Scene) -> Step | None:
    if not play.premise.gains or _has_tried(scene, "haircut-gains"):
        return None
    haircut = r.HaircutGains(day=scene.fund.day_of(scene.now), gains=play.premise.gains)
    what = f"{dollars(total(scene.fund.open_losses.values()))} is still open. Haircut today's gains."
    why = "Some members gained from the move that broke the defaulter. This house's rules let it keep part of that."
    return Step(what, why, "Propose the haircut", _showing(play, "haircut", haircut), send=(haircut,))


def _house(scene: Scene) -> Step:
    what = f"{dollars(total(scene.fund.open_losses.values()))} is still open. Have the house pay it."
    why = "The house's owners agree to pay the rest, so that the house can go on. A recovery may repay them."
    payment = r.PayOpenLoss(stockholder_approval=f"(Simulated) Agreed on {spoken(scene.now)}")
    return Step(what, why, "Propose the payment", PAGE, send=(payment,))


def _has_tried(scene: Scene, kind: str) -> bool:
    return any(receipt.kind == kind for receipt in scene.receipts)


def _showing(play: Play, name: str, draft: Act) -> Place:
    return PAGE[0], {name: play.records.put_file(draft.model_dump_json().encode())}
