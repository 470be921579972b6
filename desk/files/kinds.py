"""The columns and row limits of the files that a default needs."""

from desk.files.columns import Column
from desk.files.source import ReadOptions, Source
from desk.files.table import Row, read_table
from rulebook.upkeep import MOST_MEMBERS

MEMBER_ID = Column("id", "id", aliases=("member", "member id", "member number", "clearing member"))
OTC = Column("otc", "flag", required=False, aliases=("otc member",))
MEMBER_COLUMNS = (
    MEMBER_ID,
    Column("name", "text", required=False, aliases=("member name",)),
    Column("required", "money", required=False, aliases=("required contribution",)),
    Column("otc_risk_margin", "money", required=False),
    OTC,
    Column("total_risk", "number", required=False),
    Column("open_interest", "number", required=False),
    Column("volume", "number", required=False),
    Column("lei", "text", required=False, aliases=("legal entity identifier", "lei code", "member lei")),
)

MAX_BIDS = 4 * MOST_MEMBERS
BID_COLUMNS = (
    Column("member", "id", required=False, aliases=("member id", "clearing member", "participant", "bidder")),
    Column("percent", "percent", aliases=("percentage", "pct", "%", "bid percent", "bid size")),
    Column("price", "money", aliases=("bid price",)),
    Column("on_behalf_of", "text", required=False, aliases=("client",)),
)

MAX_POSITIONS = 500_000
POSITION_COLUMNS = (
    Column("series", "id", aliases=("series id",)),
    Column("quantity", "integer", aliases=("qty", "contracts"), fallbacks=("net quantity", "position"), signed=True),
    Column("multiplier", "number", fallbacks=("contract size", "contract multiplier")),
    Column("mark", "number", aliases=("mark price",), price_like=True),
)


def read_bids(source: Source, options: ReadOptions) -> list[Row]:
    rows = read_table(source, BID_COLUMNS, options, max_rows=MAX_BIDS)
    if not rows:
        options.warn(f"{source.name}: has a header and no bids under it; check that it is the right file")
    return rows
