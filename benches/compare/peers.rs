//! ctss beside Rumur and SPIN, with exact storage and no reductions. Compiling is not counted.

use crate::measure::{Bench, MIB, Measured, best_of, dataset, heading};
use crate::models::{Counters, shop};

const RUNS: usize = 3;

pub fn rumur(bench: &Bench, counters: &Counters, runs: usize) -> Measured {
    bench.write("model.m", &counters.as_murphi());
    let options = [
        "--threads",
        "1",
        "--deadlock-detection",
        "off",
        "--counterexample-trace",
        "off",
        "--symmetry-reduction",
        "off",
    ];
    bench.run(
        "rumur",
        &[&options[..], &["--set-capacity", "268435456", "--output", "rumur.c", "model.m"]]
            .concat(),
    );
    bench.run("cc", &["-std=c11", "-O3", "-march=native", "-o", "rumur", "rumur.c", "-lpthread"]);
    best_of(runs, || bench.run(bench.path("rumur"), &[]))
}

fn spin(bench: &Bench, counters: &Counters) -> Measured {
    bench.write("model.pml", &counters.as_promela());
    // Without -o2, SPIN leaves out of the state the variables that it takes to be write-only.
    bench.run("spin", &["-o2", "-a", "model.pml"]);
    bench.run(
        "cc",
        &[
            "-O3",
            "-march=native",
            "-w",
            "-DBFS",
            "-DSAFETY",
            "-DNOREDUCE",
            "-DMEMLIM=16000",
            "-o",
            "pan",
            "pan.c",
        ],
    );
    best_of(RUNS, || bench.run(bench.path("pan"), &["-w24"]))
}

pub fn explorers(bench: &Bench, _: &[String]) {
    bench.write("shop.txt", &shop(7, 7));
    let kanban = dataset("kanban.tcpn");
    heading(&[
        "graph",
        "explorer",
        "seconds",
        "times ctss on 1 thread",
        "peak MiB",
        "bytes a marking",
    ]);
    for (name, model, counters) in [
        ("Kanban, N=5", kanban.as_str(), Counters::of_net(&kanban, |_| 5)),
        ("7x7 shop", "shop.txt", Counters::of_shop(7, 7)),
    ] {
        let [one, two] = ["1", "2"]
            .map(|threads| best_of(RUNS, || bench.explore(&[model], &["--threads", threads])));
        let states = one.figure("states");
        let row = |explorer: &str, run: &Measured, bytes: f64, medium: &str| {
            assert!(
                run.stdout.contains(&states.to_string()),
                "{explorer} has another count:\n{}",
                run.stdout
            );
            println!(
                "| {name} | {explorer} | {:.2} | {:.2} | {:.0} | {:.2} {medium} |",
                run.seconds,
                run.seconds / one.seconds,
                run.peak_bytes as f64 / MIB,
                bytes / states
            );
        };
        row("ctss, 1 thread", &one, one.figure("disk_bytes"), "on disk");
        row("ctss, 2 threads", &two, two.figure("disk_bytes"), "on disk");
        for (explorer, run) in
            [("Rumur", rumur(bench, &counters, RUNS)), ("SPIN", spin(bench, &counters))]
        {
            row(explorer, &run, run.peak_bytes as f64, "in memory");
        }
    }
}
