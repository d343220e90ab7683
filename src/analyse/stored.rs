//! A store's last checkpoint, opened for reading, and the parallel scan over it.

use std::ops::Range;
use std::path::Path;
use std::sync::atomic::Ordering;
use std::sync::{Arc, OnceLock};

use ctss_storage::{Disk, Run};
use rayon::prelude::*;

use super::bits::Bits;
use crate::explore::waiting_chains;
use crate::lang::Multiset;
use crate::space::{Halt, Nodes, Position, Resources, Step, Store, trace_within};
use crate::watch::{Progress, Stop, Watch};
use crate::{Error, Result};

pub struct Stored {
    pub store: Store,
    pub nodes: Nodes,
    pub watch: Watch,
    /// For the results that are kept beside the store.
    pub(super) disk: Arc<dyn Disk>,
    pub(super) frontier: Vec<(Run, Range<u64>)>,
    unexpanded: OnceLock<Option<Bits>>,
}

/// The markings that are stored and still wait for their successors.
#[derive(Clone, Copy)]
pub struct Unexpanded<'a>(Option<&'a Bits>);

impl Unexpanded<'_> {
    #[inline]
    pub fn has(self, position: Position) -> bool {
        self.0.is_some_and(|bits| bits.has(position))
    }
}

impl Stored {
    pub fn open(path: &Path, resources: &Resources, watch: &Watch) -> Result<Self> {
        Store::read(path, resources.budget, |store| Self::of(store, resources, watch))
    }

    pub(super) fn of(store: Store, resources: &Resources, watch: &Watch) -> Result<Self> {
        store.coder.c_layer.heed(watch);
        let (nodes, frontier) = (Nodes::load(&store)?, waiting_chains(&store)?);
        Ok(Self {
            store,
            nodes,
            watch: watch.clone(),
            disk: Arc::clone(&resources.disk),
            frontier,
            unexpanded: OnceLock::new(),
        })
    }

    pub fn is_complete(&self) -> bool {
        self.store.is_complete()
    }

    pub(super) fn bits(&self) -> Result<Bits> {
        Bits::empty(&self.store, self.nodes.count())
    }

    pub fn unexpanded(&self) -> Result<Unexpanded<'_>> {
        if self.unexpanded.get().is_none() && !self.frontier.is_empty() {
            let (mut bits, mut finder, width) =
                (self.bits()?, self.nodes.finder(), self.nodes.width());
            for (chains, waiting) in &self.frontier {
                chains.scan(waiting.clone(), width, |chains| {
                    self.check_stop()?;
                    for chain in chains.chunks_exact(width) {
                        let position = self.nodes.position(&mut finder, chain)?;
                        bits.add(position.ok_or_else(|| {
                            self.store.folder.inconsistent("a waiting marking is not stored")
                        })?);
                    }
                    Ok::<_, Error>(())
                })?;
            }
            self.unexpanded.get_or_init(|| Some(bits));
        }
        Ok(Unexpanded(self.unexpanded.get_or_init(|| None).as_ref()))
    }

    pub fn chain(&self, position: Position) -> Result<Vec<u64>> {
        self.nodes.chain(&mut self.nodes.finder(), position)
    }

    pub fn marking(&self, chain: &[u64]) -> Result<Vec<Multiset>> {
        self.store.coder.marking(chain).map_err(Halt::into_error)
    }

    pub(super) fn check_stop(&self) -> Result<()> {
        self.watch.stop(0).map_or(Ok(()), |stop| Err(Error::stopped(stop)))
    }

    /// Heeds a signal at every step of a loop, since one marking may be slow, and the time limit at
    /// every few, since the clock costs more than the quickest steps do.
    #[inline]
    pub(super) fn heed(&self, step: u64) -> Result<()> {
        if self.watch.interrupt.load(Ordering::Relaxed) {
            return Err(Error::stopped(Stop::Signal));
        }
        if step.is_multiple_of(16) && self.watch.deadline.is_some() {
            return self.check_stop();
        }
        Ok(())
    }

    /// Heeds the watch in a loop over `done`, and reports progress now and then.
    #[inline]
    pub(super) fn tick(&self, name: &'static str, done: u64) -> Result<()> {
        if done.is_multiple_of(1 << 14) {
            self.watch.report(Progress::Pass { name, done, total: self.nodes.count() });
        }
        self.heed(done)
    }

    /// Visits the chains at `positions` in order, heeding the watch.
    pub fn scan(
        &self,
        positions: Range<Position>,
        mut visit: impl FnMut(Position, &[u64]) -> std::result::Result<(), Halt>,
    ) -> Result<()> {
        self.nodes.scan(positions, |position, chain| {
            self.heed(position)?;
            visit(position, chain)
        })
    }

    /// The path on which a stored chain was first found.
    pub(super) fn path_to(&self, chain: &[u64]) -> Result<Vec<Step>> {
        trace_within(&self.store, &self.nodes, chain, &self.watch)
    }

    /// Runs `work` on short stretches of the positions from `from` on, with one of `make`'s workers
    /// for each thread, and hands the results to `take` in order. A node may add
    /// about `result_bytes` to a result. Returns the workers.
    pub fn sweep<W: Send, R: Send>(
        &self,
        (name, from, result_bytes): (&'static str, Position, usize),
        make: impl Fn() -> W,
        work: impl Fn(&mut W, Range<Position>) -> Result<R> + Sync,
        mut take: impl FnMut(R) -> Result<()>,
    ) -> Result<Vec<W>> {
        let (budget, total) = (self.store.budget(), self.nodes.count());
        let stretch = (budget.thread_cache() / result_bytes)
            .min((1 << 15) / self.nodes.width())
            .max(16) as u64;
        let mut workers: Vec<W> = (0..budget.threads()).map(|_| make()).collect();
        for first in (from..total).step_by(stretch as usize * workers.len()) {
            self.watch.report(Progress::Pass { name, done: first, total });
            self.check_stop()?;
            let positions = |index: usize| {
                (first + index as u64 * stretch).min(total)
                    ..(first + (index as u64 + 1) * stretch).min(total)
            };
            let results: Vec<Result<R>> = workers
                .par_iter_mut()
                .enumerate()
                .map(|(index, worker)| work(worker, positions(index)))
                .collect();
            results.into_iter().try_for_each(|result| take(result?))?;
        }
        Ok(workers)
    }

    /// Visits every chain, each with one of `make`'s workers, and returns the workers.
    pub(super) fn visit_all<W: Send>(
        &self,
        name: &'static str,
        make: impl Fn() -> W,
        visit: impl Fn(&mut W, Position, &[u64]) -> std::result::Result<(), Halt> + Sync,
    ) -> Result<Vec<W>> {
        let work = |worker: &mut W, positions| {
            self.scan(positions, |position, chain| visit(worker, position, chain))
        };
        self.sweep((name, 0, 1), make, work, Ok)
    }
}
