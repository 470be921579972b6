"""What a workflow writes to the records in one transaction."""

from collections.abc import Iterator

from pydantic import Field

from rulebook.fund.state import Fund, PeriodRecord
from rulebook.model import Frozen
from rulebook.output import Output
from rulebook.procedure.auction import AuctionView, path_part
from rulebook.procedure.default import Default
from rulebook.procedure.rounds import Round


class Batch(Frozen):
    """`workflow` and `number` identify it, so that writing it twice has the effect of once.

    The output is appended. The other parts are documents, each of which replaces its last version.
    `last` says that the run is about to close, and so is due for archiving.
    """

    fund: str
    workflow: str = ""
    number: int = 0
    last: bool = False
    output: Output = Field(Output(), alias="trail")
    state: Fund | None = None
    periods: tuple[PeriodRecord, ...] = ()
    default: Default | None = None
    auction: AuctionView | None = None
    rounds: tuple[Round, ...] = ()

    def documents(self) -> Iterator[tuple[str, str, str | None, Frozen]]:
        """The kind, id, case and body of each."""
        if self.state:
            yield "fund", self.fund, None, self.state
        for period in self.periods:
            yield "period", period.id, None, period
        for record in self.output.proposals:
            yield "proposal", record.proposal.id, None, record
        if default := self.default:
            yield "default", f"{path_part(default.member)}/{default.attempt}", default.member, default
        if auction := self.auction:
            yield "auction", auction_key(auction.default, auction.portfolio.id), auction.default, auction
        for held in self.rounds:
            yield "round", f"{auction_key(held.default, held.portfolio.id)}/{held.number}", held.default, held


def auction_key(default: str, portfolio: str) -> str:
    return f"{path_part(default)}/{path_part(portfolio)}"
