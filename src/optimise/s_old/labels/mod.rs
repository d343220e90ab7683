//! The general search: sets of non-dominated stamp vectors, pushed over the graph layer by layer.
//!
//! A *label* is one arrival at a marking. Each layer is sorted by marking through the spilling
//! storage, which brings the arrivals at an S-old node together; `sift` drops those that are
//! dominated or cannot beat the best schedule, and `expand` fires the rest. A round expands only
//! the most promising labels of each layer, and the next is four times as wide. The least bound
//! that a round cut off is a lower bound, so the first round that cuts nothing is the proof.

mod expand;
mod row;
mod sift;

use std::sync::Mutex;
use std::time::Instant;

use ctss_storage::{Commit, Log, Pass, Pile, Run, SavedLog, SavedPass, SavedPile, SavedRun};
use rayon::prelude::*;
use serde::{Deserialize, Serialize};

use self::expand::Worker;
use self::row::{Assessment, Link, Rank, Shape};
use self::sift::{Findings, Sieve};
use super::cursor::Cursor;

use super::tails::Tails;
use super::{Setting, Workspace};
use crate::Result;
use crate::optimise::incumbent::Incumbent;
use crate::optimise::search::Turn;
use crate::optimise::{Method, Planned};
use crate::space::{Growth, Halt};
use crate::watch::{Pace, Watch};

const FIRST_BEAM: u64 = 1;
const FIRST_DEPTH: u64 = 2048;
/// On a partial store, `single` ends at this width once it has a schedule.
const WIDEST_SINGLE_BEAM: u64 = 1024;
const OFFER_FAN_IN: usize = 16;
const CLOSED_FAN_IN: usize = 4;
/// Sifting a row costs about this many times as much as merging it.
const SIFT_COST: u64 = 32;
const LEAST_SHARED: usize = 16;

pub struct Labels {
    round: Round,
    /// For each expanded label, the link to its parent.
    trail: Log,
    /// The survivors of this round's earlier layers.
    closed: Pile,
    /// The successors that make up the next layer.
    offers: Pile,
    phase: Phase,
    workers: Vec<Worker>,
    sieves: Mutex<Vec<Sieve>>,
    pace: Pace,
    /// The labels expanded by this process.
    pub expanded: u64,
}

#[derive(Clone, Serialize, Deserialize)]
struct Round {
    shape: Shape,
    beam: u64,
    depth: u64,
    depth_limit: u64,
    least_cut: Option<u64>,
    /// Where no marking is met at two depths, the earlier layers need not be kept. They are kept
    /// from this depth on, which the rounds before did not reach, so that every cycle is seen.
    closes_from: u64,
    met_closed: bool,
}

#[derive(Clone, Serialize, Deserialize)]
enum Phase<P = Pass, R = Run> {
    Start,
    Sift(Option<P>),
    Expand { survivors: R, next: u64, worst: Rank },
}

#[derive(Clone, Serialize, Deserialize)]
pub struct SavedLabels {
    round: Round,
    trail: SavedLog,
    closed: SavedPile,
    offers: SavedPile,
    phase: Phase<SavedPass, SavedRun>,
}

