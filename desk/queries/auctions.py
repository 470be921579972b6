"""Finding an auction in the records, and its positions and transfer files."""

from desk.errors import InputError
from desk.files import ReadOptions, Source
from desk.files.kinds import read_bids
from desk.files.positions import positions_from_bytes, positions_to_bytes, read_positions, transfer_file
from desk.queries.open_book import offer_of
from records.store import Records
from rulebook.instructions import Portfolio
from rulebook.occ.open_book import allocations_of, on_offer
from rulebook.occ.positions import Positions, nav, won_in_all
from rulebook.procedure.auction import AuctionView
from rulebook.spelling import suggestion


def find_auction(records: Records, fund: str, default: str, portfolio: str | None) -> AuctionView:
    """The portfolio need not be named where the default has only one, leaving aside any that were cancelled."""
    held = records.auctions(fund, default)
    chosen = [auction for auction in held if portfolio in (None, auction.portfolio.id)]
    chosen = [auction for auction in chosen if not auction.cancelled] or chosen
    if len(chosen) == 1:
        return chosen[0]
    if not held:
        like = suggestion(default, (auction.default for auction in records.auctions(fund)))
        raise InputError(f"No auction has opened for {default}.{like}")
    raise InputError(f"Choose a portfolio of {default}: {', '.join(auction.portfolio.id for auction in held)}.")


def read_own_bids(source: Source, member: str, options: ReadOptions) -> list[dict[str, object]]:
    """One member's bids from a file, which may leave out the member column but may name nobody else."""
    rows = read_bids(source, options)
    if others := [row for row in rows if row.values.get("member", member) != member]:
        raise InputError(f"{row.place}: this bid is for {row.values['member']}, not {member}" for row in others)
    return [{name: value for name, value in row.values.items() if name != "member"} for row in rows]


def store_portfolios(
    records: Records, source: Source, options: ReadOptions, split_by: str | None = None, name: str = "P1"
) -> list[Portfolio]:
    """Keep a positions file in the records, whole or cut by a column. Workflows get only each part's NAV and hash."""
    parts = read_positions(source, options, split_by)
    return [
        Portfolio(id=id_ if split_by else name, nav=nav(part), positions=records.put_file(positions_to_bytes(part)))
        for id_, part in parts.items()
    ]


def positions_on_offer(records: Records, fund: str, auction: AuctionView) -> bytes:
    """What the current round offers, as CSV."""
    offer = offer_of(records, fund, auction)
    earlier = offer.but(rounds=offer.rounds[: auction.round.number - 1])
    return positions_to_bytes(on_offer(earlier, _positions(records, auction)))


def transfers(records: Records, fund: str, auction: AuctionView, winner: str) -> bytes:
    """The whole contracts that a winner takes, over all the approved rounds that it has not failed, as CSV."""
    every = allocations_of(offer_of(records, fund, auction), _positions(records, auction))
    allocations = [each for number, each in enumerate(every, 1) if not auction.failed(winner, number)]
    if not any(winner in allocation.won for allocation in allocations):
        raise InputError(f"{winner} has won nothing of portfolio {auction.portfolio.id}.")
    return transfer_file(won_in_all(allocations, winner), portfolio=auction.portfolio.id, winner=winner)


def _positions(records: Records, auction: AuctionView) -> Positions:
    data = records.file(auction.portfolio.positions) if auction.portfolio.positions else None
    if data is None:
        raise InputError(f"Portfolio {auction.portfolio.id} has no positions file in the records.")
    return positions_from_bytes(data)
