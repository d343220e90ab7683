//! Pools: weighted sets of resources, with the least work that each carrier still has for them.
//!
//! A resource that a carrier can avoid has no sure work alone, but the alternatives together have.
//! Any weights give a valid bound, and those that favour the quicker machines give a better one.

use std::collections::BTreeSet;

use super::duties::Duties;
use super::estimator::finish_time;
use super::ground::{Cell, Ground, NEVER, Ways};
use super::resources::Resource;
use super::routes::Routes;
use crate::optimise::activities::UnionFind;

const MOST_UNIONS: usize = 32;
const USUAL_WEIGHT: i64 = 16;
const TUNING_WORK: usize = 1_000_000;

/// What one token asks of a pool.
#[derive(Clone, Copy)]
pub struct Load {
    pub work: i64,
    /// The least time from its stamp to its first use, and from any use to the end.
    pub head: i64,
    pub last: i64,
}

/// Resources by number, each with its weight.
pub type Members = Vec<(usize, i64)>;

pub struct Pools<'a> {
    ground: &'a Ground,
    routes: &'a Routes,
    duties: &'a Duties,
    resources: &'a [Resource],
    ways: Ways,
    /// By edge: each resource that it occupies, in all and at most for one unit.
    uses: Vec<Vec<(usize, i64, i64)>>,
}

impl<'a> Pools<'a> {
    pub fn new(
        ground: &'a Ground,
        routes: &'a Routes,
        duties: &'a Duties,
        resources: &'a [Resource],
    ) -> Self {
        let uses_of = |edge| {
            let spans = resources
                .iter()
                .map(|resource| resource.occupation(ground, duties, edge))
                .enumerate();
            spans
                .filter(|(_, (all, _))| *all > 0)
                .map(|(resource, (all, longest))| (resource, all, longest))
                .collect()
        };
        Self {
            ground,
            routes,
            duties,
            resources,
            ways: routes.ways(),
            uses: routes.edges.iter().map(uses_of).collect(),
        }
    }

    /// Each resource, each set of alternatives, and each connected set of those with tuned weights.
    pub fn choose(&self) -> Vec<Members> {
        let mut by_cell = vec![Vec::new(); self.ground.cells.len()];
        self.routes
            .edges
            .iter()
            .zip(&self.uses)
            .for_each(|(edge, uses)| by_cell[edge.from].push(uses));
        let (mut unions, mut classes) = (BTreeSet::new(), UnionFind::new(self.resources.len()));
        for options in by_cell.iter().filter(|options| options.len() > 1) {
            let is_avoidable = |resource: &usize| {
                options.iter().any(|uses| uses.iter().all(|used| used.0 != *resource))
            };
            let union: BTreeSet<usize> = options
                .iter()
                .flat_map(|uses| uses.iter().map(|used| used.0))
                .filter(is_avoidable)
                .collect();
            union.iter().zip(union.iter().skip(1)).for_each(|(&a, &b)| classes.union(a, b));
            unions.extend((union.len() > 1).then_some(union));
        }
        let mut pools: Vec<Members> =
            (0..self.resources.len()).map(|resource| vec![(resource, 1)]).collect();
        for root in 0..self.resources.len() {
            let class: Vec<usize> = (0..self.resources.len())
                .filter(|&resource| classes.find(resource) == root)
                .collect();
            if class.len() > 1 {
                pools.push(self.tuned(&class));
                pools.extend(
                    (!unions.contains(&class.iter().copied().collect()))
                        .then(|| class.iter().map(|&r| (r, 1)).collect()),
                );
            }
        }
        pools.extend(
            unions
                .into_iter()
                .take(MOST_UNIONS)
                .map(|union| union.into_iter().map(|resource| (resource, 1)).collect()),
        );
        pools
    }

    /// Climbs towards the weights with the best bound for the initial marking.
    fn tuned(&self, class: &[usize]) -> Members {
        let mut best: Members = class.iter().map(|&resource| (resource, USUAL_WEIGHT)).collect();
        let (mut highest, mut random) = (self.initial_bound(&best), fastrand::Rng::with_seed(1));
        for _ in
            0..(TUNING_WORK / (self.uses.len() + self.ground.cells.len())).min(60 * class.len())
        {
            let mut tried = best.clone();
            let (_, weight) = &mut tried[random.usize(..class.len())];
            *weight = (*weight + random.i64(-6..=6)).clamp(1, 4 * USUAL_WEIGHT);
            let bound = self.initial_bound(&tried);
            if bound >= highest {
                (best, highest) = (tried, bound);
            }
        }
        best
    }

    /// In thousandths of a tick, so that small gains count.
    fn initial_bound(&self, members: &Members) -> i128 {
        let Some(work) = self.work(members) else { return 0 };
        let total: i128 = self
            .ground
            .cells
            .iter()
            .zip(work)
            .map(|(facts, work)| i128::from(facts.initial_count()) * i128::from(work))
            .sum();
        let mut units: Vec<_> = members
            .iter()
            .map(|&(resource, weight)| (0, weight * self.resources[resource].units))
            .collect();
        finish_time(&mut units, total * 1000)
    }

    fn weighted(&self, members: &Members, way: usize) -> impl Iterator<Item = (i64, i64)> {
        let weight =
            |resource| members.iter().find(|member| member.0 == resource).map(|member| member.1);
        self.uses[way].iter().filter_map(move |&(resource, all, longest)| {
            Some((all.saturating_mul(weight(resource)?), longest))
        })
    }

    fn is_allowed(&self, way: usize) -> bool {
        self.routes.edges[way].step.is_none_or(|step| self.duties.is_allowed[step])
    }

    fn least(&self, start: Vec<i64>, value_of: impl Fn(usize, &[i64]) -> i64) -> Option<Vec<i64>> {
        self.ways.least(
            start,
            |way, values| if self.is_allowed(way) { value_of(way, values) } else { NEVER },
        )
    }

    /// By cell. Where a token cannot do its duty, its tail says so, and its work is left at 0.
    fn work(&self, members: &Members) -> Option<Vec<i64>> {
        let through = |way: usize, work: &[i64]| {
            self.weighted(members, way)
                .fold(self.routes.edges[way].onward(work), |sum, (all, _)| sum.saturating_add(all))
        };
        Some(
            self.least(self.duties.unless_resting(), through)?
                .into_iter()
                .map(|work| if work < NEVER { work } else { 0 })
                .collect(),
        )
    }

    /// The cells whose tokens have work for the pool.
    pub fn loads(&self, members: &Members) -> Option<Vec<(Cell, Load)>> {
        let (work, edges, never) =
            (self.work(members)?, &self.routes.edges, vec![NEVER; self.ground.cells.len()]);
        let longest = |way| self.weighted(members, way).map(|(_, longest)| longest).max();
        let head = self.least(never.clone(), |way, heads| match longest(way) {
            Some(_) => 0,
            None => edges[way].to.map_or(NEVER, |to| to.delay + heads[to.cell]),
        })?;
        let last = self.least(never, |way, lasts| {
            let own = longest(way)
                .zip(edges[way].step)
                .map(|(span, step)| self.duties.reach(&self.ground.steps[step]) - span);
            own.unwrap_or(NEVER).min(edges[way].to.map_or(NEVER, |to| lasts[to.cell]))
        })?;
        let loaded = (0..work.len()).filter(|&cell| work[cell] > 0);
        Some(
            loaded
                .map(|cell| (cell, Load { work: work[cell], head: head[cell], last: last[cell] }))
                .collect(),
        )
    }
}
