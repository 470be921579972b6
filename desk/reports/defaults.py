"""A default's post-mortem, as far as the default has come."""

from collections.abc import Iterator

from desk.errors import InputError
from desk.explain.history import History
from desk.reports import auctions, charges, claims, story
from desk.reports.accounts import accounts
from desk.reports.document import Block, Cell, Facts, Report, Table, named
from desk.reports.last_resorts import last_resorts
from desk.reports.settlement import settlement
from desk.reports.timeline import timeline
from records.store import Records
from rulebook.facts import fact
from rulebook.fund.state import PeriodRecord
from rulebook.money import total
from rulebook.occ.waterfall import named_layers
from rulebook.procedure.default import Default
from rulebook.words import cited, listed


def choose_default(records: Records, fund: str, wanted: str | None) -> str:
    """It need not be named where the fund has had only one. A withdrawn report counts only if there is no other."""
    state = records.fund(fund)
    cases = list(state.cases if state else ())
    known = list(dict.fromkeys([*cases, *(default.member for default in records.defaults(fund))]))
    if wanted is not None and wanted in known:
        return wanted
    if not known:
        raise InputError(f"Fund {fund} has had no default.")
    if wanted is None and len(cases or known) == 1:
        return (cases or known)[0]
    fault = "Name the default to report on" if wanted is None else f"Fund {fund} has had no default of {wanted}"
    raise InputError(f"{fault}. Choose from: {listed(known, 30)}.")


def default_report(history: History, case: str) -> Report:
    records, fund = history.records, history.fund
    choose_default(records, fund.id, case)
    default = records.default(fund.id, case)
    over = [p for p in charges.periods_of(history, case) if isinstance(p, PeriodRecord) and not p.annulled]
    sections = {
        "Summary": _summary(history, case, default),
        "Timeline": [
            *story.phases(history, default),
            timeline(history, case, [history.end_of(period) for period in over]),
        ],
        "Authorities": claims.authorities(history, case),
        "Committee": auctions.committee(default.consultation if default else None),
        "Auctions": auctions.auctions(history, case),
        "Settlement": settlement(history, case),
        "Accounts": accounts(history, case),
        "Waterfall": charges.charges(history, case),
        "Last resorts": last_resorts(history, case),
        "Payments": story.payments(history, case),
        "Recoveries": charges.recoveries(history, case),
        "Cooling-off": charges.cooling_off(history, case),
        "Members": charges.members(history, case) if case in fund.cases else (),
        "Journal": charges.journal(history, case),
    }
    subject = f"the default of {named(fund, case)}" if case in fund.members else f"{case}, a loss with no defaulter"
    return Report(f"Post-mortem of {subject}", fund, {name: list(blocks) for name, blocks in sections.items()})


def _summary(history: History, id_: str, default: Default | None) -> Iterator[Block]:
    fund, case = history.fund, history.fund.cases.get(id_)
    facts: dict[str, Cell] = {"Fund": fund.title or None}
    if told := story.story(history, id_):
        yield told
        yield Table("Summary", "", ("Item", "Value"), [("In short", told)], on_page=False)
    if case is None:
        yield "The report of this default was withdrawn. The member was not suspended, and nobody was charged."
    elif case.clause:
        facts |= {
            cited("Clause of Rule 1006(a)"): str(fact("clause", clause=case.clause)),
            "Reason": str(case.reason) or None,
        }
        facts["LEI"] = fund.members[id_].lei or None
        facts["Suspended"] = case.suspended_at or "not yet"
    if default:
        facts["Phase"] = default.phase
        if default.phase not in ("closed", "withdrawn"):
            facts["Awaiting"] = str(default.awaited(fund.now))
            yield "This default is not over, so these figures may still change."
        if default.decision and not default.decision.portfolios:
            facts["Auctions"] = f"none, as {default.decided_by} decided"
    if standing := charges.standing(history, id_):
        layers = named_layers(*(booked.detail.charge for booked in standing))
        facts["Loss"] = total(layers.values())
        facts |= {name: amount or None for name, amount in layers.items()}
        facts["Gain, added to the margin"] = (
            -total(c.detail.charge.loss for c in standing if c.detail.charge.loss < 0) or None
        )
    elif case:
        facts["Loss"] = "not determined"
    received = (d.amount for e, d in history.recoveries if e.case == id_ and e.number not in history.reversals)
    facts["Recovered"] = total(received) or None
    if case and case.clause and standing:
        facts["The defaulter stays liable for"] = case.claims.total
    yield Facts("Summary", facts)
