//! What the goal demands: the cells that must be left, the steps that cannot be afforded, and the
//! least time that this takes.

use super::ground::{Cell, Ground, LARGEST_COUNT, NEVER, Step, Tokens, Ways};
use super::routes::Routes;
use crate::net::TransitionId;
use crate::space::{Condition, Linear, Relation};

const MOST_DEMANDS: usize = 512;

/// A constant plus multiples of cells' counts, which the goal needs to be zero or more.
#[derive(Clone, Default)]
pub struct Demand {
    constant: i64,
    factors: Vec<(Cell, i64)>,
}

/// Consequences of the goal. Leaving one out only weakens the bounds.
#[derive(Default)]
pub struct Demands {
    sums: Vec<Demand>,
    empty: Vec<Cell>,
    dead: bool,
    disabled: Vec<TransitionId>,
}

impl Demands {
    /// `empty` has cells that are known in some other way to hold no token in a goal marking.
    pub fn of(goal: &Condition, empty: Vec<Cell>) -> Self {
        let mut demands = Self { empty, ..Self::default() };
        demands.add(goal, true);
        demands.empty.sort_unstable();
        demands.empty.dedup();
        demands.sums.truncate(MOST_DEMANDS);
        demands.sums.push(Demand {
            constant: 0,
            factors: demands.empty.iter().map(|&cell| (cell, -1)).collect(),
        });
        demands
    }

    fn add(&mut self, condition: &Condition, holds: bool) {
        match (condition, holds) {
            (Condition::Not(inner), _) => self.add(inner, !holds),
            (Condition::All(parts), true) | (Condition::Any(parts), false) => {
                parts.iter().for_each(|part| self.add(part, holds))
            }
            (Condition::Compare(sum, Relation::Zero), true) => {
                [1, -1].into_iter().for_each(|sign| self.add_sum(sum, sign, 0))
            }
            (Condition::Compare(sum, Relation::NotNegative), true) => self.add_sum(sum, 1, 0),
            (Condition::Compare(sum, Relation::NotNegative), false) => self.add_sum(sum, -1, 1),
            (Condition::Dead, true) => self.dead = true,
            (Condition::Enabled(transition), false) => self.disabled.push(*transition),
            _ => {}
        }
    }

    fn add_sum(&mut self, sum: &Linear, sign: i64, margin: i64) {
        let is_small = |number: i64| number.unsigned_abs() <= LARGEST_COUNT;
        if !sum.opaque.is_empty()
            || !is_small(sum.constant)
            || !sum.cells.iter().all(|&(_, factor)| is_small(factor))
        {
            return;
        }
        let mut factors = std::collections::BTreeMap::<Cell, i64>::new();
        sum.cells
            .iter()
            .for_each(|&(cell, factor)| *factors.entry(cell.index()).or_default() += sign * factor);
        let demand = Demand {
            constant: sign * sum.constant - margin,
            factors: factors.into_iter().collect(),
        };
        let (only_falls, only_rises) =
            (demand.factors.iter().all(|f| f.1 <= 0), demand.factors.iter().all(|f| f.1 >= 0));
        if only_falls {
            self.empty.extend(
                demand
                    .factors
                    .iter()
                    .filter(|(_, factor)| demand.constant + factor < 0)
                    .map(|&(cell, _)| cell),
            );
        }
        if !(only_falls && demand.constant == 0 || only_rises && demand.constant >= 0) {
            self.sums.push(demand);
        }
    }
}

/// Whether `stock` has a token for each of the `visits` to `cell`, and loses one only as a visit ends.
fn outlasts(ground: &Ground, stock: Cell, cell: Cell, visits: i64) -> bool {
    let ends_a_visit = |&step: &usize| {
        let change = |of: Cell| ground.steps[step].change(|other| i64::from(other == of));
        change(stock) >= 0 || change(stock) == -1 && change(cell) < 0
    };
    ground.cells[stock].initial_count() >= visits
        && ground.cells[stock].takers.iter().all(ends_a_visit)
}

pub struct Duties {
    /// No goal marking has a token here.
    pub must_leave: Vec<bool>,
    /// By step: whether a path to the goal can contain it.
    pub is_allowed: Vec<bool>,
    /// By cell: the least time from a token's stamp to the end; 0 unless it must leave.
    pub tails: Vec<i64>,
}

