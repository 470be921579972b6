"""The commands that need no server: calculations from files, and views of records that the first release wrote."""

import lzma
import shutil
from pathlib import Path

from .declared import describe_commands, describe_instructions
from .shell import EXAMPLES

SAMPLES = Path(__file__).parents[1] / "1-more"


def tour(shell):
    describe_commands(shell.description, shell.command)
    describe_instructions(shell.description)
    shutil.copytree(EXAMPLES, ".", dirs_exist_ok=True)
    functions = (name for provision in shell.json("rules")["provisions"] for name in provision["functions"])
    shell.description.state("backstop rules", "functions", *functions)
    shell.json("whatif published/scenario.toml")
    shell.json("whatif crisis.json")
    size_a_fund(shell)
    work_out_margin(shell)
    read_released_records(shell)


def size_a_fund(shell):
    at = "--at 2026-03-02T08:00"
    shell.run("template settlements --output settlements.csv")
    shell.json(f"fund size month/sizing.csv --previous-size 20400000000 --facilities 3000000000 {at}")
    shell.json(
        "fund size --current-size 20083803946 --sufficiency month/sufficiency.csv --settlements settlements.csv "
        f"--increase 1000000 --cash-increase 1000000 --by chief-operating-officer {at}"
    )
    shell.json("fund allocate month/members.csv --size 20083803946 --out requirements.csv")
    shell.json("fund collateral month/holdings.csv --on 2026-03-02")
    shell.json(f"fund report month/holdings.csv requirements.csv {at}")
    shell.json("fund interest month/cash.csv month/interest.csv --undocumented M002")


def work_out_margin(shell):
    files = " ".join(
        f"--{name} margin/{name}.csv" for name in ("prices", "accounts", "collateral", "stress", "members")
    )
    shell.json(f"margin margin/positions.csv {files} --scenarios 1000")
    shell.json("nscc deposit nscc/member.json")


def read_released_records(shell):
    Path(".backstop").mkdir()
    Path(".backstop/records.db").write_bytes(lzma.decompress((SAMPLES / "every-instruction.db.xz").read_bytes()))
    for line in ("status --offline", "journal", "receipts", "committee D", "fund daily", "notices"):
        shell.json(line)
    for portfolio in ("P1", "P2"):
        shell.json(f"auction D --portfolio {portfolio}")
    for member in "ABCDNXZ":
        shell.json(f"notices {member}")
    for member in "CD":
        shell.json(f"explain {member}")
    shell.json("positions D --portfolio P1 --winner A --output won.csv")
    shell.json("report D --output report.html")
    shell.run("audit keygen private.pem public.pem")
    shell.json(f"audit verify {SAMPLES}/two-borrowings.zip")
    shell.json(f"audit verify {SAMPLES}/two-borrowings.zip --public-key public.pem", status=1)
