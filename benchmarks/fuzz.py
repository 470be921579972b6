"""Feed damaged statements to the readers. Each must give lines or a refusal, and soon.

    python -m benchmarks.fuzz table --seconds 600

The inputs are the tests' sample statements, changed at random. A failing one is saved, and the exit status is then 1.
"""

import argparse
import random
import re
import signal
import sys
import tempfile
import time
import traceback
from collections import Counter
from pathlib import Path

from desk.banking.lines import Line
from desk.banking.reading import read_lines
from desk.banking.returns import Returns
from desk.errors import InputError
from desk.files import ReadOptions, Upload
from rulebook.bank_layouts import SaveBankLayout

SAMPLES = Path(__file__).parents[1] / "tests/desk/banking/samples"
ENDINGS = {"table": "csv", "camt": "xml", "mt940": "sta", "bai2": "bai"}
MOST_CPU_SECONDS = 5
LAYOUTS = (
    SaveBankLayout(name="Saved", amount_column="Amount", direction_column="S/H", in_words="H", encoding="cp1251"),
    SaveBankLayout(name="No header", amount_column="3", details_column="2"),
)
ODD = [
    *(bytes([byte]) for byte in b"\0\n\r\t ,;/:-+.?\"'<>&\xff09CDSV"),
    *(text.encode() for text in ("²", "٣", "\u202e", "İ", "€", "NaN", "1e999", "0.001", "9" * 18, "9" * 5000, "-0")),
    *(b"Total", b"Opening balance", b"Pending", b"Fee", b"Status", b"5 DR", b"CALL-1-A", b"0001-01-01", b"9999-12-31"),
    *(b"\n88,", b"\n16,", b",V,", b",D,999,", b"\n:61:", b"\n:86:166?20", b"\n:62F:", b"<!DOCTYPE a>", b"&#0;"),
]
_TOKEN = re.compile(rb"[\w.]+")


def changed(data: bytes, others: list[bytes], draw: random.Random) -> bytes:
    """Changes to whole rows and values leave more of a file readable than changes to bytes, and so reach further."""
    rows, at = data.splitlines(keepends=True) or [b""], draw.randrange(len(data) + 1)
    row = draw.randrange(len(rows))
    match draw.randrange(10):
        case 0:
            return data[:at] + draw.choice([*ODD, draw.randbytes(2)]) + data[at + draw.randrange(3) :]
        case 1:
            return data[:at] + data[at + draw.choice([1, 5, 50, len(data)]) :]
        case 2:
            rows[row : row + 1] = [rows[row]] * draw.choice([0, 0, 2, 2, 30])
        case 3:
            rows.insert(row, draw.choice(draw.choice(others).splitlines(keepends=True)))
        case 4:
            rows.insert(draw.randrange(len(rows)), rows.pop(row))
        case _ if tokens := list(_TOKEN.finditer(data)):
            old = draw.choice(tokens)
            new = draw.choice([b"", draw.choice(ODD), draw.choice(_TOKEN.findall(draw.choice(others)))])
            return data.replace(old[0], new) if draw.random() < 0.3 else data[: old.start()] + new + data[old.end() :]
    return b"".join(rows)


def outcome(data: bytes, with_layouts: bool) -> str:
    try:
        lines = read_lines(Upload("fuzzed", data), ReadOptions(), LAYOUTS if with_layouts else ())
    except InputError:
        return "refused"
    Returns(lines, {})
    for line in lines:  # as the desk's form carries it
        assert Line.model_validate_json(line.model_dump_json()) == line
    return "read"


def _too_slow(*_: object) -> None:
    raise TimeoutError(f"it took over {MOST_CPU_SECONDS} seconds")


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("format", choices=ENDINGS)
    parser.add_argument("--seconds", type=float, default=30)
    parser.add_argument("--seed", type=int, default=1)
    args = parser.parse_args()
    samples = [path.read_bytes() for path in sorted(SAMPLES.glob(f"*.{ENDINGS[args.format]}"))]
    draw, counts, places = random.Random(args.seed), Counter[str](), set[object]()
    readable, end = list(samples), time.monotonic() + args.seconds
    signal.signal(signal.SIGVTALRM, _too_slow)
    while time.monotonic() < end:
        data = draw.choice(draw.choice([samples, readable]))
        for _ in range(draw.choice([1, 1, 2, 3, 6])):
            data = changed(data, samples, draw)
        signal.setitimer(signal.ITIMER_VIRTUAL, MOST_CPU_SECONDS)
        try:
            counts[result := outcome(data, draw.random() < 0.2)] += 1
            if result == "read" and len(data) < 20_000:
                readable = [*readable[-200:], data]
        except Exception as error:
            counts["crashed"] += 1
            if (place := tuple(traceback.extract_tb(error.__traceback__)[-1])[:2]) not in places:
                places.add(place)
                with tempfile.NamedTemporaryFile(prefix="fuzzed-", delete=False) as file:
                    file.write(data)
                print(f"{file.name}:\n{traceback.format_exc(-3)[-900:]}")
    signal.setitimer(signal.ITIMER_VIRTUAL, 0)
    print(
        f"{args.format}: {counts.total():,} inputs in {args.seconds:.0f} s ({time.process_time():.0f} s of CPU): "
        f"{counts['read']:,} read, {counts['refused']:,} refused, {counts['crashed']:,} crashed"
    )
    return bool(counts["crashed"])


if __name__ == "__main__":
    sys.exit(main())
