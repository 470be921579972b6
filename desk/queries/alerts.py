"""Which of the operators' alerts still ask for something. An alert itself is never changed."""

from collections.abc import Sequence

from rulebook.fund.state import Fund
from rulebook.notices import Notice

_ASK_FOR_A_DEBIT = ("debit-instruction", "debit-failed")


def lapsed(fund: Fund, alerts: Sequence[Notice]) -> set[int]:
    """The places of those that ask for a debit which has since been withdrawn, sent to the bank or paid.

    Also of those that ask for a settlement which is no longer awaited.
    """
    found, overtaken = set(), set()
    late = {member for call in fund.calls if call.missed for member in call.owed}
    for place, alert in reversed(list(enumerate(alerts))):
        member, is_withdrawal = alert.facts.get("member"), alert.kind == "debit-withdrawn"
        asks = alert.kind in _ASK_FOR_A_DEBIT or (is_withdrawal and "overdue" in alert.facts)
        is_sent = member in fund.banking.debits and not is_withdrawal
        if asks and (member in overtaken or member not in late or is_sent):
            found.add(place)
        if alert.kind == "settlement-overdue" and not _is_awaited(fund, alert):
            found.add(place)
        if is_withdrawal:
            overtaken.add(member)
    return found


def _is_awaited(fund: Fund, alert: Notice) -> bool:
    which, case = (alert.facts["portfolio"], alert.facts["round"]), fund.cases.get(alert.case or "")
    return any(award.is_open and (award.portfolio, award.round) == which for award in (case.awards if case else ()))


def standing(fund: Fund, alerts: Sequence[Notice]) -> list[Notice]:
    gone = lapsed(fund, alerts)
    return [alert for place, alert in enumerate(alerts) if place not in gone]
