"""The provisions of OCC's rules on margin, the fund's size and contributions: Rules 601 to 1005."""

from rulebook.register.provision import provision

CONTRIBUTIONS = (
    provision(
        "Rule 601(c)",
        "Margin requirements",
        "computed, recorded",
        "An account's requirement is the cash that brings its minimum expected liquidating value to zero, over "
        "simulated prices and after liquidation costs. It is never less than ten years' volatility would make it. "
        "Management may fix another amount. Positions covered by deposits in lieu are outside this paragraph. So "
        "are customers', firm non-lien and segregated futures accounts, which are margined under a Reading.",
        functions="margin.requirement.margin_requirements margin.accounts.account_margin "
        "margin.estimation.check_look_back margin.implied.simulated_moves margin.accounts.unit_figures",
        parameters="margin.*",
        readings="expected-shortfall implied-volatility option-values accounts-without-lien",
    ),
    provision(
        "Rule 609",
        "Intraday margin",
        "computed, timed, left to people",
        "A sufficiency exposure above 75% × (size − deficits) proposes a call. A call is required where a member's "
        "expected settlement exceeds the liquidity at hand. Either is due in one hour. The amount, and calls on the "
        "rule's other grounds, are an officer's decision.",
        functions="occ.sizing.intraday.proposed_calls occ.sizing.intraday.liquidity_shortfall "
        "occ.sizing.deadlines.margin_call_due fund.margin_calls.issue fund.margin_calls.miss",
        parameters="sizing.margin_call_percent sizing.margin_call_minutes",
        readings="sufficiency-exposure missed-margin-call",
    ),
    provision(
        "Chapter X, Introduction",
        "The Clearing Fund",
        "recorded",
        "The house keeps a fund to which every member contributes. It is sized monthly, and sometimes more often.",
        functions="fund.step.open_fund",
    ),
    provision(
        "Rule 1001(a)",
        "The monthly size",
        "computed, left to people",
        "Size = the two largest member-group exposures added together, in the worst sizing scenario, but at least 95% "
        "of last month's size. The house chooses the scenarios.",
        functions="occ.sizing.size.monthly_size occ.sizing.exposures.largest_groups occ.sizing.size.decrease_limit "
        "margin.stress.exposure fund.resizing.resize",
        parameters="sizing.groups_covered sizing.largest_decrease_percent",
        readings="surplus-counts-as-zero stress-exposure last-months-size",
    ),
    provision(
        "Rule 1001(b)",
        "The minimum size",
        "computed",
        "The size is never below the cash requirement + 110% × the committed liquidity facilities. It "
        "follows a raised cash requirement, and no resizing of a running fund may go under it.",
        functions="occ.sizing.size.minimum_size fund.minimum.check_new_size fund.minimum.check_after_ending",
        parameters="sizing.facilities_percent",
        readings="minimum-size minimum-follows-cash",
    ),
    provision(
        "Rule 1001(c)",
        "Resizing within the month",
        "computed",
        "A sufficiency exposure above 90% of the size raises it by the larger of $1 billion and 125% × (exposure − "
        "size). With a size of $10 billion, an exposure of $9 billion changes nothing, $9.5 billion gives $11 "
        "billion, and $12 billion gives $12.5 billion.",
        functions="occ.sizing.size.intra_month_increase occ.sizing.size.resizing",
        parameters="sizing.resize_threshold_percent sizing.least_increase sizing.increase_percent",
        readings="margin-netted-for-test sufficiency-exposure",
    ),
    provision(
        "Rule 1001(d)",
        "A temporary increase in size",
        "computed, timed, recorded",
        "The Risk Committee, the Executive Chairman, the Chief Administrative Officer or the Chief Operating "
        "Officer may raise the size. The Risk Committee reviews the increase as soon as practical, and ends or "
        "keeps it. Operators are alerted if no review is recorded in time.",
        functions="occ.sizing.size.temporary_increase occ.sizing.size.review_date fund.increases.raise_temporarily "
        "fund.increases.review",
        parameters="sizing.size_review_days",
        readings="increase-on-top",
    ),
    provision(
        "Rule 1002(a), (a)(i)",
        "The cash requirement",
        "computed, timed, recorded",
        "Contributions are cash or Government securities. $3 billion in all is cash, shared as the variable amount "
        "is. The three officers may raise it for a time, as far as the fund's size, and the Risk Committee reviews "
        "that within 20 calendar days.",
        functions="occ.sizing.allocation.cash_in_all occ.sizing.allocation.cash_shares "
        "occ.sizing.size.temporary_increase occ.sizing.size.review_date fund.increases.raise_temporarily",
        parameters="sizing.cash_requirement sizing.cash_review_days",
        readings="cash-on-the-books",
    ),
    provision(
        "Rule 1002(a)(ii)",
        "Government securities",
        "computed",
        "They count at 99.5% of market value under one year to maturity, 98% under five years, 96.5% up to and "
        "including ten, and 95% beyond. A price more than a month old is flagged.",
        functions="occ.sizing.collateral.security_percent occ.sizing.collateral.revaluation_due fund.deposits.revalue",
        parameters="sizing.maturity_years sizing.security_value_percents sizing.revaluation_months",
        readings="maturity-bands",
    ),
    provision(
        "Rule 1002(a)(iii)",
        "Foreign-currency assets",
        "computed, left to people",
        "Value = amount × exchange rate × (100% − haircut). The house states the rate and the haircut.",
        functions="occ.sizing.collateral.valued",
        readings="foreign-assets",
    ),
    provision(
        "Rule 1002(b)",
        "Income on securities",
        "computed",
        "It belongs to the member that deposited them. It is shown apart, and does not count toward the contribution.",
        functions="occ.sizing.collateral.deposits",
    ),
    provision(
        "Rule 1002(c)",
        "Investment of cash, and interest",
        "computed, left to people",
        "Interest on cash at a Federal Reserve Bank accrues daily to the members, by their shares of the cash. How "
        "cash is invested is for the house, which keeps all other interest.",
        functions="occ.sizing.interest.daily_interest occ.sizing.interest.accrued_interest "
        "fund.deposits.credit_interest",
        readings="daily-interest",
    ),
    provision(
        "Rule 1002(d)",
        "A new member's initial contribution",
        "computed, timed",
        "A new member pays $500,000, or more if the Risk Committee so fixes, in place of the formula. That lasts "
        "until the committee ends it, and at the latest to the end of the third calendar month that begins after "
        "admission.",
        functions="occ.sizing.members.initial_contribution occ.sizing.members.initial_contribution_ends "
        "fund.membership.admit fund.membership.expire",
        parameters="sizing.initial_contribution sizing.initial_months",
        readings="initial-months initial-called",
    ),
    provision(
        "Rule 1002(e)",
        "An increase from a rule change",
        "computed, timed, recorded",
        "It is due at 09:00 on the second business day after notice. A member that gives notice of termination and "
        "closes out before that effective date does not owe it.",
        functions="occ.sizing.deadlines.amendment_due occ.sizing.deadlines.leaves_before_amendment "
        "fund.resizing.bring_into_force fund.membership.leave",
        parameters="sizing.amendment_business_days sizing.due_time",
        readings="rule-change-in-force",
    ),
    provision(
        "Rule 1002(f)",
        "Futures-only affiliates",
        "computed",
        "A futures-only affiliate of an earlier member that pays the fixed amount pays only its share of the variable "
        "amount, from its admission on.",
        functions="occ.sizing.members.fixed_amount",
    ),
    provision(
        "Rule 1002, Interpretation .01",
        "A custodian with a stake in the member",
        "computed",
        "A deposit counts for nothing if its custodian, with its parent and affiliates, holds 20% or more of the "
        "member's capital.",
        functions="occ.sizing.collateral.custodian_refused",
        parameters="sizing.custodian_percent",
    ),
    provision(
        "Rule 1002, Interpretation .02",
        "Two separate rights to terminate",
        "computed",
        "Leaving before a rule change and leaving in a cooling-off period are each tested on their own conditions.",
        functions="occ.sizing.deadlines.leaves_before_amendment occ.cooling_off.unmet_condition",
    ),
    provision(
        "Rule 1002, Interpretation .03",
        "When more cash is due",
        "computed, timed",
        "One hour before Fedwire closes on the business day after the instruction.",
        functions="occ.sizing.deadlines.cash_increase_due",
        parameters="sizing.fedwire_close sizing.cash_lead_minutes",
    ),
    provision(
        "Rule 1003(a)",
        "Each member's contribution",
        "computed",
        "Contribution = $500,000 + the member's share of the variable amount. The variable amount is what brings the "
        "total to the fund's size.",
        functions="occ.sizing.allocation.allocate",
        parameters="sizing.fixed_amount",
        readings="initial-contributions-deducted",
    ),
    provision(
        "Rule 1003(b)",
        "The share of the variable amount",
        "computed",
        "Share = 70% × share of total risk + 15% × share of open interest + 15% × share of volume. The three are "
        "blended exactly, and the variable amount is apportioned once.",
        functions="occ.sizing.allocation.measure_shares occ.sizing.allocation.blended_shares",
        parameters="sizing.weights",
        readings="zero-measure-dropped daily-average",
    ),
    provision(
        "Rule 1003(b)(i)",
        "Total risk",
        "computed",
        "Total risk is the margin requirement less the positions' net asset value, over all the member's accounts, as "
        "a daily average for the preceding calendar month.",
        functions="margin.stress.member_risks occ.sizing.daily.averaged",
        only_in="occ-2018",
    ),
    provision(
        "Rule 1003(b)(ii)",
        "Open interest",
        "computed",
        "The daily average of open contracts over the preceding calendar month, with stock loans and cross-margin "
        "accounts.",
        functions="occ.sizing.daily.averaged occ.sizing.members.averages",
    ),
    provision(
        "Rule 1003(b)(iii)",
        "Volume",
        "computed",
        "The daily average of contracts cleared over a look-back that the house sets, with stock loans and "
        "cross-margin accounts.",
        functions="occ.sizing.daily.averaged occ.sizing.members.averages",
        parameters="sizing.volume_months",
        readings="volume-look-back",
    ),
    provision(
        "Rule 1003, Interpretations .01, .02",
        "Equivalent contracts",
        "computed",
        "Contracts = listed contracts + shares lent or borrowed ÷ a divisor + OTC options × a multiplier.",
        functions="occ.sizing.members.equivalent_contracts",
        parameters="sizing.stock_loan_divisor sizing.otc_multiplier",
        readings="equivalent-contracts",
    ),
    provision(
        "Rule 1003, Interpretation .03",
        "The phase-in",
        "computed",
        "The weights move from 35/50/15 to 45/40/15 in the first month, 55/30/15 in the second and 70/15/15 in the "
        "third.",
        functions="occ.sizing.allocation.weights_in",
        parameters="sizing.phase_in_weights",
    ),
    provision(
        "Rule 1004",
        "Adjustments",
        "computed, timed, recorded",
        "The house may adjust a contribution for a merger, a transfer or a like event. The adjustment is a "
        "separate entry: it changes neither the calculated size nor the weights of a charge. Its deficit is due "
        "in one hour, or on the month's second business day if it falls on the first together with a monthly "
        "sizing deficit. It lasts until the next adjustment, or the next monthly or intra-month sizing.",
        functions="occ.sizing.allocation.adjusted_contribution occ.sizing.deadlines.adjustment_due "
        "fund.resizing.adjust",
        readings="adjustment-floor adjustment-deferred",
    ),
    provision(
        "Rule 1005(a)",
        "Deficits generally",
        "computed, timed",
        "A deficit is due one hour after notice.",
        functions="occ.sizing.deadlines.deficit_due fund.deficits.settle",
        parameters="sizing.deficit_minutes",
        readings="lower-requirement",
    ),
    provision(
        "Rule 1005(b)",
        "Deficits from sizing",
        "computed, timed",
        "A deficit from a monthly or intra-month sizing is due at 09:00 on the second business day after notice.",
        functions="occ.sizing.deadlines.resizing_due fund.deficits.settle",
        parameters="sizing.resizing_business_days sizing.due_time",
    ),
    provision(
        "Rule 1005(c)",
        "A missed deadline",
        "timed, left to people",
        "A call that is unpaid at its deadline is flagged for a bank debit, until it is paid. Two people release the "
        "debit in a file for the bank. Suspending the member is a decision for people too.",
        functions="fund.calls.miss fund.payment_files.release_debits fund.value_dates.was_in_time",
        readings="value-date",
    ),
)

AMENDED_2019 = (
    provision(
        "Rule 1003(a), (b), (b)(ii), (b)(iii)",
        "The allocation, restated",
        "computed",
        "The filing repeats these paragraphs. The arithmetic is that of 2018.",
        functions="occ.sizing.allocation.allocate",
    ),
    provision(
        "Rule 1003(b)(i)",
        "Total risk",
        "computed, left to people",
        "Total risk is the margin methodology's risk measure over all the member's accounts, with such add-on charges "
        "as the house determines, as a daily average for the preceding calendar month. Backstop averages the figures "
        "that it is given.",
        functions="margin.stress.member_risks occ.sizing.daily.averaged",
        only_in="occ-2019",
    ),
    provision(
        "Rule 1006(h)(B)",
        "The events that open and extend a cooling-off period",
        "computed",
        "They are those of clauses (i) to (vi) of Rule 1006(a), which adds protective transactions and any other "
        "failure to pay or perform. The rest of the paragraph is unchanged. Where the scanned filing loses the end of "
        "a sentence, the 2018 text supplies it.",
        functions="fund.periods.is_trigger",
        parameters="cooling_off.trigger_clauses",
        only_in="occ-2019",
    ),
)
