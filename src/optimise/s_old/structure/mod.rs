//! Lower bounds from the net's structure, for markings that have never been stored.
//!
//! The goal says which tokens must move on (`duties`). Those that keep their identity follow
//! `routes`, along which they occupy `resources`. The least work that they have left for each of
//! the `pools` bounds the makespan (`estimator`). Which tokens are jobs and which are machines is
//! guessed, and each guess is checked against every binding, so a wrong one only gives no bound.

mod duties;
mod estimator;
mod ground;
mod pools;
mod resources;
mod routes;

use std::cmp::Reverse;

use ctss_storage::Budget;

use self::duties::Demands;
use self::duties::Duties;
pub use self::estimator::Estimator;
use self::estimator::Present;
use self::ground::{Cell, Ground};
use self::pools::{Load, Pools};
use self::resources::Resource;
use self::routes::Routes;
use super::stamps::Tracking;
use crate::lang::{Expr, Value};
use crate::net::PlaceId;
use crate::space::{Coder, Formula};

pub struct Structure {
    cells: Vec<CellBounds>,
    pools: usize,
    /// The cells that matter although their tokens have no slot.
    untracked: Vec<Cell>,
    /// `None` if the goal cannot be reached.
    pub root_bound: Option<u64>,
}

#[derive(Clone, Default)]
struct CellBounds {
    /// Present if a token must leave.
    tail: Option<i64>,
    loads: Vec<(usize, Load)>,
    /// The pools that a token here is, or holds, a unit of, each with the unit's weight.
    units: Vec<(usize, i64)>,
}

impl Structure {
    /// By the guess at the carriers that gives the best bound.
    pub fn of(
        coder: &Coder,
        tracking: &Tracking,
        goal: &Expr,
        must_leave: &[(PlaceId, Value)],
        budget: Budget,
    ) -> Option<Self> {
        let ground = Ground::of(coder, &tracking.valuation)?;
        let known_empty =
            must_leave.iter().filter_map(|(place, colour)| coder.layout.cell(*place, colour));
        let demands = Demands::of(
            &Formula::new(goal, coder).root,
            known_empty.map(|cell| cell.index()).collect(),
        );
        let read = |routes: Routes| {
            let duties = Duties::of(&ground, &routes, &demands)?;
            let resources = Resource::find_all(&ground, tracking, &routes);
            let structure =
                Self::from_guess(&ground, tracking, (&routes, &duties, &resources), budget);
            // Of equal bounds, that with longer routes knows more: a consumed table of tasks can pass
            // for many jobs of one operation each.
            let carriers = ground
                .cells
                .iter()
                .zip(&routes.is_carrier)
                .filter(|&(facts, &is_carrier)| is_carrier && !facts.initial.is_empty());
            let strength = (
                structure.root_bound.unwrap_or(u64::MAX),
                structure.knows_resources(),
                Reverse(carriers.count()),
            );
            Some((strength, structure))
        };
        let readings = Routes::candidates(&ground).into_iter().rev().filter_map(read);
        readings.max_by_key(|(strength, _)| *strength).map(|(_, structure)| structure)
    }

    pub fn knows_resources(&self) -> bool {
        self.pools > 0
    }

    fn from_guess(
        ground: &Ground,
        tracking: &Tracking,
        (routes, duties, resources): (&Routes, &Duties, &[Resource]),
        budget: Budget,
    ) -> Self {
        let tails = duties.must_leave.iter().zip(&duties.tails);
        let cells = tails.map(|(must_leave, &tail)| CellBounds {
            tail: must_leave.then_some(tail),
            ..CellBounds::default()
        });
        let mut structure =
            Self { cells: cells.collect(), pools: 0, untracked: Vec::new(), root_bound: None };
        let (pools, mut room) = (
            Pools::new(ground, routes, duties, resources),
            budget.thread_cache().max(1 << 18) / 64,
        );
        for members in pools.choose() {
            let Some(loads) =
                pools.loads(&members).filter(|loads| !loads.is_empty() && loads.len() <= room)
            else {
                continue;
            };
            room -= loads.len();
            loads
                .into_iter()
                .for_each(|(cell, load)| structure.cells[cell].loads.push((structure.pools, load)));
            for (Resource { cells, holders, .. }, weight) in
                members.into_iter().map(|(number, weight)| (&resources[number], weight))
            {
                cells
                    .iter()
                    .chain(holders)
                    .for_each(|&cell| structure.cells[cell].units.push((structure.pools, weight)));
            }
            structure.pools += 1;
        }
        let matters = |bounds: &CellBounds| bounds.tail.is_some() || !bounds.units.is_empty();
        structure.untracked = (0..ground.cells.len())
            .filter(|&cell| {
                !tracking.tracks(ground.cells[cell].place) && matters(&structure.cells[cell])
            })
            .collect();

        let (mut estimator, mut stamps) = (Estimator::default(), Vec::new());
        for (cell, facts) in ground.cells.iter().enumerate() {
            for &(count, stamp) in &facts.initial {
                estimator.tokens.push(Present { cell, count, slot: Some(stamps.len()) });
                stamps.push(stamp as u64);
            }
        }
        structure.root_bound =
            estimator.may_finish(&structure).then(|| estimator.estimate(&structure, &stamps).bound);
        structure
    }
}
