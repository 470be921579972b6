"""The columns of each kind of file that the sizing commands read."""

from desk.files import Column
from desk.files.kinds import MEMBER_ID

_MEMBER = Column("member", "id", aliases=("id", "member id", "member number", "clearing member"))

EXPOSURE_COLUMNS = (
    Column("scenario", "text"),
    _MEMBER,
    Column("group", "id", required=False, aliases=("member group", "group id", "member group id")),
    Column("exposure", "money"),
    Column("date", "date", required=False),
)

SETTLEMENT_COLUMNS = (_MEMBER, Column("settlement", "money"), Column("liquidity", "money"))

MEASURE_COLUMNS = (
    MEMBER_ID,
    Column("total_risk", "number", required=False),
    Column("open_interest", "number", required=False),
    Column("volume", "number", required=False),
    Column("date", "date", required=False),
    Column("account", "id", required=False, aliases=("account id", "account number")),
    Column("stock_loan_open_interest", "number", required=False),
    Column("stock_loan_volume", "number", required=False),
    Column("otc_open_interest", "number", required=False),
    Column("otc_volume", "number", required=False),
    Column(
        "admitted",
        "date",
        required=False,
        aliases=("admission date", "date admitted", "admitted on", "date of admission"),
    ),
    Column("initial_contribution", "money", required=False),
    Column("initial_until", "date", required=False),
    Column("affiliate_of", "id", required=False),
    Column("adjustment", "money", required=False),
)

REQUIREMENT_COLUMNS = (
    MEMBER_ID,
    Column("required", "money", aliases=("required contribution",)),
    Column("adjustment", "money", required=False),
    Column("cash_required", "money", aliases=("cash requirement",)),
)

HOLDING_COLUMNS = (
    _MEMBER,
    Column("asset", "text", required=False, aliases=("cusip",)),
    Column("kind", "text"),
    Column("market_value", "money"),
    Column("maturity", "date", required=False, aliases=("maturity date",)),
    Column("priced_on", "date", required=False),
    Column("currency", "text", required=False, aliases=("currency code", "ccy", "ccy code", "iso currency")),
    Column("rate", "number", required=False, aliases=("exchange rate", "fx rate"), price_like=True),
    Column("haircut", "percent", required=False),
    Column("income", "money", required=False),
    Column("custodian_equity", "money", required=False),
    Column("member_capital", "money", required=False),
)

CASH_COLUMNS = (Column("date", "date"), _MEMBER, Column("cash", "money"))
INTEREST_COLUMNS = (Column("date", "date"), Column("interest", "money"))
