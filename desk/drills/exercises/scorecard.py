"""The yearly test's scorecard: the house's whole, or one member's own."""

from collections.abc import Iterable, Iterator, Sequence
from datetime import timedelta

from desk.drills.exercises.conduct import FAILED, SCORED, Conduct, Duty, Kind
from desk.drills.exercises.scene import Scene, first_sign_ins, is_simulated
from desk.drills.exercises.yearly import described, outcome_of
from desk.explain.history import History
from desk.queries.sealing import with_bids_sealed
from desk.reports.document import Block, Cell, Facts, Report, Row, Shortfall, Table, named
from desk.reports.story import PHASE_NAMES, spans, story
from records.access import Access, Holder
from records.exercises import Event, Exercise
from records.store import Records
from rulebook.messages import Receipt

_HEADS: dict[Kind, str] = {
    "advice": "Advised",
    "bid": "Bid its minimum",
    "porting": "Answered porting",
    "payment": "Paid in time",
}
_CORRECTIONS = ("reject", "reverse", "amend-auction", "withdraw-offer", "cancel-margin-call")
_COST = (
    "A member that wins less than its share of an auction is charged first. The cost of its conduct is how much less "
    "it would have borne with nothing at risk, the others' bids being as they were."
)
_SIMULATED = "Until a member signs in, a simulated person stands in for it. Nothing that such a person did is scored."


def scorecard(records: Records, exercise: Exercise, member: str | None = None) -> Report:
    """A member's holds nothing of any other but the defaulter's id. All times are the drill's."""
    history, scene = History(records, exercise.fund), Scene.read(records, exercise)
    conduct, fund = Conduct(scene, history), history.fund.but(now=scene.now)
    # Every sign-in leaves a token, so the leader, who makes the links, cannot come in unseen.
    guests = {token.holder for token in Access(records.engine).tokens() if token.holder.fund == fund.id}
    if member is not None:
        history.member(member)
        own: dict[str, Sequence[Block]] = {
            "Summary": list(_own_summary(scene, conduct, member, guests)),
            "Duties": [_duties(conduct.duties[member])],
        }
        return Report(f"Scorecard of {named(fund, member)}", fund, own)
    invited = {person.holder.member for person in scene.invited} - {None}
    came = first_sign_ins(scene.invited)
    judged = [m for m in fund.members if m in came or any(d.result in SCORED for d in conduct.duties[m])]
    by_people = [r for r in with_bids_sealed(scene.receipts, scene.auctions) if not is_simulated(r.by)]
    refused = [receipt for receipt in by_people if receipt.status in ("refused", "failed")]
    corrections = [receipt for receipt in by_people if receipt.status == "accepted" and receipt.kind in _CORRECTIONS]
    phases, duties = _phases(scene), [duty for id_ in judged for duty in conduct.duties[id_]]
    facts: dict[str, Cell] = {
        "A copy of fund": exercise.copy_of,
        "Led by": exercise.leader,
        "Second approver": "simulated" if exercise.simulated_approver else None,
        "Operators for this test only": _names(guest for guest in guests if guest.role == "operator"),
        "Members": len(fund.members),
        "Members invited": len(invited),
        "Members that signed in": len(came),
        "Their duties done in time": _score(duties),
        "Phases within their targets": _out_of([row[-1] == "met" for row in phases.rows if row[-1] != "running"]),
        "Refusals": len(refused),
        "Corrections": len(corrections),
    }
    rest = [
        (id_, fund.members[id_].name, "yes" if id_ in invited else "no") for id_ in fund.members if id_ not in judged
    ]
    absent = ", ".join(id_ for id_, _, was_invited in rest if was_invited == "yes")
    sections: dict[str, Sequence[Block]] = {
        "Summary": [*(story(history, default.member) for default in scene.defaults), Facts("Summary", facts)],
        "The house": [
            phases,
            _receipts("Refusals", refused),
            _receipts("Corrections", corrections),
            *_script(scene, conduct),
            _withdrawals(scene),
        ],
        "Members": [
            f"{_SIMULATED} {_COST}",
            _members(scene, conduct, judged),
            *([f"Invited, and never signed in: {absent}."] if absent else []),
            Table("Simulated members", "", ("Member", "Name", "Invited"), rest, on_page=False),
        ],
        "Each duty": [_duties(duties)] if duties else [],
    }
    return Report("Scorecard of the default test", fund, sections)