impl Labels {
    pub fn new(store: &Workspace<'_>, watch: &Watch, saved: Option<&SavedLabels>) -> Result<Self> {
        let (folder, shape) = (store.folder, Shape { chain: store.coder.width(), stamps: 0 });
        let round = Round {
            shape,
            beam: FIRST_BEAM,
            depth: 0,
            depth_limit: FIRST_DEPTH,
            least_cut: None,
            closes_from: 0,
            met_closed: false,
        };
        let (closed, offers, workers, sieves) = Default::default();
        let mut labels = Self {
            round,
            trail: Log::new(folder),
            closed,
            offers,
            phase: Phase::Start,
            workers,
            sieves,
            pace: Pace::new(watch),
            expanded: 0,
        };
        let Some(saved) = saved else { return Ok(labels) };
        labels.round = saved.round.clone();
        // Exploring may have widened the chains since, and the round then starts again.
        if saved.round.shape.chain == shape.chain {
            labels.trail = Log::load(folder, &saved.trail)?;
            labels.closed = Pile::load(folder, &saved.closed)?;
            labels.offers = Pile::load(folder, &saved.offers)?;
            labels.phase = match &saved.phase {
                Phase::Start => Phase::Start,
                Phase::Sift(pass) => {
                    Phase::Sift(pass.as_ref().map(|pass| Pass::load(folder, pass)).transpose()?)
                }
                Phase::Expand { survivors, next, worst } => Phase::Expand {
                    survivors: Run::load(folder, survivors)?,
                    next: *next,
                    worst: *worst,
                },
            };
        }
        Ok(labels)
    }

    pub fn save(&mut self, store: &Workspace<'_>, commit: &mut Commit) -> Result<SavedLabels> {
        self.hand_over(store, false)?;
        let phase = match &self.phase {
            Phase::Start => Phase::Start,
            Phase::Sift(pass) => {
                Phase::Sift(pass.as_ref().map(|pass| pass.save(commit)).transpose()?)
            }
            Phase::Expand { survivors, next, worst } => {
                Phase::Expand { survivors: survivors.save(commit)?, next: *next, worst: *worst }
            }
        };
        let (closed, offers) = (self.closed.save(commit)?, self.offers.save(commit)?);
        Ok(SavedLabels {
            round: self.round.clone(),
            trail: self.trail.save(commit)?,
            closed,
            offers,
            phase,
        })
    }

    /// For when the bounds have become so much better that a narrow round may do.
    pub fn start_again(&mut self) {
        (self.round.beam, self.phase) = (FIRST_BEAM, Phase::Start);
    }

    pub fn restart_round(&mut self) {
        self.phase = Phase::Start;
    }

    /// Searches for one turn.
    pub fn advance(
        &mut self,
        store: &mut Workspace<'_>,
        setting: &Setting,
        tails: Option<&Tails>,
        turn: &Turn<'_>,
    ) -> Result<()> {
        let before = self.expanded;
        loop {
            let width = self.round.shape.width();
            let is_tidying = matches!(self.phase, Phase::Sift(None) | Phase::Expand { .. })
                && (self.offers.tidy(store.folder, width, OFFER_FAN_IN)?
                    || self.closed.tidy(store.folder, width, CLOSED_FAN_IN)?);
            match self.phase {
                _ if is_tidying => {}
                Phase::Start => self.start(store, setting)?,
                Phase::Sift(_) => self.sift(store, setting, tails, turn)?,
                Phase::Expand { .. } => self.expand(
                    store,
                    setting,
                    turn.best,
                    turn.most_steps.saturating_sub(self.expanded - before),
                )?,
            }
            if !turn.goes_on(self.expanded - before) {
                return Ok(());
            }
        }
    }

    fn start(&mut self, store: &mut Workspace<'_>, setting: &Setting) -> Result<()> {
        let Cursor { chain, stamps, .. } = Cursor::initial(store, setting)?;
        let shape = Shape { chain: chain.len(), stamps: self.round.shape.stamps.max(stamps.len()) };
        self.round = Round { shape, depth: 0, least_cut: None, ..self.round };
        (self.trail, self.closed, self.offers) =
            (Log::new(store.folder), Pile::default(), Pile::default());
        self.forget_workers();
        let mut row = Vec::new();
        shape.push(&mut row, &chain, Link::ROOT, Assessment::default(), |out| out.extend(&stamps));
        self.offers.push(Run::plain(row, shape.width()));
        self.phase = Phase::Sift(None);
        Ok(())
    }

