"""BAI2 files.

The `bai2` library parses the records and checks the control totals. The records are put together here, because the
library misjoins continued ones, and never returns from a file that was cut short.
"""

import re
from collections.abc import Iterator
from decimal import Decimal
from typing import Any

from bai2.constants import FundsType, GroupStatus, RecordCode, TypeCode, TypeCodeLevel, TypeCodes
from bai2.exceptions import IntegrityException, NotSupportedYetException, ParsingException
from bai2.models import Record
from bai2.parsers import Bai2FileParser

from desk.banking.balances import Unbalanced, proved
from desk.banking.lines import A_CALL, Balances, BankFile, Line, as_reference, check_count, foreign, tidy, unwrapped
from desk.errors import InputError
from rulebook.money import ZERO, money, total

# Banks add type codes of their own, which the library would refuse. The standard gives their direction by their range.
for _code in map("{:03}".format, range(1000)):
    TypeCodes.setdefault(_code, TypeCode(_code, None, TypeCodeLevel.detail, ""))
_CREDITS, _DEBITS = {*range(100, 400), *range(920, 960)}, {*range(400, 700), *range(960, 1000)}
_TOTALS = {"100": 1, "400": -1}
_NO_MONEY = "890"
_UNDOING = re.compile(r"Reversal|Return(?!.*Fee)|Rejected")
_OPENING = re.compile(r"(01|02|03|16|49|88|98|99),")
_PACKED = re.compile(r"/ *(?=(?:02|03|16|49|88|98|99),)")
_MOST_ROWS = 100_000
_LONGEST_RECORD = 20_000


class _Records:
    """What the library's parsers read from. After the last record comes one that fits nowhere."""

    def __init__(self, rows: list[str]) -> None:
        self._records, self.place = _records(rows), 0
        self.advance()

    def advance(self) -> None:
        self.place, self.current_record = next(self._records, (self.place, Record(None, [], [])))


def read_bai2(text: str, name: str) -> BankFile:
    text = text.strip()
    if _PACKED.search(text[:200].splitlines()[0]):  # Several records share a row.
        text = _PACKED.sub("/\n", text)
    rows = re.split(r"\r{0,2}\n|\r", text, maxsplit=_MOST_ROWS)
    if len(rows) > _MOST_ROWS:
        raise InputError(f"{name}: has more than the limit of {_MOST_ROWS:,} rows of text")
    check_count(name, sum(row.startswith("16,") for row in rows))
    lines: list[Line] = []
    balances = []
    try:
        for group in _groups(rows, name):
            for account in group.children:
                stated = {each.type_code.code: each.amount for each in account.header.summary_items}
                balances.append(_balances(group.header, account.header, stated))
                found = [_line(each, group.header, balances[-1]) for each in account.children]
                lines += _checked(
                    [line for line in found if line.amount or A_CALL.search(line.text)], balances[-1], stated
                )
    except ValueError as error:
        raise InputError(f"{name}: an amount {error}") from None
    numbered = tuple(line.but(row=row) for row, line in enumerate(lines, 1))
    return BankFile(format="BAI2", lines=numbered, balances=tuple(balances))


def _groups(rows: list[str], name: str) -> Iterator[Any]:
    records = _Records(rows)
    while records.current_record.code:
        try:
            groups = Bai2FileParser(records).parse().children
        except IntegrityException as error:
            cause = f"a control total or count does not add up ({error})"
        except ParsingException:
            cause = "a record is out of its place" if records.current_record.code else "the file is cut short"
        except NotSupportedYetException as error:
            cause = f"it is not read ({tidy(str(error))[:80]})"
        except (ValueError, LookupError):
            cause = "the record is not valid BAI2"
        else:
            yield from groups
            continue
        raise InputError(f"{name}, near line {records.place}: {cause}; ask the bank for the file again")


