"""How long `backstop margin` takes on a clearing house's book, and in how much memory.

Method: make up, from a fixed seed, eleven years of daily prices for 50 underlyings; 5,000 series on them (a stock, a
future and 98 options for each); and 110 accounts of 1,000 distinct positions. Write them as CSV. Run the real command
in a new process under 10,000 scenarios, and take its wall time and peak resident memory: start-up, reading, both
simulations (current volatility and the floor) and the JSON are all inside. Then run it again with the rows shuffled
and another number of BLAS threads, and compare every figure. On a terminal the command shows its progress bar.

Targets: under 20 s, under 2 GB, and the same cents. The exit status is 1 if one is missed.

    python benchmarks/margin.py
"""

import json
import os
import resource
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import numpy as np

ACCOUNTS, POSITIONS, UNDERLYINGS, OPTIONS_EACH, SCENARIOS = 110, 1000, 50, 98, 10_000
TARGET_SECONDS, TARGET_BYTES = 20, 2 * 10**9
HEADER = "member,account,quantity,kind,underlying,multiplier,expiry,strike,volatility"
EXPIRIES = ("2026-03-20", "2026-04-17", "2026-06-18", "2026-09-18", "2026-12-18", "2027-06-17", "2027-12-17")


def write_prices(path: Path, random: np.random.Generator) -> dict[str, float]:
    days = np.arange("2015-03-02", "2026-02-28", dtype="datetime64[D]")
    days = days[np.is_busday(days)]
    returns = 0.008 * random.standard_t(4, (len(days), 1)) + 0.008 * random.standard_t(5, (len(days), UNDERLYINGS))
    closes = 500 * np.exp(returns.cumsum(axis=0))
    symbols = [f"U{number:02}" for number in range(UNDERLYINGS)]
    rows = [",".join([str(day), *(f"{close:.2f}" for close in row)]) for day, row in zip(days, closes, strict=True)]
    path.write_text("\n".join([",".join(["date", *symbols]), *rows]))
    return dict(zip(symbols, closes[-1], strict=True))


def make_positions(prices: dict[str, float], random: np.random.Generator) -> list[str]:
    series = []
    for symbol, price in prices.items():
        series += [f"stock,{symbol},,,,", f"future,{symbol},50,{EXPIRIES[0]},,"]
        series += [
            f"{kind},{symbol},100,{expiry},{price * moneyness:.2f},{random.uniform(15, 45):.2f}"
            for kind in ("call", "put")
            for expiry in EXPIRIES
            for moneyness in np.linspace(0.7, 1.3, OPTIONS_EACH // (2 * len(EXPIRIES)))
        ]
    held = [random.choice(len(series), POSITIONS, replace=False) for _ in range(ACCOUNTS)]
    used = len(np.unique(held))
    print(f"{ACCOUNTS} accounts × {POSITIONS:,} positions; {len(prices)} underlyings; {used:,} series")
    return [
        f"M{account:03},firm,{random.integers(1, 2000) * random.choice((-1, 1))},{series[index]}"
        for account, indexes in enumerate(held)
        for index in indexes
    ]


def run(folder: Path, rows: list[str], threads: int) -> tuple[float, dict[str, object]]:
    (folder / "positions.csv").write_text("\n".join([HEADER, *rows]))
    command = [str(Path(sys.executable).with_name("backstop")), "margin", "positions.csv", "--prices", "prices.csv"]
    command += ["--scenarios", str(SCENARIOS), "--rate", "4", "--seed", "1", "--json"]
    names = ("OPENBLAS_NUM_THREADS", "OMP_NUM_THREADS", "MKL_NUM_THREADS")
    environment = os.environ | dict.fromkeys(names, str(threads))
    start = time.perf_counter()
    output = subprocess.run(command, cwd=folder, env=environment, stdout=subprocess.PIPE, check=True).stdout
    return time.perf_counter() - start, json.loads(output)


def main() -> int:
    random = np.random.default_rng(601)
    with tempfile.TemporaryDirectory() as name:
        rows = make_positions(write_prices(Path(name) / "prices.csv", random), random)
        first_seconds, first = run(Path(name), rows, threads=1)
        second_seconds, second = run(Path(name), random.permutation(rows).tolist(), threads=4)
    usage = resource.getrusage(resource.RUSAGE_CHILDREN)
    peak = usage.ru_maxrss * (1 if sys.platform == "darwin" else 1024)
    results = {
        f"wall time    {first_seconds:.1f} s and {second_seconds:.1f} s; target under {TARGET_SECONDS} s": (
            max(first_seconds, second_seconds) < TARGET_SECONDS
        ),
        f"peak memory  {peak / 10**9:.2f} GB; target under {TARGET_BYTES / 10**9:.0f} GB": peak < TARGET_BYTES,
        "same cents   with shuffled rows, and 4 BLAS threads in place of 1": first == second,
    }
    print(f"{SCENARIOS:,} scenarios; {(usage.ru_utime + usage.ru_stime) / 2:.1f} s of processor time a run")
    for line, met in results.items():
        print(f"{line}: {'met' if met else 'MISSED'}")
    return 0 if all(results.values()) else 1


if __name__ == "__main__":
    sys.exit(main())
