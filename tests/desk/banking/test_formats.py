"""The ways in which banks' camt, MT940 and BAI2 files vary, and the files that are refused."""

from pathlib import Path

import pytest

from desk.banking.lines import MOST_LINES
from desk.banking.reading import MAX_STATEMENT, read_statement
from desk.errors import InputError
from desk.files import ReadOptions, Upload
from tests.desk.banking.desk import read

SAMPLES = Path(__file__).with_name("samples")


def entry(amount, mark="CRDT", status="<Sts>BOOK</Sts>", more=""):
    return f'<Ntry><Amt Ccy="USD">{amount}</Amt><CdtDbtInd>{mark}</CdtDbtInd>{status}{more}</Ntry>'


def balance(code, amount):
    return f"<Bal><Tp><CdOrPrtry><Cd>{code}</Cd></CdOrPrtry></Tp><Amt>{amount}</Amt><CdtDbtInd>CRDT</CdtDbtInd></Bal>"


def camt(*parts, message="BkToCstmrStmt", tag="Stmt", version="053.001.02"):
    inside = f"<{message}><{tag}>{''.join(parts)}</{tag}></{message}>"
    return f'<?xml version="1.0"?><Document xmlns="urn:iso:std:iso:20022:tech:xsd:camt.{version}">{inside}</Document>'


def batch(*amounts):
    words = "<RmtInf><Strd><CdtrRefInf><Ref>CALL-1-A</Ref></CdtrRefInf></Strd></RmtInf>"
    payments = "".join(f'<TxDtls><Amt Ccy="USD">{amount}</Amt>{words}</TxDtls>' for amount in amounts)
    return f"<AcctSvcrRef>R</AcctSvcrRef><NtryDtls>{payments}</NtryDtls>"


def mt940(entries, closing="15,"):
    return f":20:S\n:25:1\n:28C:1\n:60F:C260301USD10,\n{entries}\n:62F:C260302USD{closing}\n-\n"


def bai2(account, *details, total, status=1):
    count = "\n".join([account, *details]).count("\n") + 2
    trailers = [f"49,{total},{count}/", f"98,{total},1,{count + 2}/", f"99,{total},1,{count + 4}/"]
    return "\n".join(["01,B,H,260302,1800,1,,,2/", f"02,H,B,{status},260302,,USD,2/", account, *details, *trailers])


def test_a_notification_with_prefixes_gives_statuses_and_the_time_of_value():
    timed = "<ValDt><DtTm>2026-03-02T08:59:00-06:00</DtTm></ValDt>"
    entries = [
        entry(1, more=timed),
        *(entry(2, status=f"<Sts><Cd>{code}</Cd></Sts>") for code in ("PDNG", "INFO", "X")),
    ]
    text = camt(*entries, message="BkToCstmrDbtCdtNtfctn", tag="Ntfctn", version="054.001.08")
    head, _, body = text.partition("?>")
    prefixed = body.replace("<", "<n:").replace("<n:/", "</n:").replace("xmlns=", "xmlns:n=")
    found = read_statement(Upload("bank.txt", f"{head}?>{prefixed}".encode("utf-16")), ReadOptions())
    assert (found.format, [line.status for line in found.lines]) == (
        "camt.054",
        ["posted", "pending", "pending", "unknown"],
    )
    assert found.lines[0].value_time.isoformat() == "2026-03-02T14:59:00+00:00"


def test_a_batch_is_split_only_if_its_payments_add_up():
    lines = read(camt(entry(5, more=batch(2, 3)), entry(5, more=batch(2, 4))))
    assert [(n.amount, n.reference, n.is_certain) for n in lines] == [
        (2, "R/1", True),
        (3, "R/2", True),
        (5, "R", False),
    ]
    assert lines[0].details == "CALL-1-A"


def test_the_balances_show_a_reversal_that_kept_its_originals_mark():
    entries = entry(5), entry(5, more="<RvslInd>true</RvslInd>")
    assert [line.amount for line in read(camt(balance("PRCD", 1), balance("CLBD", 1), *entries))] == [5, -5]


@pytest.mark.parametrize(
    "entries",
    [
        ":61:2603020302CD5,NTRFNONREF//B1\n:86:166?00CREDIT?20SVWZ+CAL?21L-1-A?32Alder",
        ":61:2603020302CD\n5,NTRFNONREF//B1\n:\n86:020~20CALL-1-A~21For the fund~32Al\nder",
        ":61:260302C5.00NTRFA-REFERENCE-OF-MORE-THAN-16//B1\r\n:86:/NAME/Alder/REMI/AT 10\r\n:25:00 CALL-1-\r\nA",
        ":61:260302C5,//B1\n:86:/ORDP//NAME/Alder/\n:86:CALL-1-A\nMORE",
    ],
)
def test_an_mt940_entry_is_read_however_its_bank_writes_it(entries):
    (line,) = read(mt940(entries))
    assert (line.amount, line.reference, line.payer, line.balance) == (5, "B1", "Alder", 15)
    assert "CALL-1-A" in line.details.replace("+", " ").split()


