//! A set of positions, one bit each.

use ctss_storage::Scratch;

use crate::Result;
use crate::space::{Position, Store};

pub struct Bits {
    words: Scratch<u64>,
    len: u64,
}

impl Bits {
    pub fn empty(store: &Store, len: u64) -> Result<Self> {
        Ok(Self {
            words: Scratch::zeroed(len.div_ceil(64) as usize, store.folder.path(), store.budget())?,
            len,
        })
    }

    #[inline]
    pub fn has(&self, position: Position) -> bool {
        self.words[(position / 64) as usize] >> (position % 64) & 1 == 1
    }

    /// Tells whether it was new.
    #[inline]
    pub fn add(&mut self, position: Position) -> bool {
        let was_there = self.has(position);
        self.words[(position / 64) as usize] |= 1 << (position % 64);
        !was_there
    }

    pub fn complement(mut self) -> Self {
        self.words.iter_mut().for_each(|word| *word = !*word);
        if let (Some(last), 1..) = (self.words.last_mut(), self.len % 64) {
            *last &= (1 << (self.len % 64)) - 1;
        }
        self
    }

    pub fn combine(mut self, other: &Self, with: impl Fn(u64, u64) -> u64) -> Self {
        self.words
            .iter_mut()
            .zip(other.words.iter())
            .for_each(|(ours, &theirs)| *ours = with(*ours, theirs));
        self
    }

    pub fn count(&self) -> u64 {
        self.words.iter().map(|word| u64::from(word.count_ones())).sum()
    }

    pub fn iter(&self) -> impl Iterator<Item = Position> {
        let words = (0..).step_by(64).zip(self.words.iter()).filter(|(_, word)| **word != 0);
        words.flat_map(|(first, _)| first..first + 64).filter(|&position| self.has(position))
    }
}
