//! A label as a row: the chain, a header, and the stamps.
//!
//! Sorting brings the labels of one marking together, with any that dominates another before it,
//! since its sum of stamps is less. Links are distinct, so what follows them can change in place.

use ctss_storage::{Run, hash_row};
use serde::{Deserialize, Serialize};

use crate::Result;
use crate::optimise::objective::Tally;

/// The words of the header. The first is the sum of the stamps and of the tally.
const TOTAL: usize = 0;
const LINK: usize = 1;
const BOUND: usize = 2;
const GUIDE: usize = 3;
const TALLY: usize = 4;
const HEADER: usize = TALLY + 4;
const SAMPLE_WINDOWS: u64 = 128;
const WINDOW_ROWS: u64 = 256;

#[derive(Clone, Copy, Serialize, Deserialize)]
pub struct Shape {
    pub chain: usize,
    pub stamps: usize,
}

/// A label's parent, as its number in the trail, and the choice among the parent's firings.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub struct Link(pub u64);

impl Link {
    pub const ROOT: Self = Self(0);
    const CHOICE_BITS: u32 = 22;

    /// `None` if either number is too large.
    pub fn new(parent: u64, choice: usize) -> Option<Self> {
        let high = (parent + 1).checked_mul(1 << Self::CHOICE_BITS)?;
        (choice < 1 << Self::CHOICE_BITS).then_some(Self(high | choice as u64))
    }

    pub fn step(self) -> Option<(u64, usize)> {
        Some((
            (self.0 >> Self::CHOICE_BITS).checked_sub(1)?,
            (self.0 % (1 << Self::CHOICE_BITS)) as usize,
        ))
    }
}

/// What is known of the schedules that begin with a label.
#[derive(Clone, Copy, Default)]
pub struct Assessment {
    pub tally: Tally,
    /// None of them has a lower value.
    pub bound: u64,
    /// Orders labels of equal bound; less is better.
    pub guide: u64,
}

/// How promising a label is; less is better. The last word only breaks ties.
pub type Rank = [u64; 3];

impl Shape {
    pub fn width(self) -> usize {
        self.chain + HEADER + self.stamps
    }

    /// Appends a row whose stamps `write_stamps` appends.
    #[inline]
    pub fn push(
        self,
        out: &mut Vec<u64>,
        chain: &[u64],
        link: Link,
        estimate: Assessment,
        write_stamps: impl FnOnce(&mut Vec<u64>),
    ) {
        let first = out.len();
        out.extend_from_slice(chain);
        out.extend([0; HEADER]);
        write_stamps(out);
        out.resize(first + self.width(), 0);
        let row = &mut out[first..];
        self.assess(row, estimate);
        row[self.chain + LINK] = link.0;
        row[self.chain + TOTAL] =
            row[self.chain + TALLY..].iter().copied().fold(0, u64::saturating_add);
    }

    pub fn link(self, row: &[u64]) -> Link {
        Link(row[self.chain + LINK])
    }

    pub fn bound(self, row: &[u64]) -> u64 {
        row[self.chain + BOUND]
    }

    #[inline]
    pub fn tally(self, row: &[u64]) -> Tally {
        let words = &row[self.chain + TALLY..][..4];
        Tally { makespan: words[0], last_firing: words[1], sum: words[2], capped_sum: words[3] }
    }

    #[inline]
    pub fn assess(self, row: &mut [u64], Assessment { tally, bound, guide }: Assessment) {
        let Tally { makespan, last_firing, sum, capped_sum } = tally;
        row[self.chain + BOUND] = bound;
        row[self.chain + GUIDE] = guide;
        row[self.chain + TALLY..][..4].copy_from_slice(&[makespan, last_firing, sum, capped_sum]);
    }

    pub fn stamps_of(self, row: &[u64]) -> &[u64] {
        &row[self.chain + HEADER..]
    }

    pub fn rank(self, row: &[u64]) -> Rank {
        [self.bound(row), row[self.chain + GUIDE], hash_row(&row[..=self.chain + LINK]) >> 1]
    }

    /// A rank that about `beam` of the labels are better than, judged by a sample.
    pub fn worst_rank(self, labels: &Run, beam: u64) -> Result<Rank> {
        let count = labels.rows();
        if count <= beam || beam == 0 {
            return Ok([if beam == 0 { 0 } else { u64::MAX }; 3]);
        }
        let mut ranks = Vec::new();
        let (stride, rows) = if count <= SAMPLE_WINDOWS * WINDOW_ROWS {
            (count, count)
        } else {
            (count / SAMPLE_WINDOWS, WINDOW_ROWS)
        };
        for start in (0..count).step_by(stride as usize) {
            labels.scan(start..start + rows, self.width(), |rows| {
                ranks.extend(rows.chunks_exact(self.width()).map(|row| self.rank(row)));
                Ok::<_, crate::Error>(())
            })?;
        }
        let position = (u128::from(beam) * ranks.len() as u128 / u128::from(count)) as usize;
        Ok(*ranks.select_nth_unstable(position.max(1)).1)
    }
}
