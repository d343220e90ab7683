//! Computes the structure's lower bound for one arrival. One for each thread.

use std::collections::BinaryHeap;

use super::Structure;
use super::ground::{Cell, NEVER};
use crate::optimise::s_old::stamps::Directory;
use crate::space::{Coder, FieldId};

#[derive(Clone, Copy, Default)]
pub struct Estimate {
    pub bound: u64,
    /// Orders labels of equal bound; less is better.
    pub guide: u64,
}

/// Equal tokens that matter to the bound. Without a slot, their stamp is the last start.
#[derive(Clone, Copy)]
pub struct Present {
    pub cell: Cell,
    pub count: i64,
    pub slot: Option<usize>,
}

#[derive(Clone, Copy)]
struct Job {
    release: i64,
    work: i64,
    last: i64,
}

#[derive(Default)]
struct Pool {
    jobs: Vec<Job>,
    /// When each is free, and its weight.
    units: Vec<(i64, i64)>,
}

#[derive(Default)]
pub struct Estimator {
    pub(super) tokens: Vec<Present>,
    pools: Vec<Pool>,
    running: BinaryHeap<(i64, i64)>,
}

impl Estimator {
    /// Prepares for the arrivals at a marking, and tells whether it may reach the goal.
    pub fn turn_to(
        &mut self,
        structure: &Structure,
        coder: &Coder,
        directory: &Directory,
        chain: &[u64],
    ) -> bool {
        self.tokens.clear();
        for group in &directory.groups {
            self.tokens.extend(group.slots.clone().map(|slot| Present {
                cell: group.field().index(),
                count: 1,
                slot: Some(slot),
            }));
        }
        for &cell in &structure.untracked {
            let count = coder.layout.fields[FieldId(cell as u32)].get(chain) as i64;
            self.tokens.extend((count > 0).then_some(Present { cell, count, slot: None }));
        }
        self.may_finish(structure)
    }

    pub(super) fn may_finish(&self, structure: &Structure) -> bool {
        self.tokens.iter().all(|token| structure.cells[token.cell].tail != Some(NEVER))
    }

    pub fn estimate(&mut self, structure: &Structure, stamps: &[u64]) -> Estimate {
        let mut estimate = Estimate::default();
        let mut include = |end: i128, count: i64| {
            let end = end.clamp(0, (u64::MAX - 1).into()) as u64;
            estimate = Estimate {
                bound: estimate.bound.max(end),
                guide: estimate.guide.saturating_add(end.saturating_mul(count as u64)),
            };
        };
        self.pools.resize_with(structure.pools, Default::default);
        for &Present { cell, count, slot } in &self.tokens {
            let (stamp, facts) = (
                stamps.get(slot.unwrap_or(0)).map_or(0, |&stamp| stamp.min(NEVER as u64) as i64),
                &structure.cells[cell],
            );
            facts.tail.into_iter().for_each(|tail| include((stamp + tail).into(), count));
            for &(pool, load) in &facts.loads {
                self.pools[pool].jobs.push(Job {
                    release: stamp + load.head,
                    work: load.work.saturating_mul(count),
                    last: load.last,
                });
            }
            facts.units.iter().for_each(|&(pool, weight)| {
                self.pools[pool].units.push((stamp, weight.saturating_mul(count)))
            });
        }
        for Pool { jobs, units } in &mut self.pools {
            match units[..] {
                _ if jobs.is_empty() => {}
                [(free, 1)] => include(preemptive_end(jobs, free, &mut self.running), 1),
                _ => {
                    let release = jobs.iter().map(|job| job.release).min().unwrap_or(0);
                    units.iter_mut().for_each(|(free, _)| *free = release.max(*free));
                    let last = jobs.iter().map(|job| job.last).min().unwrap_or(0);
                    include(
                        finish_time(units, jobs.iter().map(|job| i128::from(job.work)).sum())
                            + i128::from(last),
                        1,
                    );
                }
            }
            jobs.clear();
            units.clear();
        }
        estimate
    }
}

/// Jackson's rule: one machine that may interrupt, and always serves the job with the longest
/// time to go after it, ends no later than any real schedule.
fn preemptive_end(jobs: &mut [Job], free: i64, running: &mut BinaryHeap<(i64, i64)>) -> i128 {
    jobs.sort_unstable_by_key(|job| job.release);
    let (mut now, mut end, mut waiting) = (free, 0, jobs.iter().peekable());
    loop {
        while let Some(job) = waiting.next_if(|job| job.release <= now) {
            running.push((job.last, job.work));
        }
        let next_release = waiting.peek().map(|job| job.release);
        match (running.pop(), next_release) {
            (None, None) => return end,
            (None, Some(release)) => now = release,
            (Some((last, work)), Some(release)) if release - now < work => {
                running.push((last, work - (release - now)));
                now = release;
            }
            (Some((last, work)), _) => {
                now = now.saturating_add(work);
                end = end.max(i128::from(now) + i128::from(last));
            }
        }
    }
}

/// When units that are free from these times, at these speeds, can have done `work` together.
pub fn finish_time(units: &mut [(i64, i64)], work: i128) -> i128 {
    units.sort_unstable();
    let (mut speed, mut area, mut finish) = (0, work, 0);
    for &(free, weight) in units.iter() {
        if speed > 0 && i128::from(free) >= finish {
            break;
        }
        speed += i128::from(weight);
        area = area.saturating_add(i128::from(free) * i128::from(weight));
        finish = area.saturating_add(speed - 1) / speed;
    }
    finish
}
