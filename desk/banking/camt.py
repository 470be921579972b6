"""ISO 20022 statements (camt.053), notifications (camt.054) and intraday reports (camt.052), of any version."""

from collections.abc import Iterator, Sequence
from contextlib import suppress
from datetime import UTC, date, datetime
from decimal import Decimal
from xml.etree.ElementTree import Element

from desk.banking.balances import Unbalanced, proved
from desk.banking.lines import (
    Balances,
    BankFile,
    Format,
    Line,
    Status,
    as_reference,
    check_count,
    foreign,
    tidy,
    unwrapped,
)
from desk.errors import InputError
from desk.files.markup import read_xml
from desk.files.source import quoted
from rulebook.money import money, total

_FORMATS: dict[str, Format] = {"Stmt": "camt.053", "Ntfctn": "camt.054", "Rpt": "camt.052"}
_STATUSES: dict[str, Status] = {"BOOK": "posted", "PDNG": "pending", "FUTR": "pending", "INFO": "pending"}
_SIGNS = {"CRDT": 1, "DBIT": -1}
_RETURNS = {"RRTN", "RPCR", "UPDD", "PRDD", "ARET", "AREV"}
"""The bank transaction codes of a returned or cancelled payment."""
_AMOUNTS = ("Amt", "AmtDtls/TxAmt/Amt", "AmtDtls/CntrValAmt/Amt", "AmtDtls/InstdAmt/Amt")
_WORDS = ("RmtInf/Strd/CdtrRefInf/Ref", "RmtInf/Strd/RfrdDocInf/Nb", "RmtInf/Strd/AddtlRmtInf", "AddtlTxInf")


def read_camt(text: str, name: str) -> BankFile:
    messages = [each for each in read_xml(text, name).iter() if each.tag.startswith("BkToCstmr")]
    statements = [each for message in messages for each in message if each.tag in _FORMATS]
    if not statements:
        raise InputError(f"{name}: is a camt message with no statement in it; ask the bank for the file again")
    check_count(name, sum(len(_payments(entry)) or 1 for each in statements for entry in each.iterfind("Ntry")))
    lines: list[Line] = []
    balances = []
    for number, statement in enumerate(statements, 1):
        try:
            balances.append(_balances(statement))
            lines += _lines(statement, balances[-1])
        except ValueError as error:
            raise InputError(f"{name}, statement {number}: {error}; ask the bank for the file again") from None
    numbered = tuple(line.but(row=row) for row, line in enumerate(lines, 1))
    return BankFile(format=_FORMATS[statements[0].tag], lines=numbered, balances=tuple(balances))


def _balances(statement: Element) -> Balances:
    by_code = {_text(each, "Tp/CdOrPrtry/Cd", "Tp/Cd"): each for each in statement.iterfind("Bal")}
    opening, closing = by_code.get("OPBD", by_code.get("PRCD")), by_code.get("CLBD")
    return Balances(
        account=_text(statement, "Acct/Id/IBAN", "Acct/Id/Othr/Id"),
        currency=foreign(_text(statement, "Acct/Ccy") or _currency(statement.find("Bal/Amt"))),
        opening=None if opening is None else _amount(opening.find("Amt")) * _sign(opening),
        closing=None if closing is None else _amount(closing.find("Amt")) * _sign(closing),
        closed_on=None if closing is None else _day(closing, "Dt"),
    )


def _lines(statement: Element, balances: Balances) -> list[Line]:
    entries = statement.findall("Ntry")
    _check_totals(statement, entries)
    lines: list[Line] = []
    for number, entry in enumerate(entries, 1):
        try:
            lines += _of_entry(entry, balances)
        except ValueError as error:
            raise ValueError(f"entry {number}: {error}") from None
    try:
        return proved(lines, balances)
    except Unbalanced:
        # By the standard, a reversal is marked with the way that the money went. Some banks keep the original's mark.
        with suppress(Unbalanced):
            return proved([line.but(amount=-line.amount) if line.reversal else line for line in lines], balances)
        raise


def _check_totals(statement: Element, entries: Sequence[Element]) -> None:
    """Banks differ on whether the totals count pending entries."""
    for tag, marks in (("TtlNtries", set(_SIGNS)), ("TtlCdtNtries", {"CRDT"}), ("TtlDbtNtries", {"DBIT"})):
        if (stated := statement.find(f"TxsSummry/{tag}")) is None:
            continue
        these = [entry for entry in entries if _text(entry, "CdtDbtInd") in marks]
        groups = (these, [entry for entry in these if _status(entry) == "BOOK"])
        count, sum_ = _text(stated, "NbOfNtries"), stated.find("Sum")
        counts = [len(group) for group in groups] + [sum(len(_payments(entry)) or 1 for entry in these)]
        if count.isdecimal() and int(count) not in counts:
            raise Unbalanced(f"its summary ({tag}) counts {count} entries, but it has {len(these)}")
        sums = [total(_amount(entry.find("Amt")) for entry in group) for group in groups]
        net = abs(total(_amount(entry.find("Amt")) * _sign(entry) for entry in these))
        if sum_ is not None and _amount(sum_) not in (*sums, net):
            raise Unbalanced(f"its summary ({tag}) gives {_amount(sum_):,}, but the entries come to {sums[0]:,}")