def test_bai2_funds_types_own_codes_and_continuations_are_read():
    text = bai2(
        "03,1,USD,010,100,,,905/\n88,7,,,015,600,,,/",
        "16,195,200,V,260303,,B1,,CALL-1-\n88,A",
        "16,930,400,S,,400,0,B2/\n88,E2E,CALL-1-B/",
        "16,970,100,D,1,0,100,B3/",
        "16,890,,,,,A note",
        total=1407,
    )
    for data in (text, text.replace("/\n", "/ ")):
        found = [(n.amount, n.reference, n.end_to_end, n.details, n.is_certain) for n in read(data)]
        assert found == [(2, "B1", "", "CALL-1-A", True), (4, "B2", "E2E", "CALL-1-B", True), (-1, "B3", "", "", True)]
    assert str(read(text)[0].value_date) == "2026-03-03"


@pytest.mark.parametrize(
    "text",
    [
        bai2("03,1,USD/", "16,195,5,Z,B1,,x", total=5, status=4),
        bai2("03,1,USD/", "16,195,5,Z,B1,,x", total=5, status=3),
        bai2("03,1,EUR/", "16,195,5,Z,B1,,x", total=5),
        bai2("03,1,USD/", "16,905,5,Z,B1,,x", total=5),
        bai2("03,1,USD,010,0,,,015,4,,/", "16,195,5,Z,B1,,x", total=9),
    ],
    ids=["test only", "correction", "euros", "no direction", "balances"],
)
def test_a_bai2_line_that_may_be_no_money_received_is_not_certain(text):
    assert [line.is_certain for line in read(text)] == [False]


_ENTITIES = "".join(f'<!ENTITY e{n + 1} "{f"&e{n};" * 10}">' for n in range(9))
REFUSED = {
    "come to 6.00, but the closing balance is 7.00": camt(balance("OPBD", 1), balance("CLBD", 7), entry(5)),
    "counts 2 entries": camt("<TxsSummry><TtlNtries><NbOfNtries>2</NbOfNtries></TtlNtries></TxsSummry>", entry(5)),
    "entry 1: an amount is marked 'C'": camt(entry(5, "C")),
    "may have been cut short": camt(entry(5))[:-9],
    "document type or entities": camt("&e9;").replace("?>", f'?><!DOCTYPE d [<!ENTITY e0 "x">{_ENTITIES}]>'),
    "40 levels deep": camt("<a>" * 100_000),
    "limit of 2,000 lines": camt(entry(5) * (MOST_LINES + 1)),
    "line 6: the opening balance of 10.00": mt940(":61:260302C4,NTRFX"),
    "line 5: 'nonsense' is not a :61: field": mt940(":61:nonsense"),
    "ends before its closing balance": mt940(":61:260302C5,NTRFX").partition(":62F")[0],
    "control total": bai2("03,1,USD/", "16,195,5,Z,B1,,x", total=6),
    "the file is cut short": bai2("03,1,USD/", "16,195,5,Z,B1,,x", total=5).partition("\n49")[0],
    "is an OFX or QFX file": "OFXHEADER:100\nDATA:OFXSGML\n<OFX>",
    "is a SWIFT MT942": ":20:S\n:25:1\n:34F:USD0,\n:61:260302C5,NTRFX\n",
    "is an ISO 20022 pain.002 message": '<Document xmlns="urn:iso:std:iso:20022:tech:xsd:pain.002.001.03"><a/>',
    "is a QIF file": "!Type:Bank\nD3/2/26\nT5\n^",
    "is a PDF file": "%PDF-1.7",
}


@pytest.mark.parametrize("cause", REFUSED)
def test_a_file_is_refused_with_its_cause(cause):
    with pytest.raises(InputError, match=cause):
        read(REFUSED[cause])


def test_the_limit_on_a_files_size_holds_at_its_edge():
    text = camt(entry(5)).ljust(MAX_STATEMENT)
    assert len(read(text)) == 1
    with pytest.raises(InputError, match="limit of 16 MB"):
        read(f"{text} ")


def test_debits_and_balances_are_kept():
    found = read_statement(SAMPLES / "mt940-reversal-marks.sta", ReadOptions())
    assert found.balances[0].closing - found.balances[0].opening == sum(line.amount for line in found.lines)
    assert [line.direction for line in found.lines] == ["in", "in", "out", "out", "in"]
