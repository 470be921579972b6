"""The provisions of NSCC's Procedure XV."""

from rulebook.register.provision import provision

NSCC = (
    provision(
        "Procedure XV, I.(A)(1)(a)(i), (2)(a)(i)",
        "Volatility",
        "computed",
        "At least two standard deviations of the net unsettled positions, for CNS and for balance orders separately, "
        "after any institutional offsets that NSCC accepts.",
        functions="nscc.positions.volatility nscc.market.after_offsets",
        parameters="nscc.standard_deviations nscc.horizon_days nscc.lookback_days",
        readings="institutional-offsets",
    ),
    provision(
        "Procedure XV, I.(A)(1)(a)(ii), (2)(a)(ii)",
        "Securities outside the volatility model",
        "computed",
        "At least 10% of the absolute value of positions that are less amenable to statistics, and at least 2% of "
        "those, such as bonds, that are amenable only in a complex manner.",
        functions="nscc.positions.excluded_securities",
        parameters="nscc.low_price nscc.less_amenable_percent nscc.complex_percent",
    ),
    provision(
        "Procedure XV, I.(A)(1)(b), (2)(b)",
        "Mark-to-market",
        "computed",
        "The net difference between contract and market prices, without trades that a cross-guaranty covers. An ID "
        "Net subscriber's CNS gain is set to zero.",
        functions="nscc.positions.mark_to_market nscc.additional.formula_floor",
        readings="mark-to-market-sign formula-floor",
    ),
    provision(
        "Procedure XV, I.(A)(1)(c)",
        "ID Net mark-to-market",
        "computed",
        "The same difference on ID Net positions. A gain is set to zero.",
        functions="nscc.positions.id_net_mark_to_market",
        readings="mark-to-market-sign",
    ),
    provision(
        "Procedure XV, I.(A)(1)(d), (2)(c)",
        "Market-maker domination",
        "computed, left to people",
        "Where positions in dominated securities exceed the excess net capital of the market maker or of the "
        "member, NSCC may charge the excess, the positions' absolute value, or a combination. NSCC decides what is "
        "dominated.",
        functions="nscc.positions.market_maker_domination",
        readings="domination-together",
    ),
    provision(
        "Procedure XV, I.(A)(1)(e), (2)(d)",
        "The special charge",
        "recorded",
        "An amount that NSCC sets for volatility or illiquidity.",
        functions="nscc.positions.special_charge",
    ),
    provision(
        "Procedure XV, I.(A)(1)(f)",
        "Fails",
        "computed",
        "From 5% to 10% of long CNS fails, plus from 5% to 10% of short ones.",
        functions="nscc.positions.fails",
        parameters="nscc.long_fail_percent nscc.short_fail_percent",
    ),
    provision(
        "Procedure XV, I.(A)(1)(g), (2)(e)",
        "Specified Activity",
        "computed",
        "The average of the three highest daily charges on short-cycle trades over the last 20 settlement days, each "
        "day netted by security.",
        functions="nscc.positions.specified_activity",
        parameters="nscc.activity_days nscc.activity_highest",
    ),
    provision(
        "Procedure XV, I.(A)(3)",
        "Other transactions",
        "computed",
        "The greater of 2.5% of average daily debits and credits, and 5% of average daily debits. A broker/dealer's "
        "factor is its average debits ÷ its excess net capital, kept between one and three.",
        functions="nscc.additional.other_transactions",
        parameters="nscc.other_turnover_percent nscc.other_debits_percent nscc.least_factor nscc.greatest_factor",
        readings="broker-dealer-factor",
    ),
    provision(
        "Procedure XV, I.(A)(4), I.(C)",
        "Mutual fund transactions",
        "computed",
        "$5,000 where daily debits to any one Fund Member are at most $100,000; $10,000 where they are at most "
        "$500,000; otherwise $20,000.",
        functions="nscc.additional.mutual_funds",
        parameters="nscc.fund_*",
    ),
    provision(
        "Procedure XV, I.(B)(1), first paragraph",
        "Members on surveillance",
        "recorded",
        "An additional deposit that NSCC sets.",
        functions="nscc.additional.surveillance",
    ),
    provision(
        "Procedure XV, I.(B)(1), other paragraphs",
        "Family-issued securities",
        "computed",
        "A member rated 5, 6 or 7 is charged on long positions in its own and its affiliates' securities, which then "
        "leave the volatility charge. Fixed income takes at least 40% at rating 5 and 80% at 6 or 7. Equity takes "
        "100% at 6 or 7. The scanned filing has lost the figure for equity at rating 5, and no source confirms the "
        "one used.",
        functions="nscc.additional.family_issued nscc.positions.family_longs",
        parameters="nscc.family_*",
    ),
    provision(
        "Procedure XV, I.(B)(2)",
        "The Excess Capital Premium",
        "computed, left to people",
        "Where the Calculated Amount exceeds capital, premium = (Calculated Amount − capital) × Calculated Amount ÷ "
        "capital. The Calculated Amount leaves out I.(A)(1)(c), (1)(d), (2)(c) and (2)(d), as written. NSCC may "
        "collect less.",
        functions="nscc.additional.calculated_amount nscc.additional.excess_capital_premium",
        parameters="nscc.premium_ratio",
    ),
    provision(
        "Procedure XV, I.(D)",
        "Fund and insurance members",
        "recorded",
        "The text gives no formula, so the amount is entered.",
        functions="nscc.additional.established_deposit",
    ),
    provision(
        "Procedure XV, II.(A)",
        "The minimum, and the cash share",
        "computed",
        "A member deposits at least $10,000. The first 40%, and at least $10,000, is cash. A Mutual Fund/Insurance "
        "Services Member's deposit is all cash.",
        functions="nscc.collateral.minimum_contribution nscc.collateral.cash_required",
        parameters="nscc.minimum_deposit nscc.cash_percent nscc.minimum_cash",
    ),
    provision(
        "Procedure XV, II.(A)1",
        "Concentration limits",
        "computed",
        "Agency securities, and mortgage securities, each take a higher haircut beyond 25% of the required deposit. "
        "One issuer's agency securities count up to 20%, and an agency's own do not count.",
        functions="nscc.collateral.concentrated nscc.collateral.ineligible",
        parameters="nscc.concentration_* nscc.issuer_percent",
        readings="concentration-haircut concentration-on-market-value",
    ),
    provision(
        "Procedure XV, II.(B)",
        "The deadline",
        "computed, timed",
        "One hour after the demand. Cash must also arrive fifteen minutes before Fedwire closes.",
        functions="nscc.collateral.deadlines fund.margin_calls.issue",
        parameters="nscc.call_minutes nscc.wire_*",
        readings="missed-margin-call",
    ),
    provision(
        "Procedure XV, II.(C), (D)",
        "The threshold and rounding of a call",
        "computed",
        "Nothing is called up to NSCC's threshold. A deficiency above $1,000 is rounded up to a multiple of $1,000, "
        "and one above $5,000 to a multiple of $5,000.",
        functions="nscc.collateral.rounded_call",
        parameters="nscc.call_threshold nscc.small_multiple nscc.large_multiple",
    ),
    provision(
        "Procedure XV, III.(A)",
        "Haircuts",
        "computed",
        "Value = market value × (100% − haircut). Haircuts are in per cent, by kind of security and years left. The "
        "scanned filing has lost one figure in each of two rows, and no source confirms the two used.",
        functions="nscc.collateral.pledge_values",
        parameters="nscc.treasury_* nscc.agency_* nscc.mortgage*",
        readings="nscc-maturity-bands self-issued-haircut",
    ),
)
