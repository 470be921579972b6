"""The sweep at OCC's size and at ten times the cases, beside brute force; and a forecast over HTTP.

Method. `backstop stress --json` is timed as a whole command, the median of three runs, on 110 made-up members in 100
groups and 100 scenarios, with own funds in all three places. Its target is three times `backstop demo`, measured the
same way. Ten times the cases is 1,000 scenarios. The hardest input for the screen has every contribution and every
exposure equal and no affiliates, so that all cases tie. Brute force plays a seeded sample of the cases through `whatif`
in this process, and its time is scaled to all of them. The forecast is the slowest of 20 requests, after a first, to
`backstop web` on loopback with no worker, for two members of a fund of 110, each with a loss that reaches the others.
"""

import json
import random
import sys
import tempfile
import time
from pathlib import Path

import httpx

from benchmarks.common import median_of_three, missed, own_environment, report, run_measured, scenario_of, start
from desk.drills.members import founders, read_members
from desk.drills.playing import whatif
from desk.drills.scenario import load_scenario
from desk.files import ReadOptions, csv_bytes
from desk.hosting.ports import free_port
from desk.parameters import load_rules
from desk.stress.inputs import find_pair, read_stress
from desk.stress.scenarios import scenario_file
from records.access import Access, Holder
from records.store import Records
from rulebook.money import rounded

MEMBERS, GROUPS, SAMPLE = 110, 100, 30
HOUSE = {"own_funds": {"before": "60000000", "alongside": "90000000", "after": "40000000"}}


def write_inputs(folder, scenarios, equal=False):
    """Seeded. Returns the command's arguments. Contributions are lognormal, and exposures follow them loosely."""
    draw, ids = random.Random(scenarios), [f"M{number:03}" for number in range(MEMBERS)]
    required = {id_: 10**7 if equal else 500_000 + draw.lognormvariate(17, 1.3) for id_ in ids}
    groups = {id_: f"G{n if n < GROUPS or equal else draw.randrange(GROUPS):02}" for n, id_ in enumerate(ids)}
    rows = [
        (f"s{n}", id_, groups[id_], rounded(required[id_] * (17 if equal else draw.gauss(0, 1 + n % 5))))
        for n in range(scenarios)
        for id_ in ids
    ]
    folder.mkdir()
    (folder / "exposures.csv").write_bytes(csv_bytes(["scenario", "member", "group", "exposure"], rows))
    (folder / "members.csv").write_bytes(csv_bytes(["id", "required"], [(m, rounded(r)) for m, r in required.items()]))
    (folder / "house.json").write_text(json.dumps(HOUSE))
    return "stress", folder / "exposures.csv", "--members", folder / "members.csv", "--house", folder / "house.json"


def brute_force(folder):
    """The number of cases, and the seconds that one takes through `whatif`."""
    rules, draw = load_rules(None, None, folder / "house.json"), random.Random(0)
    members = founders(read_members(folder / "members.csv", ReadOptions()), None, rules, "members")
    stress, _ = read_stress(folder / "exposures.csv", ReadOptions(), members, rules)
    seconds, groups = 0, sorted(set(stress.groups.values()))
    for _ in range(SAMPLE):
        pair = find_pair(stress, draw.choice(list(stress.exposures)), *draw.sample(groups, 2))
        (folder / "case.json").write_bytes(scenario_file(stress, pair))
        scenario, began = load_scenario(folder / "case.json"), time.perf_counter()
        whatif(scenario)
        seconds += time.perf_counter() - began
    return stress.cases, seconds / SAMPLE


def sweeps(folder):
    demo = median_of_three("demo", "--home", folder / "demo").seconds
    command = write_inputs(folder / "usual", 100)
    cases, each = brute_force(folder / "usual")
    usual, target = median_of_three(*command, "--json"), f"3 demos, {3 * demo:.1f} s"
    report(
        f"a sweep of {cases:,} cases",
        f"{usual.seconds:.1f} s, {usual.cpu:.1f} s of CPU",
        target,
        usual.seconds <= 3 * demo,
    )
    report("its memory", f"{usual.alone:.0f} MB", "1,000 MB", usual.alone <= 1000)
    print(f"        brute force: {each * 1000:.0f} ms a case, or {each * cases / 3600:.1f} hours for all of them")
    others = {
        "with both reports": (*command, "-o", folder / "sweep.html", "-o", folder / "sweep.xlsx"),
        "with every case tied": write_inputs(folder / "tied", 100, equal=True),
    }
    for name, arguments in others.items():
        used = median_of_three(*arguments, "--json")
        report(name, f"{used.seconds:.1f} s, {used.cpu:.1f} s of CPU", target, used.seconds <= 3 * demo)
    used = median_of_three(*write_inputs(folder / "tenfold", 1000), "--json")
    figure = f"{used.seconds:.1f} s, {used.cpu:.1f} s of CPU, {used.alone:.0f} MB"
    report("ten times the cases", figure, "10 times", used.seconds <= 10 * usual.seconds and used.alone <= 1000)


def forecasts(folder):
    (scenario := folder / "fund.json").write_text(json.dumps(scenario_of(MEMBERS)))
    run_measured("drill", scenario, "--json", "--home", home := folder / "home")
    records = Records(home / "records.db")
    token = Access(records.engine).issue(Holder(name="auditor-1", role="auditor"))[1]
    arguments = ["web", "--home", home, "--port", port := free_port()]
    with open(folder / "web.log", "w") as log, start(arguments, own_environment(), log) as web:
        try:
            url = f"http://127.0.0.1:{port}/api/funds/{records.fund_ids()[0]}/forecast"
            with httpx.Client(headers={"Authorization": f"Bearer {token}"}, trust_env=False) as http:
                losses = {"loss": ["M0001=9000000000", "M0002=40000000000"]}
                times = [http.get(url, params=losses).raise_for_status().elapsed.total_seconds() for _ in range(21)]
        finally:
            web.terminate()
    slowest, median = max(times[1:]), sorted(times[1:])[10]
    report("a forecast over HTTP", f"{median:.3f} s, and {slowest:.3f} s at worst", "0.2 s", slowest <= 0.2)


def main():
    with tempfile.TemporaryDirectory() as name:
        for part in (forecasts, sweeps):
            if part.__name__ in sys.argv[1:] or not sys.argv[1:]:
                part(Path(name))
    return int(bool(missed))


if __name__ == "__main__":
    sys.exit(main())
