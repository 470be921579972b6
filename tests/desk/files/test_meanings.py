"""Labels, titles and headers that change what the figures mean."""

from decimal import Decimal

import pytest

from desk.files import ReadOptions
from desk.files.kinds import MEMBER_COLUMNS, POSITION_COLUMNS
from desk.risk.columns import MARGIN_COLLATERAL_COLUMNS, MARGIN_POSITION_COLUMNS, PRICE_COLUMNS, STRESS_COLUMNS
from desk.sizing.columns import EXPOSURE_COLUMNS, HOLDING_COLUMNS, MEASURE_COLUMNS
from tests.desk.files.saving import read, refused

MEMBERS = "id,name,required,otc_risk_margin\nA,Firm A,10,1\nB,Firm B,5,2\nC,Firm C,5,4\n"
EXPOSURES = "scenario,member,exposure\ncrash,A,10\ncrash,B,5\n"
DAILY = "id,date,total_risk,volume\nA,2026-02-26,1,2\nB,2026-02-26,3,4\nA,2026-02-27,5,6\nB,2026-02-27,7,8\n"
COLLATERAL = "member,treatment,quantity\nA,cash,"


@pytest.mark.parametrize(
    "row",
    [
        *(f"{words},20,7" for words in ("Total,All members", "Total,-", "Total,3 members", "All,Total", "-,Total")),
        "All members,,20,7",
        "Average,,6.67,2",
        "Average,,6.67,2.33\nTotal,,20,7",
    ],
)
def test_a_summary_with_words_beside_its_label_is_left_out(row):
    assert [row["id"] for row in read(MEMBERS + row, MEMBER_COLUMNS)] == ["A", "B", "C"]


@pytest.mark.parametrize(
    "row", ["Total,Total Clearing,20,7", "017,Total,20,7", "All members,,20,8", "Total,All members,21,8"]
)
def test_a_row_that_may_be_a_summary_is_refused(row):
    assert "totals row" in refused(MEMBERS + row, MEMBER_COLUMNS)


@pytest.mark.parametrize("row", ["Total,Total Clearing,21,8", "ALL,Firm D,9,9", "D,Total Clearing,20,7"])
def test_a_member_with_a_name_like_a_label_is_kept(row):
    assert len(read(MEMBERS + row, MEMBER_COLUMNS)) == 4


def test_totals_of_a_scenario_or_a_date_are_left_out():
    assert len(read(EXPOSURES + "crash,Total,15\nrally,A,1\nrally,B,2\nrally,Total,3", EXPOSURE_COLUMNS)) == 4
    assert len(read(EXPOSURES + "rally,A,1\nrally,B,2\ncrash,Total,15\nrally,Total,3", EXPOSURE_COLUMNS)) == 4
    assert len(read(DAILY + "Total,2026-02-27,16,20", MEASURE_COLUMNS)) == 4
    assert len(read(DAILY + "Total,2026-02-27,12,14", MEASURE_COLUMNS)) == 4


def test_total_is_a_member_only_if_it_adds_up_no_scenario():
    assert len(read(EXPOSURES + "crash,Total,14", EXPOSURE_COLUMNS)) == 3
    assert "row 6: could be a totals" in refused(EXPOSURES + "crash,Total,15\nup,A,1\nup,Total,1", EXPOSURE_COLUMNS)


def test_a_stress_scenario_may_combine_the_others():
    assert len(read("scenario,underlying,price_change\na,*,-10\nb,*,-20\nCombined,*,-30", STRESS_COLUMNS)) == 3


@pytest.mark.parametrize("symbol", ["ALL", "SUM"])
def test_a_symbol_is_not_a_label(symbol):
    text = f"member,kind,underlying,quantity\nA,stock,X,1\nA,stock,Y,2\nA,stock,{symbol},3"
    assert len(read(text, MARGIN_POSITION_COLUMNS)) == 3


