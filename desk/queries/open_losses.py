"""Where a fund's open losses stand."""

from desk.queries.stored import Stored
from records.store import Records
from rulebook.by_account import by_member, joined
from rulebook.facts import Words
from rulebook.fund.books import Books
from rulebook.fund.deadlines import SYSTEM
from rulebook.fund.resorts import open_loss
from rulebook.fund.resorts.tool import in_order
from rulebook.fund.state import Fund
from rulebook.model import Frozen, Instant
from rulebook.money import ByMember, added


class OpenLosses(Frozen):
    """`losses` are by case, in the order in which a tool meets them. `tools` are those that the house may use.

    `offers` await an answer, and can be made until `offers_until`. `promised` is accepted and unpaid. `not_repaid` is
    what members have given, and no recovery has repaid. `tear_ups` has the deadline of each that is open to volunteers.
    """

    losses: ByMember
    awaiting: Words | None
    tools: list[str]
    offers_until: Instant | None
    offers: ByMember
    promised: ByMember
    not_repaid: ByMember
    tear_ups: dict[str, Instant]

    def seen_by(self, member: str) -> "OpenLosses":
        """A member sees only its own figures, and not whom the house is waiting for."""
        own = {
            name: {id_: amount for id_, amount in getattr(self, name).items() if id_ == member}
            for name in ("offers", "promised", "not_repaid")
        }
        return self.but(awaiting=None, **own)


def not_repaid(fund: Fund) -> ByMember:
    given = ByMember()
    for case in fund.cases.values():
        given = added(given, by_member(joined(case.claims.voluntary, case.claims.withheld)))
    return given


def open_losses(records: Records, fund: Fund) -> OpenLosses:
    invitation = fund.resorts.invitation
    return OpenLosses(
        losses=in_order(Books(fund, "", SYSTEM, Stored(records, fund.id))),
        awaiting=open_loss.next_step(fund) if fund.open_losses else None,
        tools=[*open_loss.tools_of(fund), "tear-up"],
        offers_until=invitation.until if invitation and not invitation.over else None,
        offers=invitation.offers if invitation else {},
        promised=fund.resorts.promised,
        not_repaid=not_repaid(fund),
        tear_ups={id_: each.until for id_, each in fund.resorts.announcements.items() if not each.over},
    )
