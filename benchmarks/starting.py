"""The parts of `benchmarks.speed` in which overhead rules."""

from __future__ import annotations

import os
import shutil
import signal
import subprocess
import sys
import sysconfig
import tempfile
import threading
import time
from contextlib import nullcontext
from functools import partial
from pathlib import Path
from statistics import median
from typing import Any
from unittest import mock

import bw_uncertainty_mgmt as bwu
from bw_uncertainty_mgmt.brightway.project import own_directory
from bw_uncertainty_mgmt.modelling import comparison

from . import generate
from .common import apart, open_project, report, timed

SHARED = Path(__file__).resolve().parents[2] / "shared"


def stock_lca(bd: Any, key: tuple[str, str]) -> None:
    import bw2calc as bc

    lca = bc.LCA({bd.get_activity(key): 1}, generate.METHOD)
    lca.lci()
    lca.lcia()


def edits() -> bool:
    apart(generate.write_once, data := generate.generate())
    bd, key = open_project(), ("foreground", "a")

    def start(draws: int = 16) -> float:
        return timed(lambda: bwu.monte_carlo({key: 1}, generate.METHOD, draws, progress=False))[0]

    def edit(activity: tuple[str, str]) -> None:
        exchange = next(iter(bd.get_activity(activity).technosphere()))
        exchange["comment"] = str(time.time())
        exchange.save()

    use = {"input": data.key, "type": "technosphere", "amount": 1}
    bd.Database(key[0]).write({key: {"name": "a", "exchanges": [use]}}, process=False)
    bd.databases.clean()
    stock = min(timed(partial(stock_lca, bd, data.key))[0] for _ in range(3))
    report("a stock LCA, s", stock)
    start()
    edit(data.key)
    met = [report("16 draws after an edit to the background, over that", start() / stock, under=3)]
    shutil.rmtree(own_directory() / "cache")
    report("16 draws with no cache, over that", start() / stock)
    edit(key)
    report("16 draws after an edit to the foreground, s", start())
    time.sleep(2)  # until the file's time stamp can be trusted
    met.append(report("16 draws with no edit, s", min(start() for _ in range(3)), under=1))
    bd.databases.clean()  # only arrays that are current are compared
    time.sleep(2)
    report("16 draws, comparing with Brightway's arrays for the first time, s", start())
    skipped = mock.patch.object(comparison, "of_model", lambda *_: [])
    times: dict[bool, list[float]] = {True: [], False: []}
    # In this order, what happens on every second call, such as collecting garbage, hits both alike.
    for compared in [True, False, False, True] * 10:
        with nullcontext() if compared else skipped:
            times[compared].append(start())
    ratio = median(times[True]) / median(times[False])
    met.append(report("16 draws, over the same with no comparison", ratio, under=1.1))
    signal.signal(signal.SIGINT, signal.default_int_handler)  # a background job ignores it
    threading.Timer(4, signal.pthread_kill, (threading.get_ident(), signal.SIGINT)).start()
    return all([*met, report("from Ctrl-C to the result, s", start(10**6) - 4, under=2)])


def small_systems() -> bool:
    from bw_uncertainty_mgmt.study.building.building import StudyBuilder
    from bw_uncertainty_mgmt.study.reading.settings import read_settings
    from bw_uncertainty_mgmt.study.running import DEMO
    from examples import uslci_useeio as uslci

    bd = open_project("small")
    (builder := StudyBuilder(read_settings(DEMO))).write(overwrite=True)
    systems = {"the demo": (builder.options[0].key, builder.method)}
    if SHARED.is_dir():
        if "uslci" not in bd.databases:
            uslci.import_uslci(bd, SHARED / "data/uslci")
        systems["USLCI"] = ("uslci", uslci.CEMENT), uslci.METHOD
    for name, (key, method) in systems.items():
        times = [
            timed(lambda k=key, m=method: bwu.monte_carlo({k: 1}, m, on_invalid="constant"))[0]
            for _ in range(3)
        ]
        report(f"{name}: 10,000 draws, s", min(times))
    return True


def commands() -> bool:
    bwu_command = str(Path(sysconfig.get_path("scripts")) / "bwu")
    with tempfile.TemporaryDirectory() as folder:
        environment = {**os.environ, "NUMBA_CACHE_DIR": folder}
        environment.pop("PYTHONDONTWRITEBYTECODE", None)  # an installed package has its bytecode

        def call(*arguments: str) -> float:
            options = {"env": environment, "cwd": folder, "capture_output": True, "check": True}
            return timed(lambda: subprocess.run([sys.executable, *arguments], **options))[0]

        def run(out: str) -> float:
            return call(bwu_command, "run", "house", "--out", out)

        helped = min(call(bwu_command, "--help") for _ in range(3))
        first, later = (call(bwu_command, "demo", "--out", out) for out in ("first", "later"))
        call(bwu_command, "init", "house")
        run("compiled")
        pairs = [(run(f"out{i}"), call("-c", "import bw2data, bw2calc")) for i in range(5)]
    template, imports = map(median, zip(*pairs, strict=True))
    report("bwu demo, s", later)
    report("bwu run of the template, s", template)
    met = [
        report("bwu --help, s", helped, under=0.5),
        report("the first bwu demo, over the second", first / later, under=1.5),
        report("bwu run, over importing bw2data and bw2calc", template / imports, under=2),
    ]
    return all(met)
