//! The net as plain steps on cells, and a fixed point that the analyses share.

use crate::net::{PlaceId, TransitionId};
use crate::optimise::objective::Valuation;
use crate::space::Coder;

/// A place and one colour, as the number of its field.
pub type Cell = usize;

/// The value of a cell from which the goal cannot be reached.
pub const NEVER: i64 = i64::MAX / 4;
/// With delays and counts below these, no sum along a path comes near [`NEVER`].
const LONGEST_DELAY: u64 = 1 << 32;
pub const LARGEST_COUNT: u64 = 1 << 20;

#[derive(Clone, Copy)]
pub struct Tokens {
    pub cell: Cell,
    pub count: i64,
    pub delay: i64,
}

/// One binding. Steps are numbered like the rules.
pub struct Step {
    pub transition: TransitionId,
    pub takes: Vec<Tokens>,
    pub gives: Vec<Tokens>,
    /// For how long it holds up the end.
    pub duration: i64,
    pub is_inhibited: bool,
    pub can_be_outranked: bool,
}

impl Step {
    /// How much it changes the sum of the cells' counts, each times its weight.
    pub fn change(&self, weight: impl Fn(Cell) -> i64) -> i64 {
        let sum = |tokens: &[Tokens]| {
            tokens.iter().map(|tokens| weight(tokens.cell) * tokens.count).sum::<i64>()
        };
        sum(&self.gives) - sum(&self.takes)
    }
}

#[derive(Clone)]
pub struct CellFacts {
    pub place: PlaceId,
    pub is_constant: bool,
    pub is_timed: bool,
    /// The count and stamp of each batch of initial tokens.
    pub initial: Vec<(i64, i64)>,
    pub takers: Vec<usize>,
    pub is_given: bool,
}

impl CellFacts {
    pub fn initial_count(&self) -> i64 {
        self.initial.iter().map(|&(count, _)| count).sum()
    }
}

pub struct Ground {
    pub steps: Vec<Step>,
    pub cells: Vec<CellFacts>,
}

impl Ground {
    /// `None` unless the rules are the whole net, and every firing waits for all its tokens.
    pub fn of(coder: &Coder, valuation: &Valuation) -> Option<Self> {
        let (net, layout) = (&coder.model.net, &coder.layout);
        if layout.clock.is_some() || !coder.rules.is_whole_net() {
            return None;
        }
        let mut cells = Vec::new();
        for place in layout.places() {
            let (is_constant, is_timed) =
                (layout.is_constant(place), net.places[place.index()].timed);
            let facts = CellFacts {
                place,
                is_constant,
                is_timed,
                initial: Vec::new(),
                takers: Vec::new(),
                is_given: false,
            };
            cells.extend(layout.fields_of(place).map(|_| facts.clone()));
            for token in &net.places[place.index()].initial {
                let fits = token.count <= LARGEST_COUNT && token.stamp.0 <= LONGEST_DELAY;
                cells[layout.cell(place, &token.colour).filter(|_| fits)?.index()]
                    .initial
                    .push((token.count as i64, token.stamp.0 as i64));
            }
        }
        let tokens = |place, colour, count: u64, delay: u64| {
            let cell = layout
                .cell(place, colour)
                .filter(|_| count <= LARGEST_COUNT && delay <= LONGEST_DELAY)?
                .index();
            Some(Tokens { cell, count: count as i64, delay: delay as i64 })
        };
        let (mut steps, has_priorities) = (Vec::new(), net.has_priorities());
        for effect in coder.rules.firings.iter().map(|firing| &firing.effect) {
            if effect.duration.0 > LONGEST_DELAY || effect.takes.iter().any(|take| take.early.0 > 0)
            {
                return None;
            }
            let step = Step {
                transition: effect.transition,
                can_be_outranked: has_priorities,
                takes: effect
                    .takes
                    .iter()
                    .map(|t| tokens(t.place, &t.colour, t.count, 0))
                    .collect::<Option<_>>()?,
                gives: effect
                    .gives
                    .iter()
                    .map(|g| tokens(g.place, &g.colour, g.count, g.delay.0))
                    .collect::<Option<_>>()?,
                duration: valuation.length(effect) as i64,
                is_inhibited: !net.transitions[effect.transition.index()].inhibitors.is_empty(),
            };
            step.takes.iter().for_each(|taken| cells[taken.cell].takers.push(steps.len()));
            step.gives.iter().for_each(|given| cells[given.cell].is_given = true);
            steps.push(step);
        }
        Some(Self { steps, cells })
    }
}

/// Ways to leave a cell, each of whose value depends on those of some other cells.
pub struct Ways {
    from: Vec<Cell>,
    dependents: Vec<Vec<usize>>,
}

impl Ways {
    pub fn new(cells: usize) -> Self {
        Self { from: Vec::new(), dependents: vec![Vec::new(); cells] }
    }

    pub fn add(&mut self, from: Cell, depends_on: impl IntoIterator<Item = Cell>) {
        depends_on.into_iter().for_each(|cell| self.dependents[cell].push(self.from.len()));
        self.from.push(from);
    }

    /// Lowers each cell's value to the least that `value_of` gives for its ways, until none falls.
    /// `None` if that does not end, as on a cycle of negative length.
    pub fn least(
        &self,
        mut values: Vec<i64>,
        value_of: impl Fn(usize, &[i64]) -> i64,
    ) -> Option<Vec<i64>> {
        let mut pending: std::collections::VecDeque<usize> = (0..self.from.len()).rev().collect();
        let mut is_pending = vec![true; self.from.len()];
        for _ in 0..200 * self.from.len() + 10_000 {
            let Some(way) = pending.pop_front() else { return Some(values) };
            is_pending[way] = false;
            let (value, from) = (value_of(way, &values), self.from[way]);
            if value < values[from] {
                values[from] = value;
                pending.extend(
                    self.dependents[from]
                        .iter()
                        .filter(|&&way| !std::mem::replace(&mut is_pending[way], true)),
                );
            }
        }
        None
    }
}