def _of_entry(entry: Element, balances: Balances) -> Iterator[Line]:
    status, payments = _status(entry), _payments(entry)
    whole = Line(
        row=0,
        amount=_amount(entry.find("Amt")) * _sign(entry),
        reference=as_reference(_text(entry, "AcctSvcrRef")),
        details=_text(entry, "AddtlNtryInf"),
        batch=_text(entry, "NtryDtls/Btch/PmtInfId"),
        status=_STATUSES.get(status, "unknown"),
        reversal=_text(entry, "RvslInd").lower() in ("true", "1") or _is_return(entry),
        posted_on=_day(entry, "BookgDt"),
        value_date=_day(entry, "ValDt"),
        value_time=_moment(_text(entry, "ValDt/DtTm")),
        account=balances.account,
        currency=foreign(_currency(entry.find("Amt"))) or balances.currency,
        doubts=() if status in _STATUSES else (f"Its status, {quoted(status)}, is not understood.",),
    )
    count = _text(entry, "NtryDtls/Btch/NbOfTxs")
    if len(payments) <= 1 and count.lstrip("0") in ("", "1"):
        yield _described(whole, payments[0]) if payments else whole  # The entry's amount is what arrived.
    elif amounts := _parts(entry, payments, whole.amount):
        own = [as_reference(_text(payment, "Refs/AcctSvcrRef")) for payment in payments]
        distinct = all(own) and len(set(own)) == len(own)
        for index, payment in enumerate(payments):
            reference = own[index] if distinct else whole.reference and f"{whole.reference}/{index + 1}"
            yield _described(whole.but(amount=amounts[index], reference=reference, details=""), payment)
    else:
        words = " / ".join(_described(whole.but(details=""), payment).text for payment in payments)
        batch = whole.but(details=tidy(f"{words} {whole.details}"))
        yield batch.doubted("It is a batch, and the file does not list payments that add up to it.") if words else batch


def _parts(entry: Element, payments: Sequence[Element], whole: Decimal) -> list[Decimal] | None:
    """The amount of each payment in a batch, from whichever of their amounts add up to the entry's."""
    code = _currency(entry.find("Amt"))
    for first in range(len(_AMOUNTS)):
        parts = []
        for payment in payments:
            given = (payment.find(path) for path in _AMOUNTS[first:])
            if (found := next((each for each in given if each is not None and _currency(each) == code), None)) is None:
                return None
            parts.append(_amount(found) * _sign(payment if _text(payment, "CdtDbtInd") else entry))
        if total(parts) == whole:
            return parts
    return None


def _described(line: Line, payment: Element) -> Line:
    reversal = line.reversal or _is_return(payment)
    # A reversal keeps the parties of the payment that it undoes.
    party = "Dbtr" if (line.amount > 0) != reversal else "Cdtr"
    free = unwrapped([each.text or "" for each in payment.iterfind("RmtInf/Ustrd")], (140,))
    words = [free, *(each.text or "" for path in _WORDS for each in payment.iterfind(path)), line.details]
    return line.but(
        reference=line.reference or as_reference(_text(payment, "Refs/AcctSvcrRef", "Refs/UETR")),
        details=tidy(" / ".join(filter(str.strip, words))),
        payer=_text(payment, f"RltdPties/{party}/Nm", f"RltdPties/{party}/Pty/Nm"),
        end_to_end=as_reference(_text(payment, "Refs/EndToEndId")),
        batch=_text(payment, "Refs/PmtInfId") or line.batch,
        reversal=reversal,
    )


def _payments(entry: Element) -> list[Element]:
    return entry.findall("NtryDtls/TxDtls")


def _status(entry: Element) -> str:
    return _text(entry, "Sts/Cd", "Sts/Prtry", "Sts").upper()


def _is_return(element: Element) -> bool:
    return element.find("RtrInf") is not None or _text(element, "BkTxCd/Domn/Fmly/SubFmlyCd") in _RETURNS


def _text(element: Element, *paths: str) -> str:
    """The first of these that is filled in."""
    return next(filter(None, (tidy(element.findtext(path, "")) for path in paths)), "")


def _currency(amount: Element | None) -> str:
    return "" if amount is None else amount.get("Ccy", "")


def _amount(element: Element | None) -> Decimal:
    if element is None:
        raise ValueError("an amount is missing")
    try:
        return abs(money((element.text or "").strip()))
    except ValueError as error:
        raise ValueError(f"an amount cannot be read: {error}") from None


def _sign(element: Element) -> int:
    if (mark := _text(element, "CdtDbtInd")) not in _SIGNS:
        raise ValueError(f"an amount is marked {quoted(mark)}, which is neither CRDT nor DBIT")
    if mark == "CRDT" and _text(element, "Amt").startswith("-"):
        raise ValueError("a credit has a minus sign")
    return _SIGNS[mark]


def _day(element: Element, tag: str) -> date | None:
    try:
        return date.fromisoformat(_text(element, f"{tag}/Dt", f"{tag}/DtTm")[:10])
    except ValueError:
        return None


def _moment(text: str) -> datetime | None:
    try:
        moment = datetime.fromisoformat(text)
    except ValueError:
        return None
    return moment.astimezone(UTC) if moment.tzinfo and 1970 < moment.year < 2199 else None
