"""The one reader of tables and documents, for every command and upload."""

from desk.files.columns import Column, Kind
from desk.files.documents import read_document
from desk.files.numbers import parse_amount, parse_percent
from desk.files.source import ReadOptions, Source, Upload
from desk.files.table import Row, read_models, read_table
from desk.files.validation import blamed_on, validated
from desk.files.writing import csv_bytes

__all__ = [
    "Column",
    "Kind",
    "ReadOptions",
    "Row",
    "Source",
    "Upload",
    "blamed_on",
    "csv_bytes",
    "parse_amount",
    "parse_percent",
    "read_document",
    "read_models",
    "read_table",
    "validated",
]
