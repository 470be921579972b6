"""The columns of the files that `backstop margin` and `backstop nscc deposit` read."""

from desk.files import Column

_MEMBER = Column("member", "id", aliases=("member id", "clearing member"))
_ACCOUNT = Column("account", "id", required=False, aliases=("account id", "account number"))
_UNDERLYING = Column("underlying", "id", aliases=("symbol", "ticker"))

PRICE_COLUMNS = (Column("date", "date", aliases=("day",)),)
"""Every further column is one symbol's closes, under that symbol."""

MARGIN_POSITION_COLUMNS = (
    _MEMBER,
    _ACCOUNT,
    Column("kind", "text"),
    _UNDERLYING,
    Column("quantity", "number", aliases=("qty",)),
    Column("multiplier", "number", required=False),
    Column("expiry", "date", required=False, aliases=("expiration", "expiration date")),
    Column("strike", "number", required=False, aliases=("strike price",), price_like=True),
    Column("style", "text", required=False, aliases=("exercise style", "option style", "exercise type")),
    Column("volatility", "percent", required=False, aliases=("implied volatility",)),
    Column("price", "number", required=False, aliases=("mark",), price_like=True),
    Column("dividend_yield", "percent", required=False),
    Column("volatility_series", "id", required=False),
    Column("covered", "number", required=False),
    Column("liquidation_cost", "number", required=False, price_like=True),
    Column("fixed_margin", "money", required=False),
)

ACCOUNT_COLUMNS = (
    _MEMBER,
    _ACCOUNT,
    Column("type", "text", required=False, aliases=("account type",)),
    Column("otc_eligible", "flag", required=False, aliases=("otc",)),
    Column("fixed_requirement", "money", required=False),
    Column("reason", "text", required=False),
)

MARGIN_COLLATERAL_COLUMNS = (
    _MEMBER,
    _ACCOUNT,
    Column("treatment", "text"),
    Column("security", "id", required=False, aliases=("symbol", "security id")),
    Column("quantity", "number", aliases=("qty", "amount"), may_be_money=True),
    Column("price", "number", required=False, price_like=True),
    Column("haircut", "percent", required=False),
)

STRESS_COLUMNS = (
    Column("scenario", "text"),
    Column("underlying", "text", aliases=_UNDERLYING.aliases),
    Column("price_change", "percent"),
    Column("volatility_change", "percent", required=False),
)

MARGIN_MEMBER_COLUMNS = (
    Column("id", "id", aliases=("member", "member id", "clearing member")),
    Column("name", "text", required=False, aliases=("member name",)),
    Column("group", "id", required=False, aliases=("member group", "group id")),
    Column("open_interest", "number", required=False),
    Column("volume", "number", required=False),
)
