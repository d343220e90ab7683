"""Writes a shop as a net, in the style of the one of its kind in datasets/."""

from collections.abc import Iterable

from instances import Shop

DECLARATIONS = """
colset Id = int timed;
colset Pair = product int * int timed;
colset Triple = product int * int * int timed;
colset Row = product int * int * int * int;
colset Short = product int * int * int;
colset Hand = unit timed;
var job, step, machine, duration, last, here, at, trip : int;
"""


def tokens(colours: Iterable[object]) -> str:
    return " ++ ".join(f"1`{colour}" for colour in colours)


def net(shop: Shop) -> str:
    if shop.is_open:
        return DECLARATIONS + open_shop(shop)
    plan = f"place Plan : Row = {tokens(shop.rows())};\n"
    if shop.is_blocking:
        return DECLARATIONS + plan + blocking(shop)
    if shop.vehicles:
        return DECLARATIONS + plan + vehicles(shop)
    return DECLARATIONS + plan + job_shop(shop)


def job_shop(shop: Shop) -> str:
    jobs = range(len(shop.jobs))
    machines = f"place Machines : Id = {tokens(shop.machines())};"
    delay, holds, more = "duration", "in Machines : machine; out Machines : machine;", ""
    if shop.has_setups:
        machines = f"""place Machines : Pair = {tokens((machine, 0) for machine in shop.machines())};
            fun family job = job mod 4;
            fun change (a, b) = if a = b then 0 else 7 + 5 * ((a + 2 * b) mod 4);"""
        delay = "duration + change (last, family job)"
        holds = "in Machines : (machine, last); out Machines : (machine, family job);"
    if shop.crew:
        machines += f" place Crew : Hand = {shop.crew}`();"
        holds += " in Crew : (); out Crew : ();"
    if shop.dues:
        weight = f"if step = {len(shop.jobs[0]) - 1} then List.nth ({shop.weights}, job) else 0"
        more = f"due List.nth ({shop.dues}, job); weight {weight};"
    return f"""{machines}
        place Orders : Pair = {tokens((job, 0) for job in jobs)};
        transition Work @+ {delay} {{
          in Orders : (job, step); read Plan : (job, step, machine, duration);
          out Orders : (job, step + 1); {holds} {more} }}
        goal Orders == {tokens((job, len(shop.jobs[job])) for job in jobs)};"""


def blocking(shop: Shop) -> str:
    return f"""
        place Waiting : Id = {tokens(range(len(shop.jobs)))};
        place Free : Id = {tokens(shop.machines())};
        place Holding : Triple;
        place Gone : Id;
        transition Enter {{
          in Waiting : job; in Free : machine; read Plan : (job, 0, machine, duration);
          out Holding : (job, 1, machine) @+ duration; }}
        transition Move {{
          in Holding : (job, step, here); in Free : machine; read Plan : (job, step, machine, duration);
          out Holding : (job, step + 1, machine) @+ duration; out Free : here; }}
        transition Exit [step = {len(shop.jobs[0])}] {{ in Holding : (job, step, here); out Free : here; out Gone : job; }}
        goal size Gone = {len(shop.jobs)};"""


def open_shop(shop: Shop) -> str:
    return f"""
        place Jobs : Id = {tokens(range(len(shop.jobs)))};
        place Machines : Id = {tokens(shop.machines())};
        place Todo : Short = {tokens((job, machine, duration) for job, _, machine, duration in shop.rows())};
        transition Work @+ duration {{
          in Jobs : job; in Machines : machine; in Todo : (job, machine, duration);
          out Jobs : job; out Machines : machine; }}
        goal size Todo = 0;"""


def vehicles(shop: Shop) -> str:
    stations = range(len(shop.travel))
    pickups = [(job, step, shop.jobs[job][step - 1][0][0] if step else 0) for job, step, _, _ in shop.rows()]
    return f"""
        place Ready : Triple = {tokens((job, 0, 0) for job in range(len(shop.jobs)))};
        place Arrived : Triple;
        place Called : Triple;
        place Fleet : Id = {shop.vehicles}`0;
        place Free : Id = {tokens(shop.machines())};
        place Roads : Short = {tokens((a, b, shop.travel[a][b]) for a in stations for b in stations)};
        place Todo : Short = {tokens(pickups)};
        transition Fetch @+ trip {{
          in Fleet : at; in Todo : (job, step, here); read Roads : (at, here, trip); out Called : (job, step, here); }}
        transition Carry @+ trip {{
          in Called : (job, step, here); in Ready : (job, step, here); read Plan : (job, step, machine, duration);
          read Roads : (here, machine, trip); out Fleet : machine; out Arrived : (job, step, machine); }}
        transition Work @+ duration {{
          in Arrived : (job, step, here); in Free : here; read Plan : (job, step, here, duration);
          out Free : here; out Ready : (job, step + 1, here); }}
        goal Ready == {tokens((job, len(steps), steps[-1][0][0]) for job, steps in enumerate(shop.jobs))};"""
