//! Seeded workbooks with every column and sheet, against brute force on a clock of its own.
//!
//! The plant is in Berlin, and its plan runs over the night of 29 March 2026, when 02:00 became 03:00.

use fastrand::Rng;
use serde_json::Value;

use crate::support::{Desk, is_thorough, list, number};

/// Times are minutes since 2026-03-28 00:00 in Berlin, which is this many seconds since 1970.
const ORIGIN: i64 = 1_774_652_400;
const CHANGE: usize = 26 * 60;
const SHIFTS: &str = "Sat 18:00-23:00, 23:30-04:00; Sun-Fri 06:00-14:00";

#[derive(Clone, Copy)]
struct Way {
    machine: usize,
    each: usize,
    setup: usize,
    has_operator: bool,
}

struct Order {
    product: usize,
    quantity: usize,
    release: usize,
    due: usize,
    weight: usize,
    steps: Vec<Vec<Way>>,
}

struct Plant {
    orders: Vec<Order>,
    /// By unit of a machine: which machine it is.
    units: Vec<usize>,
    /// On machine 0, by the old product, to the other.
    changeovers: [usize; 2],
    /// Of machine 1.
    downtime: (usize, usize),
}

#[derive(Clone)]
struct State {
    done: Vec<usize>,
    ready: Vec<usize>,
    /// By unit: when it is free, and its last product.
    units: Vec<(usize, Option<usize>)>,
    operator: usize,
}

fn on_the_wall(minute: usize) -> usize {
    minute + if minute >= CHANGE { 60 } else { 0 }
}

fn is_open(minute: usize) -> bool {
    let (day, time) = (on_the_wall(minute) / 1440 % 7, on_the_wall(minute) % 1440);
    let in_the_night =
        day == 0 && ((1080..1380).contains(&time) || time >= 1410) || day == 1 && time < 240;
    in_the_night || day > 0 && (360..840).contains(&time)
}

fn worked(from: usize, to: usize) -> usize {
    (from..to).filter(|&minute| is_open(minute)).count()
}

/// The start and the end of work that may begin at `ready`.
fn run(ready: usize, length: usize) -> (usize, usize) {
    let mut open = (ready..).filter(|&minute| is_open(minute));
    (open.clone().next().expect("a valid date"), open.nth(length - 1).expect("a valid date") + 1)
}

fn date(minute: usize) -> String {
    let wall = on_the_wall(minute);
    format!("{}.03.2026 {:02}:{:02}", 28 + wall / 1440, wall % 1440 / 60, wall % 60)
}

impl Plant {
    fn new(random: &mut Rng) -> Self {
        let order = |random: &mut Rng| {
            let step = |random: &mut Rng| {
                let first = random.usize(..3);
                (first..first + 1 + random.usize(..4) / 3)
                    .map(|machine| Way {
                        machine: machine % 3,
                        each: random.usize(1..30),
                        setup: 5 * random.usize(..5),
                        has_operator: random.usize(..3) == 0,
                    })
                    .collect()
            };
            let release = 1000 + 10 * random.usize(..50);
            let (product, quantity, weight) =
                (random.usize(..2), random.usize(1..8), random.usize(1..5));
            Order {
                product,
                quantity,
                release,
                due: release + 10 * random.usize(5..50),
                weight,
                steps: vec![step(random), step(random)],
            }
        };
        let closes = 1200 + 10 * random.usize(..40);
        Self {
            orders: (0..3).map(|_| order(random)).collect(),
            units: [0, 1, 2, 2][..3 + random.usize(..2)].to_vec(),
            changeovers: [random.usize(..60), random.usize(..60)],
            downtime: (closes, closes + 10 * random.usize(1..12)),
        }
    }

    fn save(&self, desk: &Desk) {
        let mut operations = vec!["Order|Product|Qty|Release date|Due date|Weight|Step|Machine|Setup (min)|Minutes per piece|Operator".to_owned()];
        for (job, Order { product, quantity, release, due, weight, steps }) in
            self.orders.iter().enumerate()
        {
            for (step, way) in steps
                .iter()
                .enumerate()
                .flat_map(|(step, ways)| ways.iter().map(move |way| (step, way)))
            {
                let (Way { machine, each, setup, .. }, operator) =
                    (way, if way.has_operator { "Fitter" } else { "" });
                let (release, due) = (date(*release), date(*due));
                operations.push(format!("J{job}|P{product}|{quantity}|{release}|{due}|{weight}|{step}0|M{machine}|{setup}|{each}|{operator}"));
            }
        }
        let [forth, back] = self.changeovers;
        let sheets = [
            vec![
                "Machine|From|To|Time (min)".to_owned(),
                format!("M0|P0|P1|{forth}"),
                format!("M0|P1|P0|{back}"),
            ],
            operations,
            vec!["Resource|Number".to_owned(), format!("M2|{}", self.units.len() - 2)],
            vec![
                "Machine|From|Until".to_owned(),
                format!("M1|{}|{}", date(self.downtime.0), date(self.downtime.1)),
            ],
        ];
        let mut book = rust_xlsxwriter::Workbook::new();
        for rows in sheets {
            let sheet = book.add_worksheet();
            for (row, line) in (0..).zip(rows) {
                for (column, text) in (0..).zip(line.split('|')) {
                    match text.parse::<f64>() {
                        Ok(number) => {
                            sheet.write_number(row, column, number).expect("the table is written")
                        }
                        Err(_) => {
                            sheet.write_string(row, column, text).expect("the table is written")
                        }
                    };
                }
            }
        }
        book.save(desk.path("plant.xlsx")).expect("the table is written");
    }