def _script(scene: Scene, conduct: Conduct) -> Iterator[Table]:
    outcomes = [(event, *outcome_of(scene, event)) for event in scene.events if _has_shown(scene, conduct, event)]
    happened = [(event.at, described(event)) for event, outcome, _ in outcomes if outcome == "happened"]
    refused = [(event.at, described(event), why) for event, outcome, why in outcomes if outcome == "refused"]
    yield Table("Script", "Scripted events", ("When", "What"), happened)
    yield Table("Script refused", "Scripted events that were refused", ("When", "What was tried", "Answer"), refused)


def _has_shown(scene: Scene, conduct: Conduct, event: Event) -> bool:
    """Players can read the scorecard, so it keeps an event back until they could have noticed it."""
    if event.non_payer and not scene.fund.retired_at:
        return any(
            duty.kind == "payment" and event.at <= duty.due < scene.now for duty in conduct.duties[event.non_payer]
        )
    return True


def _withdrawals(scene: Scene) -> Table:
    rows = [(p.email, p.holder.standing, p.signed_in or "never", p.withdrawn) for p in scene.invited if p.withdrawn]
    return Table("Withdrawals", "Invitations that were withdrawn", ("Whose", "Role", "Signed in", "Withdrawn"), rows)


def _own_summary(scene: Scene, conduct: Conduct, member: str, guests: Iterable[Holder]) -> Iterator[Block]:
    duties, cost = conduct.duties[member], conduct.cost(member)
    facts: dict[str, Cell] = {"Signed in": first_sign_ins(scene.invited).get(member, "no")}
    facts["Its people"] = _names(guest for guest in guests if guest.member == member)
    facts |= {head: _score([duty for duty in duties if duty.kind == kind]) for kind, head in _HEADS.items()}
    facts |= {"Priority charge": cost.priority, "Cost of its conduct": cost.extra} if cost else {}
    yield Facts("Summary", facts)
    yield f"{_SIMULATED} {_COST}"


def _names(holders: Iterable[Holder]) -> str | None:
    return ", ".join(sorted(holder.name for holder in holders)) or None


def _phases(scene: Scene) -> Table:
    rows: list[Row] = []
    for default in scene.defaults:
        for span in spans(default):
            if target := scene.exercise.targets.get(span.phase):
                took = span.length(scene.now)
                result = Shortfall("missed") if took > timedelta(minutes=target) else "met" if span.end else "running"
                minutes = -(-took // timedelta(minutes=1))
                rows.append((default.member, PHASE_NAMES[span.phase], span.start, minutes, target, result))
    headers = ("Default", "Phase", "Began", "Minutes taken", "Target", "Result")
    return Table("Phases", "Each phase against its target", headers, rows)


def _receipts(name: str, receipts: Sequence[Receipt]) -> Table:
    rows = [(r.at, r.by, r.kind, r.text, r.id) for r in receipts]
    return Table(
        name, name, ("When", "Who", "Instruction", "Answer", "Receipt"), rows, brief=[(*r[:-1], None) for r in rows]
    )


def _members(scene: Scene, conduct: Conduct, members: Sequence[str]) -> Table:
    rows: list[Row] = []
    came = first_sign_ins(scene.invited)
    for member in members:
        scores = [_score([duty for duty in conduct.duties[member] if duty.kind == kind]) for kind in _HEADS]
        cost = conduct.cost(member)
        costs = (cost.priority, cost.extra) if cost else (None, None)
        rows.append((member, came.get(member), *scores, *costs))
    headers = ("Member", "Signed in", *_HEADS.values(), "Priority charge", "Cost of its conduct")
    return Table("Members", "Members that took part", headers, rows)


def _duties(duties: Sequence[Duty]) -> Table:
    rows = [(d.member, d.about, _result(d), d.due, d.at, d.note, d.receipt) for d in duties]
    headers = ("Member", "Duty", "Result", "Due", "When", "Note", "Receipt")
    return Table("Duties", "", headers, rows, brief=[(*row[:-1], None) for row in rows])


def _result(duty: Duty) -> str:
    return Shortfall(duty.result) if duty.result in FAILED else duty.result


def _score(duties: Sequence[Duty]) -> str | None:
    return _out_of([duty.result == "done" for duty in duties if duty.result in SCORED])


def _out_of(results: Sequence[bool]) -> str | None:
    score = f"{sum(results)} of {len(results)}"
    return None if not results else score if all(results) else Shortfall(score)
