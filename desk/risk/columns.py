"""The columns of the files that `backstop margin` and `backstop nscc deposit` read."""

from functools import partial

from desk.files import Column

_MEMBER = Column("member", "id", aliases=("member id", "clearing member"))
_ACCOUNT = Column(
    "account",
    "id",
    required=False,
    aliases=("account id", "account number"),
    fallbacks=("account name", "acct", "sub account"),
)

PRICE_COLUMNS = (Column("date", "date", aliases=("day",)),)
"""Those of the starting file, in which every further column is one symbol's closes."""

_optional = partial(Column, required=False, may_be_missing=True)
"""A broker fills an option's columns with dashes in a stock's row."""

MARGIN_POSITION_COLUMNS = (
    _MEMBER,
    _ACCOUNT,
    Column("account_type", "text", required=False),
    Column("kind", "text", required=False, fallbacks=("asset class", "asset type", "security type", "instrument type")),
    Column("type", "text", required=False),
    Column(
        "put_call", "text", required=False, fallbacks=("call/put", "right", "option type", "c/p"), may_be_missing=True
    ),
    Column("underlying", "id", required=False, fallbacks=("underlying symbol",)),
    Column("symbol", "id", required=False, fallbacks=("option symbol", "contract symbol", "osi symbol", "ticker")),
    Column("quantity", "number", aliases=("qty",), fallbacks=("net quantity", "position", "shares"), signed=True),
    _optional("multiplier", "number", fallbacks=("contract size", "contract multiplier", "mult", "lot size")),
    _optional("expiry", "date", aliases=("expiration", "expiration date"), fallbacks=("expiry date", "exp date")),
    _optional("strike", "number", aliases=("strike price",), price_like=True),
    _optional("style", "text", aliases=("exercise style", "option style", "exercise type")),
    _optional("volatility", "percent", aliases=("implied volatility",), fallbacks=("iv", "implied vol"), small=True),
    _optional("price", "number", aliases=("mark",), fallbacks=("mark price", "last price", "last"), price_like=True),
    _optional("dividend_yield", "percent", fallbacks=("div yield",), small=True),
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
    Column("underlying", "text", aliases=("symbol", "ticker")),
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