@pytest.mark.parametrize(
    "title",
    [
        "Stress exposures (millions)",
        "Stress exposures, USD mn",
        "Millions of US dollars",
        "Exposures in $bn",
        "Exposures in $K",
        "Contributions (thousands)",
        "Exposures in EUR",
        "All prices in EUR",
    ],
)
def test_a_title_that_names_another_unit_is_refused(title):
    for line in (title, f'"{title}"'):
        assert "says that the" in refused(f"{line}\n{EXPOSURES}", EXPOSURE_COLUMNS)
    assert "says that the" in refused(f'"{title}"\n{COLLATERAL}250', MARGIN_COLLATERAL_COLUMNS)


@pytest.mark.parametrize(
    "title",
    [
        "Exposures in USD",
        "Fund of $500 million",
        "Thousands of scenarios",
        "Members in Europe",
        "Positions in EUR/USD options",
        "Held in EUR and converted to USD",
    ],
)
def test_an_ordinary_title_is_passed_over(title):
    assert len(read(f"{title}\n{EXPOSURES}", EXPOSURE_COLUMNS)) == 2


def test_a_foreign_title_matters_only_without_a_currency_column():
    assert read("Deposits in EUR\nmember,kind,market_value,currency\nA,cash,5,EUR", HOLDING_COLUMNS)
    assert "another currency" in refused("All prices in EUR\ndate,X\n2026-02-27,5", PRICE_COLUMNS, others="number")


def test_three_decimals_are_assumed_only_in_a_price():
    assert "--decimal" in refused(COLLATERAL + "250.000", MARGIN_COLLATERAL_COLUMNS)
    assert "--decimal" in refused("id,open_interest\nA,1.200", MEASURE_COLUMNS)
    assert read("series,quantity,multiplier,mark\nS,1,100,1.200", POSITION_COLUMNS)[0]["mark"] == Decimal("1.2")
    assert read("date,X\n2026-02-27,1.200", PRICE_COLUMNS, others="number")[0]["X"] == Decimal("1.2")


def test_the_file_or_the_option_settles_a_quantity():
    comma = ReadOptions(decimal="comma")
    assert read(COLLATERAL + "250.000", MARGIN_COLLATERAL_COLUMNS, options=comma)[0]["quantity"] == 250000
    assert read(COLLATERAL + "250.000\nB,cash,1.5", MARGIN_COLLATERAL_COLUMNS)[0]["quantity"] == 250


@pytest.mark.parametrize(
    ("text", "columns", "name"),
    [
        ("member,kind,market_value,Currency code\nA,cash,5,EUR", HOLDING_COLUMNS, "currency"),
        ("member,kind,market_value,Ccy\nA,cash,5,EUR", HOLDING_COLUMNS, "currency"),
        ("scenario,member,exposure,Group ID\ncrash,A,5,G", EXPOSURE_COLUMNS, "group"),
        ("id,Admission date\nA,2026-02-02", MEASURE_COLUMNS, "admitted"),
    ],
)
def test_an_optional_column_is_read_under_its_usual_headers(text, columns, name):
    assert name in read(text, columns)[0]


def test_an_unread_header_is_refused_only_if_it_names_an_absent_column():
    assert "'Group code'; rename" in refused("scenario,member,exposure,Group code\nup,A,5,G", EXPOSURE_COLUMNS)
    assert read("scenario,member,exposure,group,Group code\nup,A,5,G,7", EXPOSURE_COLUMNS)
    assert read("scenario,member,exposure,Group contact,Run ID\nup,A,5,x,7", EXPOSURE_COLUMNS)


def test_an_accent_is_one_id_however_it_is_encoded():
    assert "already in row 2" in refused("id\nCaf\u00e9\nCafe\u0301", MEMBER_COLUMNS, unique=["id"])
    assert len(read("id\nCaf\u00e9\nCafe", MEMBER_COLUMNS, unique=["id"])) == 2
