//! Dense ids for byte strings.
//!
//! Id to value is the append-only [`Records`], and only that is stored. Value to id is an index
//! that each process builds from it when first asked: new entries in a hash map, older ones in a
//! sled tree behind an LRU. sled's files are scratch, never trusted after a restart, because its
//! flush is not safe against a power cut and one lost entry would give a value two ids.
//!
//! The index maps a value's hash to its id, and the value itself is always compared. One whose
//! hash is taken gets the next free number as its key.

mod spilled;

use std::hash::BuildHasher;
use std::sync::Arc;
use std::time::{Duration, Instant};

use rustc_hash::{FxBuildHasher, FxHashMap};

use self::spilled::Spilled;
use crate::{Commit, Folder, Records, Result, SavedRecords};

/// What an entry of `fresh` costs at worst, while the table grows or is sorted for a spill.
const FRESH_ENTRY_BYTES: usize = 56;
/// The ceiling keeps one spill to a second or two, so that a signal is heard in time.
const MOST_FRESH: usize = 7 << 19;
/// How long [`Dictionary::index_some`] works, and the entries between its looks at the clock.
const SLICE: Duration = Duration::from_millis(10);
const INDEXED_AT_ONCE: u64 = 32;
const SPILLED_AT_ONCE: usize = 4096;

pub struct Dictionary {
    folder: Arc<Folder>,
    values: Records,
    memory: usize,
    /// Where sled goes if not in the store's folder.
    local_scratch: bool,
    /// The values with ids below this are in `fresh` or `spilled`.
    indexed: u64,
    fresh: FxHashMap<u64, u64>,
    /// During a spill: the entries of `fresh` that `spilled` does not have yet, sorted.
    leaving: Vec<(u64, u64)>,
    spilled: Option<Spilled>,
}

impl Dictionary {
    /// `memory` is this dictionary's part of the budget. With `local_scratch`, and in a reader,
    /// sled works in the system's temporary folder.
    pub fn load(
        folder: &Arc<Folder>,
        saved: &SavedRecords,
        memory: usize,
        local_scratch: bool,
    ) -> Result<Self> {
        Ok(Self {
            folder: Arc::clone(folder),
            values: Records::load(folder, saved)?,
            memory,
            local_scratch: local_scratch || !folder.is_writable(),
            indexed: 0,
            fresh: FxHashMap::default(),
            leaving: Vec::new(),
            spilled: None,
        })
    }

    pub fn save(&mut self, commit: &mut Commit) -> Result<SavedRecords> {
        self.values.save(commit)
    }

    pub fn values(&self) -> &Records {
        &self.values
    }

    /// The id of `value`, which is added if it is new.
    pub fn intern(&mut self, value: &[u8]) -> Result<u64> {
        while self.index_some()? {}
        match self.probe(value)? {
            (_, Some(id)) => Ok(id),
            (key, None) => {
                let id = self.values.push(value)?;
                self.index_next(key);
                while self.index_some()? {}
                Ok(id)
            }
        }
    }

    pub fn find(&mut self, value: &[u8]) -> Result<Option<u64>> {
        while self.index_some()? {}
        Ok(self.probe(value)?.1)
    }

    /// How many of the values the index has.
    pub fn indexed(&self) -> u64 {
        self.indexed
    }

    /// Builds the index for a few milliseconds, and tells whether more is left.
    #[inline]
    pub fn index_some(&mut self) -> Result<bool> {
        if self.is_indexed() {
            return Ok(false);
        }
        let began = Instant::now();
        while !self.is_indexed() && began.elapsed() < SLICE {
            if self.leaving.is_empty() {
                self.index_a_few()?;
            } else {
                self.spill_a_few()?;
            }
        }
        Ok(!self.is_indexed())
    }

    fn is_indexed(&self) -> bool {
        self.indexed == self.values.len() && self.leaving.is_empty()
    }

    fn index_a_few(&mut self) -> Result<()> {
        let end = self.values.len().min(self.indexed + INDEXED_AT_ONCE);
        let mut spare = Vec::new();
        let mut value = Vec::new();
        while self.indexed < end && self.leaving.is_empty() {
            self.values.get(self.indexed, &mut spare)?.clone_into(&mut value);
            let (key, _) = self.probe(&value)?;
            self.index_next(key);
        }
        Ok(())
    }

    /// The value's key and id, or else the key that it would get.
    fn probe(&mut self, value: &[u8]) -> Result<(u64, Option<u64>)> {
        let mut key = FxBuildHasher.hash_one(value).wrapping_mul(0x9e37_79b9_7f4a_7c15);
        loop {
            let id = match (self.fresh.get(&key), &mut self.spilled) {
                (None, Some(spilled)) => spilled.find(key)?,
                (id, _) => id.copied(),
            };
            match id {
                Some(id) if self.values.get(id, &mut Vec::new())? != value => {
                    key = key.wrapping_add(1)
                }
                _ => return Ok((key, id)),
            }
        }
    }

    /// Begins a spill if this entry fills the memory.
    fn index_next(&mut self, key: u64) {
        self.fresh.insert(key, self.indexed);
        self.indexed += 1;
        if self.fresh.len() >= (self.memory / 2 / FRESH_ENTRY_BYTES).clamp(16, MOST_FRESH) {
            self.leaving = self.fresh.iter().map(|(&key, &id)| (key, id)).collect();
            self.leaving.sort_unstable();
        }
    }

    /// `fresh` is cleared only at the end of a spill, so a failure on the way loses no entry.
    fn spill_a_few(&mut self) -> Result<()> {
        let spilled = match &mut self.spilled {
            Some(spilled) => spilled,
            empty => {
                empty.insert(Spilled::open(&self.folder, self.memory / 2, self.local_scratch)?)
            }
        };
        let staying = self.leaving.len().saturating_sub(SPILLED_AT_ONCE);
        spilled.insert(&self.leaving[staying..])?;
        self.leaving.truncate(staying);
        if staying == 0 {
            self.leaving = Vec::new();
            self.fresh.clear();
            spilled.flush()?;
        }
        Ok(())
    }
}
