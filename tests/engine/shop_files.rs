//! Shop files through the program, with a checker and a brute force of their own.

use std::collections::HashMap;

use ctss::internals::explore::Plan;
use ctss::internals::optimise::{Aids, Request, Verdict, optimise};
use fastrand::Rng;
use serde_json::Value;

use crate::support::{Desk, explored, limited_to, list, model, number, with_resources};

/// Jobs, their operations, and each one's machines and durations.
pub struct Shop(pub Vec<Vec<Vec<(u64, u64)>>>);

impl Shop {
    fn random(random: &mut Rng, jobs: usize, machines: u64, most_options: u64) -> Self {
        let mut operation = || {
            let first = random.u64(..machines);
            (0..random.u64(1..=most_options))
                .map(|option| ((first + option) % machines + 1, random.u64(..30).saturating_sub(2)))
                .collect()
        };
        Self((0..jobs).map(|_| (0..machines).map(|_| operation()).collect()).collect())
    }

    /// Reads the OR-Library layout or, if `is_flexible`, the `.fjs` one.
    pub fn parse(text: &str, is_flexible: bool) -> Self {
        let rows =
            text.lines().filter(|line| !line.trim().is_empty() && !line.starts_with('#')).skip(1);
        let job = |line: &str| {
            let mut numbers = line
                .split_whitespace()
                .map(|word| word.parse::<u64>().expect("a number"))
                .skip(is_flexible.into())
                .peekable();
            let mut operations = Vec::new();
            while numbers.peek().is_some() {
                let options = if is_flexible { numbers.next().expect("a count") } else { 1 };
                operations.push(
                    (0..options).filter_map(|_| numbers.next().zip(numbers.next())).collect(),
                );
            }
            operations
        };
        Self(rows.map(job).collect())
    }

    fn as_fjs(&self) -> String {
        let operation = |options: &Vec<(u64, u64)>| {
            options.iter().fold(format!(" {}", options.len()), |text, (machine, time)| {
                format!("{text} {machine} {time}")
            })
        };
        let jobs = self
            .0
            .iter()
            .map(|job| format!("{}{}\n", job.len(), job.iter().map(operation).collect::<String>()));
        format!("{} {} 1.5\n{}", self.0.len(), self.0[0].len(), jobs.collect::<String>())
    }

    /// Checks the result's schedule, and returns its makespan.
    pub fn check(&self, result: &Value) -> u64 {
        let (mut jobs, mut machines) = (vec![(0, 0); self.0.len()], HashMap::new());
        for entry in list(&result["schedule"]) {
            let [job, operation, machine, start, end] =
                ["job", "operation", "machine", "start", "end"].map(|field| number(&entry[field]));
            let ((done, ready), free) =
                (&mut jobs[job as usize - 1], machines.entry(machine).or_insert(0));
            assert!(
                operation == *done + 1 && start >= *ready && start >= *free,
                "{entry} comes too early"
            );
            assert!(
                self.0[job as usize - 1][*done as usize].contains(&(machine, end - start)),
                "{entry} is no way to do it"
            );
            (*done, *ready, *free) = (operation, end, end);
        }
        assert!(
            jobs.iter().map(|job| job.0 as usize).eq(self.0.iter().map(Vec::len)),
            "an operation is missing"
        );
        assert_eq!(jobs.iter().map(|job| job.1).max(), result["makespan"].as_u64());
        number(&result["makespan"])
    }

    /// Tries every order and every machine, unless the makespan so far is already too long.
    fn brute_force(
        &self,
        jobs: &mut [(usize, u64)],
        machines: &mut [u64],
        makespan: u64,
        best: &mut u64,
    ) {
        if makespan >= *best {
            return;
        }
        if jobs.iter().zip(&self.0).all(|(job, operations)| job.0 == operations.len()) {
            *best = makespan;
        }
        for job in 0..jobs.len() {
            let (done, ready) = jobs[job];
            for &(machine, time) in self.0[job].get(done).into_iter().flatten() {
                let free = machines[machine as usize];
                let end = ready.max(free) + time;
                (jobs[job], machines[machine as usize]) = ((done + 1, end), end);
                self.brute_force(jobs, machines, makespan.max(end), best);
                (jobs[job], machines[machine as usize]) = ((done, ready), free);
            }
        }
    }
}

#[test]
fn small_shops_get_the_brute_force_optimum() {
    let desk = Desk::new();
    for seed in 0..60 {
        let random = &mut Rng::with_seed(seed);
        let shop = if seed % 2 == 0 {
            Shop::random(random, 4, 3, 1)
        } else {
            Shop::random(random, 3, 3, 2)
        };
        let mut least = u64::MAX;
        shop.brute_force(&mut vec![(0, 0); shop.0.len()], &mut [0; 4], 0, &mut least);
        desk.write("shop.fjs", &shop.as_fjs());
        let result = desk.json(&["solve", "shop.fjs"]);
        assert_eq!(
            (shop.check(&result), &result["optimal"]),
            (least, &Value::Bool(true)),
            "seed {seed}"
        );
    }
}

/// These are large enough for the shop's search to learn clauses, which the general search does not.
#[test]
fn the_two_searches_prove_the_same_optimum() {
    for seed in 0..60 {
        let random = &mut Rng::with_seed(seed);
        let shop = if seed % 2 == 0 {
            Shop::random(random, 6, 5, 1)
        } else {
            Shop::random(random, 4, 4, 2)
        };
        let (desk, model) = (Desk::new(), model(&shop.as_fjs()));
        let [general, special] = [false, true].map(|shop| {
            with_resources(2 * seed + 1, |resources| {
                let mut store = explored(
                    &desk.path(&shop.to_string()),
                    &model,
                    &Plan::default(),
                    resources,
                    Some(0),
                );
                let request = Request {
                    aids: Aids { activities: shop, ..Aids::default() },
                    ..Request::default()
                };
                let answer = optimise(&mut store, &request, &limited_to(None)).unwrap().answer;
                assert_eq!(answer.verdict, Verdict::Optimal);
                answer.makespan()
            })
        });
        assert_eq!(general, special, "seed {seed}");
    }
}

#[test]
fn decimal_durations_add_up_exactly() {
    let desk = Desk::new();
    desk.write("plan.csv", "Job;Machine;Duration\nA;Saw;0,1\nA;Press;0,2\nB;Press;1,25\n");
    let result = desk.json(&["solve", "plan.csv"]);
    assert_eq!(result["makespan"].to_string(), "1.45");
    assert!(
        list(&result["schedule"])
            .iter()
            .any(|entry| entry["machine_name"] == "Saw" && entry["job_name"] == "A")
    );
}
