"""Each kind of plant as a CP-SAT model, written for it as its documentation advises."""

from __future__ import annotations

from collections import defaultdict
from dataclasses import dataclass
from itertools import pairwise

from instances import Instance, Project, Shop, changeover, family
from ortools.sat.python import cp_model as cp

WORKERS = 8


@dataclass(frozen=True)
class Result:
    value: int | None
    is_optimal: bool
    seconds: float


@dataclass(frozen=True)
class Operation:
    job: int
    machine: int
    duration: int
    start: cp.IntVar
    end: cp.LinearExpr


def solve(instance: Instance, seconds: float) -> Result:
    model = cp.CpModel()
    plant = instance.plant
    horizon = 2 * sum(plant.durations) if isinstance(plant, Project) else shop_horizon(plant)
    ends = add_project(model, plant, horizon) if isinstance(plant, Project) else add_shop(model, plant, horizon)
    if isinstance(plant, Project) or instance.objective == "makespan":
        makespan = model.new_int_var(0, horizon, "")
        model.add_max_equality(makespan, ends)
        model.minimize(makespan)
    else:
        terms = [lateness(model, instance.objective, end, due, horizon) for end, due in zip(ends, plant.dues, strict=True)]
        model.minimize(cp.LinearExpr.weighted_sum(terms, plant.weights))
    solver = cp.CpSolver()
    solver.parameters.num_workers = WORKERS
    solver.parameters.max_time_in_seconds = seconds
    status = solver.solve(model)
    value = round(solver.objective_value) if status in (cp.OPTIMAL, cp.FEASIBLE) else None
    return Result(value, status == cp.OPTIMAL, solver.wall_time)


def shop_horizon(shop: Shop) -> int:
    extra = 22 * shop.has_setups + 2 * max((max(row) for row in shop.travel), default=0)
    return sum(duration + extra for _, _, _, duration in shop.rows())


def lateness(model: cp.CpModel, objective: str, end: cp.LinearExpr, due: int, horizon: int) -> cp.LinearExpr:
    if objective == "completion":
        return end
    if objective == "late":
        is_late = model.new_bool_var("")
        model.add(end <= due).only_enforce_if(~is_late)
        return is_late
    tardiness = model.new_int_var(0, horizon, "")
    model.add(tardiness >= end - due)
    return tardiness


def add_project(model: cp.CpModel, project: Project, horizon: int) -> list[cp.LinearExpr]:
    starts = [model.new_int_var(0, horizon, "") for _ in project.durations]
    spans = [model.new_fixed_size_interval_var(start, length, "") for start, length in zip(starts, project.durations, strict=True)]
    for task, successors in enumerate(project.successors):
        for successor in successors:
            model.add(starts[successor] >= starts[task] + project.durations[task])
    for pool, capacity in enumerate(project.capacities):
        model.add_cumulative(spans, [request[pool] for request in project.requests], capacity)
    return [starts[-1] + project.durations[-1]]


def add_shop(model: cp.CpModel, shop: Shop, horizon: int) -> list[cp.LinearExpr]:
    """Gives when each job ends or, in an open shop, each operation."""
    if any(len(options) > 1 for job in shop.jobs for options in job):
        return add_flexible(model, shop, horizon)
    jobs: list[list[Operation]] = [[] for _ in shop.jobs]
    on_machine = defaultdict(list)
    for job, _, machine, duration in shop.rows():
        start = model.new_int_var(0, horizon, "")
        end = model.new_int_var(0, horizon, "") if shop.has_setups else start + duration
        jobs[job].append(Operation(job, machine, duration, start, end))
        on_machine[machine].append(jobs[job][-1])
    for operations in jobs:
        if shop.is_open:
            model.add_no_overlap(interval(model, operation) for operation in operations)
            continue
        for before, after in pairwise(operations):
            model.add(after.start >= before.end)
    if shop.is_blocking:
        add_blocking(model, jobs, horizon)
    elif shop.has_setups:
        for operations in on_machine.values():
            add_setups(model, operations)
    else:
        for operations in on_machine.values():
            model.add_no_overlap(interval(model, operation) for operation in operations)
    if shop.crew:
        spans = [interval(model, operation) for operations in jobs for operation in operations]
        model.add_cumulative(spans, [1] * len(spans), shop.crew)
    if shop.vehicles:
        add_vehicles(model, shop, jobs, horizon)
    return [operation.end for operations in jobs for operation in (operations if shop.is_open else operations[-1:])]


def interval(model: cp.CpModel, operation: Operation) -> cp.IntervalVar:
    return model.new_fixed_size_interval_var(operation.start, operation.duration, "")


