"""The files that a margin run hands on: members for the fund, exposures for sizing, and accounts for a default."""

from collections.abc import Sequence

from desk.files import csv_bytes
from desk.risk.inputs import MemberFacts
from rulebook.margin.model import AccountMargin
from rulebook.margin.stress import MemberRisk
from rulebook.money import ZERO

_IN_A_DEFAULT = {"firm_non_lien": "firm", "cross_margin": "firm"}


def _everyone(risks: Sequence[MemberRisk], members: Sequence[MemberFacts]) -> list[tuple[MemberFacts, MemberRisk]]:
    """A listed member with no account is kept, at zero, since it still contributes to the fund."""
    facts = {risk.member: MemberFacts(id=risk.member) for risk in risks} | {member.id: member for member in members}
    none = MemberRisk(member="", requirement=ZERO, total_risk=ZERO, otc_risk_margin=ZERO, contracts=0, exposures={})
    by_id = {risk.member: risk for risk in risks}
    return [(facts[key], by_id.get(key, none)) for key in sorted(facts)]


def members_file(risks: Sequence[MemberRisk], members: Sequence[MemberFacts]) -> bytes:
    """Open interest is the member's own figure, or else its open futures and options. Volume has no such source."""
    rows = [
        (
            *(facts.id, facts.name, risk.total_risk, risk.otc_risk_margin),
            risk.contracts if facts.open_interest is None else facts.open_interest,
            facts.volume or 0,
        )
        for facts, risk in _everyone(risks, members)
    ]
    return csv_bytes(["id", "name", "total_risk", "otc_risk_margin", "open_interest", "volume"], rows)


def exposures_file(risks: Sequence[MemberRisk], members: Sequence[MemberFacts]) -> bytes:
    rows = [
        (scenario, facts.id, facts.group or facts.id, risk.exposures.get(scenario, ZERO))
        for scenario in risks[0].exposures
        for facts, risk in _everyone(risks, members)
    ]
    return csv_bytes(["scenario", "member", "group", "exposure"], rows)


def accounts_file(accounts: Sequence[AccountMargin]) -> bytes:
    """One member's accounts. A default sells or ports all that an account holds, so NAV has its long options too."""
    rows = [
        (a.account, _IN_A_DEFAULT.get(a.type, a.type), a.collateral_proceeds, a.nav + a.uncredited_options)
        for a in accounts
    ]
    return csv_bytes(["id", "type", "collateral", "nav"], rows)