    fn sift(
        &mut self,
        store: &mut Workspace<'_>,
        setting: &Setting,
        tails: Option<&Tails>,
        turn: &Turn<'_>,
    ) -> Result<()> {
        let best = turn.best;
        let Phase::Sift(pass) = &mut self.phase else { return Ok(()) };
        let (shape, offers, closed) = (self.round.shape, self.offers.runs(), self.closed.runs());
        let plan = || {
            Pass::plan_costly(
                offers,
                closed,
                shape.width(),
                shape.chain,
                store.budget().threads(),
                SIFT_COST,
            )
        };
        let task =
            sift::Task { store, setting, tails, shape, offers, closed, to_beat: best.to_beat() };
        let findings = Mutex::new(Findings::default());
        let survivors = pass.get_or_insert_with(plan).step(store.folder, |range, writer| {
            task.sift(&self.sieves, range, writer, &findings)
        })?;
        let findings = findings.into_inner().unwrap_or_else(std::sync::PoisonError::into_inner);
        self.round.met_closed |= findings.met_closed;
        if let Some((_, link)) = findings.goal {
            let path = self.path(store, setting, link)?;
            let value = store.offer(turn, path)?;
            value.ok_or_else(|| {
                store.folder.inconsistent("a path to the goal cannot be replayed")
            })?;
        }
        let Some(survivors) = survivors else { return Ok(()) };
        self.offers = Pile::default();
        if survivors.is_empty() {
            return self.end_round(store, setting, best);
        }
        if self.round.depth == 0 {
            survivors.scan(0..1, shape.width(), |row| {
                best.raise_bound(shape.bound(row));
                Ok::<_, crate::Error>(())
            })?;
        }
        if self.round.depth >= self.round.closes_from {
            self.closed.push(survivors.clone());
        }
        let beam = if self.round.depth < self.round.depth_limit { self.round.beam } else { 0 };
        self.phase =
            Phase::Expand { worst: shape.worst_rank(&survivors, beam)?, survivors, next: 0 };
        Ok(())
    }

    fn end_round(
        &mut self,
        store: &Workspace<'_>,
        setting: &Setting,
        best: &Incumbent,
    ) -> Result<()> {
        let round = &mut self.round;
        let is_single = setting.method == Method::Single;
        let is_wide_enough = is_single
            && best.to_beat() < u64::MAX
            && round.beam >= WIDEST_SINGLE_BEAM
            && !store.is_complete;
        match round.least_cut.filter(|&bound| bound < best.to_beat() && !is_wide_enough) {
            None if is_single => best.give_up(),
            None => best.raise_bound(u64::MAX),
            Some(_) if is_single => {}
            Some(bound) => best.raise_bound(bound),
        }
        round.closes_from =
            if round.met_closed || is_single { 0 } else { round.closes_from.max(round.depth) };
        round.beam = round.beam.saturating_mul(4);
        round.depth_limit = round.depth_limit.saturating_mul(2);
        self.phase = Phase::Start;
        Ok(())
    }