def add_flexible(model: cp.CpModel, shop: Shop, horizon: int) -> list[cp.LinearExpr]:
    spans = defaultdict(list)
    ends: list[cp.LinearExpr] = []
    for job in shop.jobs:
        end = model.new_constant(0)
        for options in job:
            start = model.new_int_var(0, horizon, "")
            model.add(start >= end)
            length = model.new_int_var_from_domain(cp.Domain.from_values([time for _, time in options]), "")
            end = model.new_int_var(0, horizon, "")
            model.new_interval_var(start, length, end, "")
            choices = [model.new_bool_var("") for _ in options]
            model.add_exactly_one(choices)
            for (machine, time), chosen in zip(options, choices, strict=True):
                model.add(length == time).only_enforce_if(chosen)
                spans[machine].append(model.new_optional_fixed_size_interval_var(start, time, chosen, ""))
        ends.append(end)
    for on_machine in spans.values():
        model.add_no_overlap(on_machine)
    return ends


def add_setups(model: cp.CpModel, operations: list[Operation]) -> None:
    """A circuit through one machine's operations, in which each lasts longer by its changeover."""
    arcs: list[tuple[int, int, cp.LiteralT]] = []
    spans = []
    for node, operation in enumerate(operations, 1):
        length = model.new_int_var(operation.duration, operation.duration + 22, "")
        spans.append(model.new_interval_var(operation.start, length, operation.end, ""))
        arcs.append((node, 0, model.new_bool_var("")))
        for other, before in enumerate([None, *operations]):
            if before is operation:
                continue
            follows = model.new_bool_var("")
            arcs.append((other, node, follows))
            setup = changeover(family(before.job) if before else 0, family(operation.job))
            model.add(length == operation.duration + setup).only_enforce_if(follows)
            if before:
                model.add(operation.start >= before.end).only_enforce_if(follows)
    model.add_no_overlap(spans)
    model.add_circuit(arcs)


def add_blocking(model: cp.CpModel, jobs: list[list[Operation]], horizon: int) -> None:
    """A machine is held until its job's next start. Ranks rule out swaps at one instant."""
    count = sum(map(len, jobs))
    ranks = {id(operation): model.new_int_var(0, count, "") for operations in jobs for operation in operations}
    holds = defaultdict(list)
    for operations in jobs:
        for operation, after in zip(operations, [*operations[1:], None], strict=True):
            holds[operation.machine].append((operation, after))
    for on_machine in holds.values():
        spans = []
        for at, (operation, after) in enumerate(on_machine):
            length = model.new_int_var(operation.duration, horizon, "")
            spans.append(model.new_interval_var(operation.start, length, after.start if after else operation.end, ""))
            for other, its_after in on_machine[:at]:
                leads = model.new_bool_var("")
                for first, leaving, second, literal in ((operation, after, other, leads), (other, its_after, operation, ~leads)):
                    model.add(second.start >= (leaving.start if leaving else first.end)).only_enforce_if(literal)
                    if leaving:
                        model.add(ranks[id(second)] > ranks[id(leaving)]).only_enforce_if(literal)
        model.add_no_overlap(spans)


def add_vehicles(model: cp.CpModel, shop: Shop, jobs: list[list[Operation]], horizon: int) -> None:
    """Each trip is given a vehicle, and two trips of one vehicle are apart by the empty run between them."""
    trips = []
    for operations in jobs:
        for before, operation in zip([None, *operations], operations, strict=False):
            origin = before.machine if before else 0
            start, length = model.new_int_var(0, horizon, ""), shop.travel[origin][operation.machine]
            model.add(start >= (before.end if before else 0))
            model.add(operation.start >= start + length)
            vehicles = [model.new_bool_var("") for _ in range(shop.vehicles)]
            model.add_exactly_one(vehicles)
            trips.append((start, length, origin, operation.machine, vehicles))
    model.add(trips[0][4][0] == 1)
    for vehicle in range(shop.vehicles):
        model.add_no_overlap(model.new_optional_fixed_size_interval_var(start, length, on[vehicle], "") for start, length, _, _, on in trips)
    for at, (start, length, origin, target, on) in enumerate(trips):
        for other_start, other_length, other_origin, other_target, other_on in trips[:at]:
            leads, follows = model.new_bool_var(""), model.new_bool_var("")
            model.add(other_start >= start + length + shop.travel[target][other_origin]).only_enforce_if(leads)
            model.add(start >= other_start + other_length + shop.travel[other_target][origin]).only_enforce_if(follows)
            for own, other in zip(on, other_on, strict=True):
                model.add_bool_or([~own, ~other, leads, follows])
