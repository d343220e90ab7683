"""How many slots does the buffer between two machines need? Plots the best makespan for each size."""

import sys

import ctss
from matplotlib import pyplot

LINE = """
val Slots = 1;
colset Time = int;
colset Part = product Time * Time timed;   (* its times on the two machines *)
colset Free = unit timed;
var first, second : Time;

place Raw : Part = [(1, 9), (1, 8), (1, 7), (2, 9), (9, 1), (9, 1), (8, 2), (8, 1)];
place Buffer : Part;
place Done : Part;
place Saw : Free = 1`();
place Mill : Free = 1`();
place Room : Free = Slots`();

transition Cut @+ first {
  in Raw : (first, second); in Saw : (); in Room : ();
  out Buffer : (first, second); out Saw : ();
}
transition Finish @+ second {
  in Buffer : (first, second); in Mill : ();
  out Done : (first, second); out Mill : (); out Room : ();
}
goal size Done = 8;
"""


def main(picture: str) -> None:
    sizes = range(1, 6)
    makespans = []
    for slots in sizes:
        plan = ctss.solve(ctss.Model.from_text(LINE, values={"Slots": slots}))
        print(f"{slots} slots: makespan {plan.makespan:g}, {'optimal' if plan.optimal else 'not proven'}")
        makespans.append(plan.makespan or 0)
    pyplot.plot(sizes, makespans, marker="o")
    pyplot.xticks(sizes)
    pyplot.xlabel("slots in the buffer")
    pyplot.ylabel("best makespan")
    pyplot.savefig(picture)


if __name__ == "__main__":
    main(sys.argv[1] if len(sys.argv) > 1 else "buffer.png")
