"""Sets `ctss solve` beside CP-SAT on one kind of plant, one after the other on the same cores.

    run.py CTSS KIND SECONDS [--alone] [NAME...]

It prints a row for each instance whose name starts with a NAME, then the kind's summary.
"""

from __future__ import annotations

import argparse
import json
import statistics
import subprocess
import tempfile
import time
from pathlib import Path

import cp_sat
import nets
from cp_sat import Result
from instances import KINDS, Instance, Shop, instances


def run_ctss(program: str, instance: Instance, seconds: float) -> Result:
    """The whole process counts for ctss, where only the search counts for CP-SAT."""
    with tempfile.TemporaryDirectory() as folder:
        file = instance.file or Path(folder) / "plant.tcpn"
        if instance.file is None and isinstance(instance.plant, Shop):
            file.write_text(nets.net(instance.plant))
        command = [program, "solve", str(file), "--minimise", instance.objective, "--time-limit", str(seconds), "--json"]
        started = time.perf_counter()
        finished = subprocess.run(command, capture_output=True, text=True, check=False)
        took = time.perf_counter() - started
    if finished.returncode not in (0, 3):
        raise SystemExit(f"{instance.name}: {finished.stderr}")
    answer = json.loads(finished.stdout)
    if instance.best_known is not None and answer["lower_bound"] > instance.best_known:
        raise SystemExit(f"{instance.name}: the bound {answer['lower_bound']} passes a published value")
    return Result(answer["value"], answer["optimal"], took)


def shown(result: Result) -> str:
    return f"{result.value}{'' if result.is_optimal else ' (open)'} | {result.seconds:.2f}"


def check_agreement(name: str, ours: Result, theirs: Result) -> None:
    for proved, other in ((ours, theirs), (theirs, ours)):
        if proved.is_optimal and proved.value is not None and other.value is not None and other.value < proved.value:
            raise SystemExit(f"{name}: one solver beats the other's proof")


def summary(kind: str, seconds: float, rows: list[tuple[str, Result, Result]]) -> str:
    """A run that ends unproved counts as the time limit, and instances that neither proves are left out."""
    proved = [sum(row[side].is_optimal for row in [(ours, theirs) for _, ours, theirs in rows]) for side in (0, 1)]
    ratios = sorted((theirs.seconds / ours.seconds, name) for name, ours, theirs in rows if ours.is_optimal or theirs.is_optimal)
    line = f"| {kind} | {len(rows)} | {seconds:g} s | {proved[0]} | {proved[1]} |"
    if ratios:
        values = [ratio for ratio, _ in ratios]
        line += f" {statistics.geometric_mean(values):.1f} | {statistics.median(values):.1f} |"
        line += f" {ratios[0][0]:.2f} ({ratios[0][1]}) | {ratios[-1][0]:.0f} ({ratios[-1][1]}) |"
    gaps = [theirs.value / ours.value - 1 for _, ours, theirs in rows if ours.value and theirs.value and not (ours.is_optimal and theirs.is_optimal)]
    return line + (f" unproved: CP-SAT's value is {100 * statistics.mean(gaps):+.1f}% on average, {100 * min(gaps):+.1f}% at least" if gaps else "")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("ctss")
    parser.add_argument("kind", choices=KINDS)
    parser.add_argument("seconds", type=float)
    parser.add_argument("names", nargs="*")
    parser.add_argument("--alone", action="store_true", help="leave CP-SAT out")
    options = parser.parse_intermixed_args()
    rows = []
    for instance in instances(options.kind):
        if options.names and not instance.name.startswith(tuple(options.names)):
            continue
        ours = run_ctss(options.ctss, instance, options.seconds)
        line = f"| {instance.name} | {instance.best_known or ''} | {shown(ours)} |"
        if not options.alone:
            theirs = cp_sat.solve(instance, options.seconds)
            check_agreement(instance.name, ours, theirs)
            rows.append((instance.name, ours, theirs))
            line += f" {shown(theirs)} |"
        print(line, flush=True)
    if rows:
        print(summary(options.kind, options.seconds, rows))


if __name__ == "__main__":
    main()
