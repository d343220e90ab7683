//! Resources: tokens that are taken and returned, by one firing or after a carrier has held them.
//!
//! A *unit* of a resource is either a token in one of its cells or is held by a carrier. No step
//! adds a unit, so the spans for which firings occupy a unit never overlap.

use std::collections::{BTreeMap, BTreeSet};

use super::duties::Duties;
use super::ground::{Cell, Ground};
use super::routes::{Edge, Routes};
use crate::optimise::activities::UnionFind;
use crate::optimise::s_old::stamps::Tracking;

const MOST_RESOURCES: usize = 256;

pub struct Resource {
    /// Sorted. A unit that changes colour, as a machine that remembers its last job, has several.
    pub cells: Vec<Cell>,
    /// The carrier cells whose tokens hold a unit, sorted.
    pub holders: Vec<Cell>,
    pub units: i64,
}

impl Resource {
    pub fn find_all(ground: &Ground, tracking: &Tracking, routes: &Routes) -> Vec<Self> {
        let refilled: BTreeSet<_> = ground
            .cells
            .iter()
            .filter(|facts| facts.is_given && !facts.is_constant)
            .map(|facts| facts.place)
            .collect();
        let is_candidate = |cell: Cell| {
            let place = ground.cells[cell].place;
            !routes.is_carrier[cell] && (tracking.tracks(place) || refilled.contains(&place))
        };
        let mut classes = UnionFind::new(ground.cells.len());
        for step in &ground.steps {
            for taken in step.takes.iter().filter(|taken| is_candidate(taken.cell)) {
                let in_place = |cell: Cell| {
                    is_candidate(cell) && ground.cells[cell].place == ground.cells[taken.cell].place
                };
                let mut given = step.gives.iter().filter(|given| in_place(given.cell));
                if let (Some(given), None, 1) = (
                    given.next(),
                    given.next(),
                    step.takes.iter().filter(|t| in_place(t.cell)).count(),
                ) && ground.cells[given.cell].initial.is_empty()
                {
                    classes.union(taken.cell, given.cell);
                }
            }
        }
        let mut places = BTreeMap::<_, BTreeMap<usize, Vec<Cell>>>::new();
        for cell in (0..ground.cells.len()).filter(|&cell| {
            is_candidate(cell)
                && (ground.cells[cell].is_given || !ground.cells[cell].initial.is_empty())
        }) {
            places
                .entry(ground.cells[cell].place)
                .or_default()
                .entry(classes.find(cell))
                .or_default()
                .push(cell);
        }
        let mut resources = Vec::new();
        for classes in places
            .into_values()
            .filter(|classes| classes.len() <= MOST_RESOURCES)
            .take(MOST_RESOURCES)
        {
            let each: Option<Vec<Self>> =
                classes.values().map(|cells| Self::check(ground, routes, cells.clone())).collect();
            let whole = || {
                let mut cells: Vec<Cell> = classes.values().flatten().copied().collect();
                cells.sort_unstable();
                Self::check(ground, routes, cells).into_iter().collect()
            };
            resources.extend(each.unwrap_or_else(whole));
        }
        resources.retain(|resource| {
            resource.units > 0 && resource.cells.iter().any(|&cell| ground.cells[cell].is_given)
        });
        resources.truncate(MOST_RESOURCES);
        resources
    }

    /// Guesses the holders from what the carriers' steps take and give, then checks every step.
    fn check(ground: &Ground, routes: &Routes, cells: Vec<Cell>) -> Option<Self> {
        let is_own = |cell: Cell| i64::from(cells.binary_search(&cell).is_ok());
        let mut held: Vec<Option<i64>> =
            ground.cells.iter().map(|facts| (!facts.initial.is_empty()).then_some(0)).collect();
        for edge in &routes.edges {
            if let (Some(step), Some(to)) = (edge.step, edge.to) {
                let after = held[edge.from].unwrap_or(0) - ground.steps[step].change(is_own);
                held[to.cell].get_or_insert(after.clamp(0, 1));
            }
        }
        let units_in = |cell: Cell| is_own(cell) + held[cell].unwrap_or(0);
        ground.steps.iter().all(|step| step.change(units_in) <= 0).then(|| Self {
            holders: (0..held.len()).filter(|&cell| held[cell] == Some(1)).collect(),
            units: cells.iter().map(|&cell| ground.cells[cell].initial_count()).sum(),
            cells: cells.clone(),
        })
    }

    pub fn has(&self, cell: Cell) -> bool {
        self.cells.binary_search(&cell).is_ok()
    }

    pub fn is_held_in(&self, cell: Cell) -> bool {
        self.holders.binary_search(&cell).is_ok()
    }

    /// For how long the edge's firing occupies units before the end: its token's share of the sum,
    /// and the longest for one unit.
    pub fn occupation(&self, ground: &Ground, duties: &Duties, edge: &Edge) -> (i64, i64) {
        let Some(step) = edge.step.map(|step| &ground.steps[step]) else { return (0, 0) };
        let spans =
            step.gives.iter().filter(|given| self.has(given.cell) || self.is_held_in(given.cell));
        let spans = spans.map(|given| (given.count, given.delay.min(duties.reach(step))));
        let (all, longest) = spans
            .fold((0, 0), |(all, longest), (count, span)| (all + count * span, longest.max(span)));
        (all / edge.batch, longest)
    }
}