impl Duties {
    pub fn of(ground: &Ground, routes: &Routes, demands: &Demands) -> Option<Self> {
        let cells = ground.cells.len();
        let mut duties = Self {
            must_leave: vec![false; cells],
            is_allowed: vec![true; ground.steps.len()],
            tails: Vec::new(),
        };
        demands.empty.iter().for_each(|&cell| duties.must_leave[cell] = true);
        let must_be_disabled = |step: &&Step| {
            demands.dead || demands.disabled.contains(&step.transition) && !step.can_be_outranked
        };
        let visits = (demands.dead || !demands.disabled.is_empty())
            .then(|| routes.most_visits(ground))
            .flatten();
        for step in ground.steps.iter().filter(must_be_disabled).filter(|step| !step.is_inhibited) {
            // A token cannot rest where it alone would keep the step enabled.
            for own in step
                .takes
                .iter()
                .filter(|own| own.count == 1 && !ground.cells[own.cell].is_constant)
            {
                let most_visits = visits
                    .as_ref()
                    .filter(|_| routes.is_carrier[own.cell])
                    .map(|visits| visits[own.cell]);
                let is_there = |other: &Tokens| {
                    other.cell == own.cell
                        || ground.cells[other.cell].is_constant
                        || other.count == 1
                            && most_visits.is_some_and(|visits| {
                                outlasts(ground, other.cell, own.cell, visits)
                            })
                };
                duties.must_leave[own.cell] |= step.takes.iter().all(is_there);
            }
        }
        let ways = routes.ways();
        for demand in &demands.sums {
            duties.follow(ground, routes, &ways, demand);
        }

        let (mut exits, mut steps) = (Ways::new(cells), Vec::new());
        for (step, _) in
            ground.steps.iter().zip(&duties.is_allowed).filter(|&(_, &is_allowed)| is_allowed)
        {
            for taken in step.takes.iter().filter(|taken| duties.must_leave[taken.cell]) {
                exits.add(
                    taken.cell,
                    step.gives
                        .iter()
                        .map(|given| given.cell)
                        .filter(|&cell| duties.must_leave[cell]),
                );
                steps.push(step);
            }
        }
        duties.tails = exits
            .least(duties.unless_resting(), |way, tails| duties.reach_by(steps[way], tails))?;
        Some(duties)
    }

    /// The sum plus what all carriers can still gain never rises, and must end at zero or more.
    /// So no token can give up more than the initial surplus, by resting or by a poor step.
    fn follow(&mut self, ground: &Ground, routes: &Routes, ways: &Ways, demand: &Demand) {
        let mut factors = vec![0; ground.cells.len()];
        demand.factors.iter().for_each(|&(cell, factor)| factors[cell] = factor);
        let gain = |step: &Step| step.change(|cell| factors[cell]);
        let gains_unseen = |step: &Step| {
            gain(step) > 0 && step.takes.iter().all(|taken| !routes.is_carrier[taken.cell])
        };
        if ground.steps.iter().any(gains_unseen) {
            return;
        }
        let loss_by = |way: usize, losses: &[i64]| {
            let edge = &routes.edges[way];
            edge.onward(losses).saturating_add(
                edge.step.map_or(0, |step| (-gain(&ground.steps[step])).div_euclid(edge.batch)),
            )
        };
        let Some(losses) = ways
            .least(vec![0; factors.len()], loss_by)
            .filter(|losses| losses.iter().all(|&loss| loss > -NEVER))
        else {
            return;
        };
        let worth = |(cell, facts): (Cell, &super::ground::CellFacts)| {
            i128::from(factors[cell] - losses[cell]) * i128::from(facts.initial_count())
        };
        let surplus =
            i128::from(demand.constant) + ground.cells.iter().enumerate().map(worth).sum::<i128>();
        for cell in (0..factors.len()).filter(|&cell| routes.is_carrier[cell]) {
            self.must_leave[cell] |= i128::from(-losses[cell]) > surplus;
        }
        for (way, edge) in routes.edges.iter().enumerate() {
            if let Some(step) = edge.step {
                self.is_allowed[step] &=
                    i128::from(loss_by(way, &losses) - losses[edge.from]) <= surplus;
            }
        }
    }

    /// Where a search for the least cost of doing a token's duty starts.
    pub fn unless_resting(&self) -> Vec<i64> {
        self.must_leave.iter().map(|&must_leave| if must_leave { NEVER } else { 0 }).collect()
    }

    /// The least time from the step's start to the end.
    pub fn reach(&self, step: &Step) -> i64 {
        self.reach_by(step, &self.tails)
    }

    fn reach_by(&self, step: &Step, tails: &[i64]) -> i64 {
        let onward = step
            .gives
            .iter()
            .filter(|given| self.must_leave[given.cell])
            .map(|given| given.delay + tails[given.cell]);
        onward.fold(step.duration, i64::max).min(NEVER)
    }
}
