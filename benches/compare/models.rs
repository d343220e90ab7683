//! The same graphs in the languages of ctss, Rumur and SPIN.

use std::fmt::Write;

use ctss::internals::formats::Source;
use ctss::internals::net::{Direction, Transition};
use ctss::internals::space::Model;

/// Bounded counters, and rules that take from some and add to others.
pub struct Counters {
    initial: Vec<u64>,
    most: Vec<u64>,
    /// Each with the counters that it takes from and adds to, and how much.
    rules: Vec<[Vec<(usize, u64)>; 2]>,
}

impl Counters {
    /// For a net of plain places. `most` is each place's bound.
    pub fn of_net(path: &str, most: impl Fn(usize) -> u64) -> Self {
        let net = Model::load(Source::read(path.as_ref()).expect("the file")).expect("a net").net;
        let side = |transition: &Transition, other| {
            let arcs = transition.arcs.iter().filter(|arc| arc.direction != other);
            arcs.map(|arc| (arc.place.index(), arc.tokens.copies().expect("a weight"))).collect()
        };
        Self {
            initial: net
                .places
                .iter()
                .map(|place| place.initial.iter().map(|token| token.count).sum())
                .collect(),
            most: (0..net.places.len()).map(most).collect(),
            rules: net
                .transitions
                .iter()
                .map(|one| [side(one, Direction::Out), side(one, Direction::In)])
                .collect(),
        }
    }

    /// The untimed graph of a job shop: each job's operations that are left.
    pub fn of_shop(jobs: usize, machines: u64) -> Self {
        Self {
            initial: vec![machines; jobs],
            most: vec![machines; jobs],
            rules: (0..jobs).map(|job| [vec![(job, 1)], Vec::new()]).collect(),
        }
    }

    pub fn rule_count(&self) -> usize {
        self.rules.len()
    }

    fn rules(&self, and: &str, assign: &str) -> impl Iterator<Item = (String, String)> {
        self.rules.iter().map(move |[takes, gives]| {
            let guard: Vec<_> =
                takes.iter().map(|(place, weight)| format!("p{place} >= {weight}")).collect();
            let changes =
                takes.iter().map(|arc| (arc, '-')).chain(gives.iter().map(|arc| (arc, '+')));
            let changes = changes.filter(|(arc, _)| !(takes.contains(arc) && gives.contains(arc)));
            let change = |(&(place, weight), sign): (&(usize, u64), char)| {
                format!("p{place} {assign} p{place} {sign} {weight};")
            };
            (guard.join(and), changes.map(change).collect())
        })
    }

    pub fn as_murphi(&self) -> String {
        let mut text: String = (0..self.initial.len())
            .map(|place| format!("var p{place}: 0..{};\n", self.most[place]))
            .collect();
        let start: String = self
            .initial
            .iter()
            .enumerate()
            .map(|(place, count)| format!("p{place} := {count}; "))
            .collect();
        let _ = writeln!(text, "startstate begin {start}end;");
        text + &self
            .rules(" & ", ":=")
            .map(|(guard, body)| format!("rule {guard} ==> begin {body} end;\n"))
            .collect::<String>()
    }

    pub fn as_promela(&self) -> String {
        let places: String = self
            .initial
            .iter()
            .enumerate()
            .map(|(place, count)| format!("byte p{place} = {count};\n"))
            .collect();
        let rules: String = self
            .rules(" && ", "=")
            .map(|(guard, body)| format!(":: d_step {{ {guard} -> {body} }}\n"))
            .collect();
        format!("{places}active proctype net() {{\nend: do\n{rules}od\n}}\n")
    }
}

/// A seeded job shop in the OR-Library layout, which ctss reads as a net with all jobs in one place.
pub fn shop(jobs: usize, machines: usize) -> String {
    let (mut random, mut text) = (fastrand::Rng::with_seed(1), format!("{jobs} {machines}\n"));
    for _ in 0..jobs {
        let mut route: Vec<usize> = (0..machines).collect();
        random.shuffle(&mut route);
        text.extend(route.iter().map(|machine| format!("{machine} {} ", random.u32(1..100))));
        text.push('\n');
    }
    text
}

pub const COUNTER: &str = "colset N = int; var n : N; place P : N = 1`0; transition Up [n < 2000000] { in P : n; out P : n + 1; }";

/// Seven records on their way through three lists.
pub const QUEUES: &str = "colset Job = record id : int * step : int; colset Queue = list Job; var job : Job; var q, r : Queue;
    place Pool : Job = List.tabulate (7, fn i => {id = i, step = 0});
    place Q1 : Queue = 1`[]; place Q2 : Queue = 1`[]; place Q3 : Queue = 1`[];
    transition Enter { in Pool : job; in Q1 : q; out Q1 : q ^^ [job]; }
    transition First { in Q1 : job :: q; in Q2 : r; out Q1 : q; out Q2 : r ^^ [{id = #id job, step = 1}]; }
    transition Second { in Q2 : job :: q; in Q3 : r; out Q2 : q; out Q3 : r ^^ [{id = #id job, step = 2}]; }";