    fn expand(
        &mut self,
        store: &mut Workspace<'_>,
        setting: &Setting,
        best: &Incumbent,
        most: u64,
    ) -> Result<()> {
        let Phase::Expand { survivors, next, worst } = &self.phase else { return Ok(()) };
        let (shape, began, to_beat) = (self.round.shape, Instant::now(), best.to_beat());
        let count = self
            .pace
            .items()
            .min((store.budget().memtable() / 8 / shape.width()) as u64)
            .min(most)
            .max(1);
        let slice = *next..survivors.rows().min(next + count);
        let (mut chosen, mut links, first) = (Vec::new(), Vec::new(), self.trail.len() / 8);
        survivors.scan(slice.clone(), shape.width(), |rows| {
            for row in rows.chunks_exact(shape.width()).filter(|row| shape.bound(row) < to_beat) {
                if shape.rank(row) < *worst {
                    chosen.extend_from_slice(row);
                    links.extend(shape.link(row).0.to_le_bytes());
                } else {
                    self.round.least_cut =
                        Some(self.round.least_cut.unwrap_or(u64::MAX).min(shape.bound(row)));
                }
            }
            Ok::<_, crate::Error>(())
        })?;
        let is_last = slice.end == survivors.rows();
        self.trail.append(&links)?;
        if self.workers.is_empty() {
            self.workers =
                (0..store.budget().threads()).map(|_| Worker::new(store, shape)).collect();
        }
        let (labels, shared) = (links.len() / 8, &*store);
        let share = labels.div_ceil(self.workers.len()).max(LEAST_SHARED);
        let parts =
            self.workers.par_iter_mut().zip(chosen.par_chunks(share * shape.width())).enumerate();
        parts.try_for_each(|(part, (worker, rows))| {
            worker.expand(shared, setting, rows, first + (part * share) as u64, to_beat)
        })?;
        self.workers
            .iter_mut()
            .flat_map(|worker| worker.sorter.take_spilled())
            .for_each(|run| self.offers.push(run));
        if self.make_room(store)? {
            return Ok(());
        }
        self.pace.record(slice.end - slice.start, began.elapsed());
        self.expanded += labels as u64;
        if is_last {
            self.hand_over(store, true)?;
            self.round.depth += 1;
            self.phase = Phase::Sift(None);
        } else if let Phase::Expand { next, .. } = &mut self.phase {
            *next = slice.end;
        }
        Ok(())
    }

    /// Widens whatever a worker found too small, and tells whether the slice must be done again.
    fn make_room(&mut self, store: &mut Workspace<'_>) -> Result<bool> {
        let growth = Growth::gather(self.workers.iter_mut().map(|worker| &mut worker.growth));
        let stamps = self
            .workers
            .iter()
            .map(|worker| worker.stamps_needed)
            .fold(self.round.shape.stamps, usize::max);
        if growth.is_empty() && stamps == self.round.shape.stamps {
            return Ok(false);
        }
        store.coder.grow(&growth)?;
        self.follow_layout(store)?;
        self.round.shape.stamps = stamps;
        Ok(true)
    }

    /// For when another search has made the layout grow.
    pub fn follow_layout(&mut self, store: &Workspace<'_>) -> Result<()> {
        self.hand_over(store, false)?;
        self.forget_workers();
        if store.coder.width() > self.round.shape.chain {
            self.phase = Phase::Start;
        }
        Ok(())
    }

    fn forget_workers(&mut self) {
        (self.workers, self.sieves) = Default::default();
    }

    fn hand_over(&mut self, store: &Workspace<'_>, keep_plain: bool) -> Result<()> {
        let busy = self
            .workers
            .iter()
            .rposition(|worker| !worker.sorter.rows.is_empty())
            .map_or(0, |last| last + 1);
        let drained = self.workers[..busy]
            .par_iter_mut()
            .map(|worker| worker.sorter.drain(store.folder, keep_plain));
        for run in drained.collect::<ctss_storage::Result<Vec<_>>>()?.into_iter().flatten() {
            self.offers.push(run);
        }
        Ok(())
    }

    /// The firings that lead to the label with this link.
    fn path(
        &self,
        store: &mut Workspace<'_>,
        setting: &Setting,
        mut link: Link,
    ) -> Result<Vec<Planned>> {
        let mut choices = Vec::new();
        while let Some((parent, choice)) = link.step() {
            choices.push(choice);
            link = Link(self.trail.word(parent)?);
        }
        let mut cursor = Cursor::initial(store, setting)?;
        let broken = || store.folder.inconsistent("a path of the search is broken");
        let mut path = Vec::new();
        for choice in choices.into_iter().rev() {
            let enabled = cursor.expand(store.coder, setting).map_err(Halt::into_error)?;
            let alternative = choice.checked_div(enabled).ok_or_else(broken)?;
            let fired = cursor.fire(store.coder, setting, choice % enabled, alternative);
            path.push(fired.map_err(Halt::into_error)?.ok_or_else(broken)?);
        }
        Ok(path)
    }
}
