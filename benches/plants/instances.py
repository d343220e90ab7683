"""The public instances, as plain data, and the plants that are made of them."""

from __future__ import annotations

import csv
import os
import random
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field, replace
from pathlib import Path

Option = tuple[int, int]
"""A machine, and the duration on it."""


@dataclass(frozen=True)
class Shop:
    """Jobs of operations, each with its options, and what else the plant has."""

    jobs: list[list[list[Option]]]
    has_setups: bool = False
    crew: int = 0
    is_blocking: bool = False
    is_open: bool = False
    vehicles: int = 0
    travel: list[list[int]] = field(default_factory=list)
    dues: list[int] = field(default_factory=list)
    weights: list[int] = field(default_factory=list)

    def machines(self) -> list[int]:
        return sorted({machine for job in self.jobs for step in job for machine, _ in step})

    def rows(self) -> Iterator[tuple[int, int, int, int]]:
        """Each option as its job, step, machine and duration."""
        for number, job in enumerate(self.jobs):
            for step, options in enumerate(job):
                for machine, duration in options:
                    yield number, step, machine, duration


@dataclass(frozen=True)
class Project:
    durations: list[int]
    successors: list[list[int]]
    requests: list[list[int]]
    capacities: list[int]


@dataclass(frozen=True)
class Instance:
    name: str
    plant: Shop | Project
    best_known: int | None = None
    objective: str = "makespan"
    file: Path | None = None
    """A file that ctss reads itself. Without one, the plant is written as a net."""


def family(job: int) -> int:
    return job % 4


def changeover(old: int, new: int) -> int:
    return 0 if old == new else 7 + 5 * ((old + 2 * new) % 4)


def corpus(name: str) -> Path:
    return Path(os.environ["CTSS_CORPUS"]) / name


def table(folder: str) -> list[dict[str, str]]:
    with corpus(f"{folder}/expected.tsv").open() as file:
        return list(csv.DictReader(file, delimiter="\t"))


def numbers(path: Path) -> list[list[int]]:
    lines = [line.split() for line in path.read_text().splitlines()]
    return [[int(float(word)) for word in line] for line in lines if line and line[0][0].isdigit()]


def fixed_job(pairs: list[int]) -> list[list[Option]]:
    return [[option] for option in zip(pairs[::2], pairs[1::2], strict=True)]


def job_shop(path: Path) -> Shop:
    return Shop([fixed_job(row) for row in numbers(path)[1:]])


def flexible_shop(path: Path) -> Shop:
    jobs = []
    for row in numbers(path)[1:]:
        rest = iter(row[1:])
        jobs.append([[(next(rest), next(rest)) for _ in range(count)] for count in rest])
    return Shop(jobs)


def open_shop(path: Path) -> Shop:
    rows = numbers(path)[2:]
    return Shop([[[option] for option in enumerate(row)] for row in rows], is_open=True)


def vehicle_cell(path: Path) -> Shop:
    (jobs, _, vehicles), *rows = numbers(path)
    return Shop([fixed_job(row[1:]) for row in rows[:jobs]], vehicles=vehicles, travel=rows[jobs:])


def project(path: Path) -> Project:
    _, *rows, capacities = numbers(path)
    links, tasks = rows[: len(rows) // 2], rows[len(rows) // 2 :]
    successors = [[task - 1 for task in row[3:]] for row in links]
    return Project([row[2] for row in tasks], successors, [row[3:] for row in tasks], capacities)


def with_due_dates(jobs: int, machines: int, seed: int) -> Shop:
    """A seeded shop whose jobs are due at 1.4 times their work, with weights of 1, 2 and 4."""
    draw = random.Random(seed)
    routes = [draw.sample(range(machines), machines) for _ in range(jobs)]
    plant = [[[(machine, draw.randint(1, 99))] for machine in route] for route in routes]
    dues = [14 * sum(step[0][1] for step in job) // 10 for job in plant]
    return Shop(plant, dues=dues, weights=[draw.choice([1, 2, 4]) for _ in plant])


def named_shop(name: str) -> Shop:
    return job_shop(corpus(f"jobshop/jsplib/{name}"))


def instances(kind: str) -> list[Instance]:
    if kind == "shops":
        rows = [row for row in table("jobshop") if row["file"].startswith("jsplib/")]
        wanted: tuple[str, ...] = ("ft", "la", "orb", "ta01", "ta02", "ta03")
        files = [(corpus("jobshop/" + row["file"]), row) for row in rows if row["instance"].startswith(wanted)]
        return [Instance(row["instance"], job_shop(path), int(row["upper"]), file=path) for path, row in files]
    if kind == "flexible":
        wanted = ("kacem1", "kacem2", "kacem3", "fattahi", "mk01", "mk03", "mk04", "mk08", "mk09")
        rows = [row for row in table("fjsp") if row["file"].startswith("fjs/") and row["instance"].startswith(wanted)]
        files = [(corpus("fjsp/" + row["file"]), row) for row in rows]
        return [Instance(row["instance"], flexible_shop(path), int(row["upper"]), file=path) for path, row in files]
    if kind == "large":
        files = [(corpus("jobshop/large/" + row["file"]), row) for row in table("jobshop/large")]
        return [Instance(path.stem, job_shop(path), int(row["best_known"]), file=path) for path, row in files]
    if kind == "setups":
        names = ["ft06", "la01", "la02", "la03", "la04", "la05", "la16"]
        return [Instance(name, replace(named_shop(name), has_setups=True)) for name in names]
    if kind == "crew":
        crews = [("ft06", 3), ("la01", 3), ("la03", 3), ("la02", 4), ("la04", 4), ("la16", 6), ("la17", 6), ("la19", 7)]
        return [Instance(name, replace(named_shop(name), crew=crew)) for name, crew in crews]
    if kind == "blocking":
        names = ["ft06", "la01", "la02", "la03", "la04", "la05", "la16", "la17", "la18", "la19", "la20"]
        return [Instance(name, replace(named_shop(name), is_blocking=True)) for name in names]
    if kind in ("projects", "openshop", "vehicles"):
        readers: dict[str, Callable[[Path], Shop | Project]] = {"projects": project, "openshop": open_shop, "vehicles": vehicle_cell}
        files = [(corpus(f"{kind}/{row['file']}"), row) for row in table(kind)]
        return [
            Instance(path.stem, readers[kind](path), int(row["makespan"]), file=path if kind == "projects" else None)
            for path, row in files
        ]
    if kind in ("due", "due-large"):
        sizes = [(7, 5), (10, 5)] if kind == "due" else [(20, 10)]
        return [
            Instance(f"{jobs}x{machines}-{seed}-{objective}", with_due_dates(jobs, machines, seed), objective=objective)
            for jobs, machines in sizes
            for seed in range(3 if kind == "due" else 2)
            for objective in ("tardiness", "late", "completion")
        ]
    raise SystemExit(f"there is no kind {kind}, only {', '.join(KINDS)}")


KINDS = ["shops", "flexible", "large", "setups", "crew", "blocking", "projects", "openshop", "vehicles", "due", "due-large"]