    fn first_state(&self) -> State {
        let ready = self.orders.iter().map(|order| order.release).collect();
        State { done: vec![0; 3], ready, units: vec![(0, None); self.units.len()], operator: 0 }
    }

    /// Does a job's next step on a unit, as soon after `not_before` as it can be. Gives its start.
    fn work(
        &self,
        state: &mut State,
        job: usize,
        way: Way,
        unit: usize,
        not_before: usize,
    ) -> usize {
        let (order, (free, last)) = (&self.orders[job], state.units[unit]);
        let changeover = last
            .filter(|&last| way.machine == 0 && last != order.product)
            .map_or(0, |last| self.changeovers[last]);
        let length = changeover + way.setup + way.each * order.quantity;
        let ready = state.ready[job].max(free).max(not_before).max(if way.has_operator {
            state.operator
        } else {
            0
        });
        let (mut start, mut end) = run(ready, length);
        if way.machine == 1 && worked(start.max(self.downtime.0), end.min(self.downtime.1)) > 0 {
            (start, end) = run(self.downtime.1, length);
        }
        state.done[job] += 1;
        state.ready[job] = end;
        state.units[unit] = (end, Some(order.product));
        state.operator = if way.has_operator { end } else { state.operator };
        start
    }

    /// Makespan and tardiness, in working minutes.
    fn measures(&self, state: &State) -> [usize; 2] {
        let start = self.orders.iter().map(|order| order.release).min().expect("the plan has it");
        let late = self
            .orders
            .iter()
            .zip(&state.ready)
            .map(|(order, &end)| order.weight * worked(order.due, end));
        [worked(start, *state.ready.iter().max().expect("the plan has it")), late.sum()]
    }

    fn least(&self, state: &State) -> [usize; 2] {
        let mut least = None::<[usize; 2]>;
        for (job, order) in self.orders.iter().enumerate() {
            for &way in order.steps.get(state.done[job]).into_iter().flatten() {
                for unit in (0..self.units.len()).filter(|&unit| self.units[unit] == way.machine) {
                    let mut next = state.clone();
                    self.work(&mut next, job, way, unit, 0);
                    let [makespan, tardiness] = self.least(&next);
                    least = Some(least.map_or([makespan, tardiness], |[a, b]| {
                        [a.min(makespan), b.min(tardiness)]
                    }));
                }
            }
        }
        least.unwrap_or_else(|| self.measures(state))
    }

    /// Follows the plan by its dates, and gives its measures.
    fn check(&self, plan: &Value) -> [usize; 2] {
        let mut state = self.first_state();
        for entry in list(&plan["schedule"]) {
            let minute = |field: &str| {
                ((entry[field]
                    .as_str()
                    .expect("the plan has it")
                    .parse::<jiff::Timestamp>()
                    .expect("the plan has it")
                    .as_second()
                    - ORIGIN)
                    / 60) as usize
            };
            let index = |field: &str| {
                entry[field].as_str().expect("the plan has it")[1..]
                    .parse::<usize>()
                    .expect("the plan has it")
            };
            let (job, machine) = (index("job_name"), index("machine_name"));
            assert_eq!(number(&entry["step"]) as usize, 10 * state.done[job]);
            let way = *self.orders[job].steps[state.done[job]]
                .iter()
                .find(|way| way.machine == machine)
                .expect("a way on that machine");
            let unit = (0..self.units.len())
                .filter(|&unit| self.units[unit] == machine)
                .min_by_key(|&unit| state.units[unit].0)
                .expect("a unit of it");
            let start = self.work(&mut state, job, way, unit, minute("start_date"));
            assert_eq!(
                [start, state.ready[job]],
                [minute("start_date"), minute("end_date")],
                "{entry}"
            );
        }
        assert_eq!(state.done, [2, 2, 2]);
        self.measures(&state)
    }
}

#[test]
fn seeded_workbooks_get_the_best_plan_and_convert_keeps_its_value() {
    for seed in 0..if is_thorough() { 400 } else { 40 } {
        let (desk, plant) = (Desk::new(), Plant::new(&mut Rng::with_seed(seed)));
        plant.save(&desk);
        let least = plant.least(&plant.first_state());
        let model = ["plant.xlsx", "--shifts", SHIFTS, "--time-zone", "Europe/Berlin"];
        desk.json(&[&["convert", "-o", "plant.tcpn"], &model[..]].concat());
        for (at, objective) in ["makespan", "tardiness"].into_iter().enumerate() {
            let plan = desk.json(&[&["solve", "--minimise", objective], &model[..]].concat());
            assert!(
                plan["reading"].as_str().unwrap().starts_with("read the net"),
                "{}",
                plan["reading"]
            );
            assert_eq!(
                [number(&plan["value"]) as usize, plant.check(&plan)[at]],
                [least[at]; 2],
                "seed {seed}, {objective}"
            );
            assert_eq!(
                desk.json(&["solve", "plant.tcpn", "--minimise", objective])["value"],
                plan["value"]
            );
        }
    }
}