def _records(rows: list[str]) -> Iterator[tuple[int, Any]]:
    """Each record with its continuations. A row with no record code is text that has run on, and is not counted."""
    gathered: list[tuple[int, str, list[str], list[str]]] = []
    for place, row in enumerate(rows, 1):
        found = _OPENING.match(row := row.strip())
        if found and found[1] != "88":
            gathered.append((place, found[1], [], []))
        if row and gathered:
            gathered[-1][2].append(row[3:] if found else row)
            gathered[-1][3].extend([row] if found else [])
    for place, code, pieces, counted in gathered:
        joined = "".join(f"{piece[:-1]},\n" if piece.endswith("/") else f"{piece}\n" for piece in pieces)
        fields = [*joined[:_LONGEST_RECORD].split(","), *[""] * 8]
        yield place, Record(RecordCode(code), _mended(code, fields), counted)


def _mended(code: str, fields: list[str]) -> list[str]:
    """Banks leave off empty fields, and add spare ones."""
    bare = [each.strip() for each in fields]
    if code == "16":
        text_at = 5 + _availability(bare, 2)
        head = bare[:text_at] if bare[2] != "S" else [*bare[:3], *(each or "0" for each in bare[3:6]), *bare[6:8]]
        return [*head, ",".join(fields[text_at:])]
    if code != "03":
        return bare
    kept, at = bare[:2], 2
    while at < len(bare) - 4:
        if bare[at]:
            kept += [*bare[at : at + 3], ""]
            at += 3 + _availability(bare, at + 3)
        at += 1
    return kept


def _availability(fields: list[str], at: int) -> int:
    """How many fields the funds type at this place brings with it."""
    if fields[at] == "D" and re.fullmatch(r"[0-9]{1,3}", fields[at + 1]):
        return 1 + 2 * int(fields[at + 1])
    return {"S": 3, "V": 2}.get(fields[at], 0)


def _cents(amount: int | None) -> Decimal | None:
    return None if amount is None else money(Decimal(amount).scaleb(-2))


def _balances(group: Any, account: Any, stated: dict[str, int | None]) -> Balances:
    return Balances(
        account=tidy(account.customer_account_number or ""),
        currency=foreign(account.currency or group.currency),
        opening=_cents(stated.get("010")),
        closing=_cents(stated.get("015")),
        closed_on=group.as_of_date,
    )


def _line(detail: Any, group: Any, balances: Balances) -> Line:
    kind = detail.type_code or TypeCodes["000"]
    amount = _cents(0 if kind.code == _NO_MONEY else detail.amount) or ZERO
    line = Line(
        row=0,
        amount=-abs(amount) if int(kind.code) in _DEBITS else amount,
        reference=as_reference(detail.bank_reference),
        details=tidy(unwrapped([piece.strip(",") for piece in (detail.text or "").split("\n")])),
        end_to_end=as_reference(detail.customer_reference),
        status="void" if group.group_status in (GroupStatus.deletion, GroupStatus.test_only) else "posted",
        reversal=bool(_UNDOING.search(kind.description)),
        posted_on=group.as_of_date,
        value_date=detail.availability["date"] if detail.funds_type == FundsType.value_dated else None,
        account=balances.account,
        currency=balances.currency,
    )
    if group.group_status == GroupStatus.correction:
        line = line.doubted("It is in a correction, which replaces what the bank reported before.")
    if amount and (int(kind.code) not in _CREDITS | _DEBITS or kind.level != TypeCodeLevel.detail):
        line = line.doubted(f"Its type code, {kind.code}, does not mark one payment in or out.")
    return line


def _checked(lines: list[Line], balances: Balances, stated: dict[str, int | None]) -> list[Line]:
    """The control totals show that the file is whole. A bank may report only some lines, so this is no refusal."""
    try:
        for code, sign in _TOTALS.items():
            found = total(abs(line.amount) for line in lines if line.amount * sign > 0)
            if (sum_ := _cents(stated.get(code))) not in (None, found):
                raise Unbalanced(f"the account's total {code} is {sum_:,}, but its lines come to {found:,}")
        return proved(lines, balances)
    except Unbalanced as error:
        return [line.doubted(f"The file does not add up: {error}.") for line in lines]
