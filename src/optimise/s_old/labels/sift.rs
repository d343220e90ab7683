//! Compares the arrivals at each marking of a layer, and bounds those that no other dominates.

use std::sync::{Mutex, PoisonError};

use ctss_storage::{Cursor, Finder, KeyRange, Merge, Run, TableWriter};

use super::row::{Assessment, Link, Shape};
use crate::Result;
use crate::optimise::Method;
use crate::optimise::objective::Tally;
use crate::optimise::s_old::stamps::Directory;
use crate::optimise::s_old::structure::Estimator;
use crate::optimise::s_old::tails::{Outlook, Tails};
use crate::optimise::s_old::{Setting, Workspace};
use crate::space::{Evaluator, Halt};

#[derive(Default)]
pub struct Findings {
    /// The best label that meets the goal, after its value.
    pub goal: Option<(u64, Link)>,
    pub met_closed: bool,
}

/// One layer's sifting.
pub struct Task<'a> {
    pub store: &'a Workspace<'a>,
    pub setting: &'a Setting,
    pub tails: Option<&'a Tails>,
    pub shape: Shape,
    pub offers: &'a [Run],
    pub closed: &'a [Run],
    pub to_beat: u64,
}

/// One thread's caches.
pub struct Sieve {
    goal: Evaluator,
    finder: Option<Finder>,
    directory: Directory,
    estimator: Estimator,
    /// The tally and the stamps of each label of this marking that has survived so far.
    kept_tallies: Vec<Tally>,
    kept_stamps: Vec<u64>,
    /// The tallies of those whose stamps are no later than the current label's.
    rivals: Vec<Tally>,
}

/// What the labels of the current marking share.
enum Marking<'a> {
    Goal,
    Hopeless,
    Open(Outlook<'a>),
}

