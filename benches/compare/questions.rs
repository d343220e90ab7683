//! What questions to a large store cost, beside generating it.

use crate::measure::{Bench, MIB, best_of, dataset, heading};

/// All cards are on faulty parts, which takes the most firings.
const DEEPEST: &str = "size Faulty1 + size Faulty2 + size Faulty3 + size Faulty4 = 4 * N";

pub fn beside_generation(bench: &Bench, _: &[String]) {
    let cap = ["--memory", "256M"];
    let generation = bench.explore(&[&dataset("kanban.tcpn"), "--set", "N=7"], &cap);
    heading(&["command", "seconds", "share of generating", "peak MiB"]);
    println!(
        "| `explore` | {:.2} | 1 | {:.0} |",
        generation.seconds,
        generation.peak_bytes as f64 / MIB
    );
    let commands: [(&str, &[&str], usize); 9] = [
        ("`status`", &["status", "store"], 3),
        ("`show`, with its path", &["show", "store", "20000000"], 3),
        ("`query --count`", &["query", "store", "size Work1 > size Ready2", "--count"], 1),
        ("`query --trace` to the deepest marking", &["query", "store", DEEPEST, "--trace"], 1),
        ("`EF dead`", &["query", "store", "EF dead"], 1),
        (
            "`AG` of a condition that holds",
            &["query", "store", "AG (size Work1 + size Free1 <= N)"],
            1,
        ),
        ("`AG (EF c)`", &["query", "store", "AG (EF (size Work1 = N))"], 1),
        ("The same again", &["query", "store", "AG (EF (size Work1 = N))"], 1),
        ("`report`, all sections", &["report", "store"], 1),
    ];
    for (name, command, runs) in commands {
        let run = best_of(runs, || bench.ctss(&[command, &cap].concat()));
        println!(
            "| {name} | {:.3} | {:.3} | {:.0} |",
            run.seconds,
            run.seconds / generation.seconds,
            run.peak_bytes as f64 / MIB
        );
    }
}
