"""Reading a bank's file, whose format is known by its content."""

from desk.banking.lines import BankFile, Line
from desk.banking.tables import read_rows
from desk.files import ReadOptions, Source


def read_statement(source: Source, options: ReadOptions) -> BankFile:
    return BankFile(format="table", lines=tuple(read_rows(source, options)))


def read_lines(source: Source, options: ReadOptions) -> list[Line]:
    return list(read_statement(source, options).lines)