impl Task<'_> {
    /// Writes the survivors in `range`, with a sieve borrowed from `sieves`.
    pub fn sift(
        &self,
        sieves: &Mutex<Vec<Sieve>>,
        range: KeyRange,
        writer: &mut TableWriter,
        findings: &Mutex<Findings>,
    ) -> Result<()> {
        let spare = sieves.lock().unwrap_or_else(PoisonError::into_inner).pop();
        let mut sieve = spare.unwrap_or_else(|| {
            let (finder, directory, estimator, kept_tallies, kept_stamps, rivals) =
                Default::default();
            Sieve {
                goal: Evaluator::of(&self.setting.goal, &*self.store.coder, self.store.budget()),
                finder,
                directory,
                estimator,
                kept_tallies,
                kept_stamps,
                rivals,
            }
        });
        let found = self.sift_with(&mut sieve, range, writer).map_err(Halt::into_error)?;
        sieves.lock().unwrap_or_else(PoisonError::into_inner).push(sieve);
        let mut all = findings.lock().unwrap_or_else(PoisonError::into_inner);
        all.goal = all.goal.into_iter().chain(found.goal).min();
        all.met_closed |= found.met_closed;
        Ok(())
    }

    fn sift_with(
        &self,
        sieve: &mut Sieve,
        range: KeyRange,
        writer: &mut TableWriter,
    ) -> std::result::Result<Findings, Halt> {
        let (shape, width, mut findings) = (self.shape, self.shape.width(), Findings::default());
        let mut merge = Merge::new(self.offers, width, range)?;
        let mut closed: Vec<_> = self.closed.iter().map(|run| Cursor::new(run, width)).collect();
        let (mut chunk, mut current, mut marking) = (Vec::new(), Vec::new(), Marking::Hopeless);
        // With one arrival for each marking: the best so far, which waits for the marking's end.
        let mut single = Vec::new();
        while merge.next_chunk(&mut chunk)? {
            for row in chunk.chunks_exact_mut(width) {
                if current.get(..shape.chain) != Some(&row[..shape.chain]) {
                    writer.extend(&single)?;
                    single.clear();
                    current.clear();
                    current.extend_from_slice(&row[..shape.chain]);
                    current.resize(width, 0);
                    marking = self.turn_to(sieve, &current, &mut closed, &mut findings)?;
                }
                match marking {
                    Marking::Goal if shape.bound(row) < self.to_beat => {
                        let found = (shape.bound(row), shape.link(row));
                        findings.goal = findings.goal.into_iter().chain([found]).min();
                    }
                    Marking::Open(outlook) if self.survives(sieve, row, outlook) => {
                        match self.setting.method {
                            Method::Exact => writer.extend(row)?,
                            Method::Single
                                if single.is_empty() || shape.rank(row) < shape.rank(&single) =>
                            {
                                single = row.to_vec()
                            }
                            Method::Single => {}
                        }
                    }
                    _ => {}
                }
            }
        }
        writer.extend(&single)?;
        Ok(findings)
    }

    /// Prepares for the labels of a marking. `first` is its chain, padded with zeros.
    fn turn_to(
        &self,
        sieve: &mut Sieve,
        first: &[u64],
        closed: &mut [Cursor],
        findings: &mut Findings,
    ) -> std::result::Result<Marking<'_>, Halt> {
        let (coder, chain) = (&*self.store.coder, &first[..self.shape.chain]);
        if sieve.goal.holds(coder, chain)? {
            return Ok(Marking::Goal);
        }
        let stored = match self.tails {
            Some(tails) => tails.of(sieve.finder.get_or_insert_with(|| tails.finder()), chain)?,
            None => Some(Outlook::default()),
        };
        let Some(outlook) = stored else {
            return Ok(Marking::Hopeless);
        };
        sieve.directory.load(coder, &self.setting.tracking, chain)?;
        if let Some(structure) = &self.setting.structure
            && !sieve.estimator.turn_to(structure, coder, &sieve.directory, chain)
        {
            return Ok(Marking::Hopeless);
        }
        sieve.kept_tallies.clear();
        sieve.kept_stamps.clear();
        for cursor in closed {
            cursor.seek(first)?;
            // A cursor that has no block at hand is short of one that starts with this marking.
            while let Some(row) =
                cursor.rows()?.get(..first.len()).filter(|row| row.starts_with(chain))
            {
                self.keep(sieve, row);
                cursor.advance(1);
                findings.met_closed = true;
            }
        }
        let is_done = self.setting.method == Method::Single && !sieve.kept_tallies.is_empty();
        Ok(if is_done { Marking::Hopeless } else { Marking::Open(outlook) })
    }

    fn keep(&self, sieve: &mut Sieve, row: &[u64]) {
        // Comparing with fewer labels only keeps more of them.
        let bytes = 8 * sieve.kept_stamps.len() + size_of::<Tally>() * sieve.kept_tallies.len();
        if 2 * bytes < self.store.budget().thread_cache().max(1 << 20) {
            sieve.kept_tallies.push(self.shape.tally(row));
            sieve
                .kept_stamps
                .extend_from_slice(&self.shape.stamps_of(row)[..sieve.directory.slots]);
        }
    }

    /// Whether the label may lead to a better schedule than any other. If so, it is assessed anew.
    fn survives(&self, sieve: &mut Sieve, row: &mut [u64], outlook: Outlook<'_>) -> bool {
        let valuation = &self.setting.tracking.valuation;
        let stamps = &self.shape.stamps_of(row)[..sieve.directory.slots];
        let mut tally = self.shape.tally(row);
        let mut guide = 0u64;
        valuation.raise_end(&mut tally, outlook.end);
        for (slot, &stamp) in stamps.iter().enumerate() {
            let tail = outlook.tails.get(slot).and_then(|tail| tail.checked_sub(1));
            let end = tail.map(|tail| stamp.saturating_add(tail.into()));
            valuation.raise_end(&mut tally, end.unwrap_or(0));
            guide = guide.saturating_add(end.unwrap_or(stamp));
        }
        let last_start = stamps.first().copied().unwrap_or(0);
        let sum_to_come = outlook.slope.saturating_mul(last_start).saturating_add(outlook.sum);
        let bound_of = |tally: Tally| {
            let whole = Tally { sum: tally.sum.saturating_add(sum_to_come), ..tally };
            valuation.value(whole).max(self.shape.bound(row))
        };
        if bound_of(tally) >= self.to_beat {
            return false;
        }

        // A label whose stamps are no later can follow any path of this one, with no later starts.
        sieve.rivals.clear();
        for (number, &rival) in sieve.kept_tallies.iter().enumerate().rev() {
            let theirs = &sieve.kept_stamps[number * stamps.len()..][..stamps.len()];
            if theirs.iter().zip(stamps).all(|(theirs, ours)| theirs <= ours) {
                if valuation.dominates(rival, tally) {
                    return false;
                }
                sieve.rivals.push(rival);
            }
        }
        // The structure's bound costs more, so it is asked last.
        if let Some(structure) = &self.setting.structure {
            let estimate = sieve.estimator.estimate(structure, stamps);
            valuation.raise_end(&mut tally, estimate.bound);
            guide = guide.saturating_add(estimate.guide);
        }
        let bound = bound_of(tally);
        if bound >= self.to_beat
            || sieve.rivals.iter().any(|&rival| valuation.dominates(rival, tally))
        {
            return false;
        }
        self.shape.assess(row, Assessment { tally, bound, guide });
        self.keep(sieve, row);
        true
    }
}
