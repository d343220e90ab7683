//! An append-only list of byte strings, numbered from 0.

use std::sync::Arc;

use serde::{Deserialize, Serialize};

use crate::{Commit, Folder, Log, Result, SavedLog};

pub struct Records {
    data: Log,
    /// Where each record ends in `data`, as one word.
    ends: Log,
}

#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub struct SavedRecords {
    data: SavedLog,
    ends: SavedLog,
}

impl Records {
    pub fn new(folder: &Arc<Folder>) -> Self {
        Self { data: Log::new(folder), ends: Log::new(folder) }
    }

    pub fn load(folder: &Arc<Folder>, saved: &SavedRecords) -> Result<Self> {
        Ok(Self { data: Log::load(folder, &saved.data)?, ends: Log::load(folder, &saved.ends)? })
    }

    pub fn save(&mut self, commit: &mut Commit) -> Result<SavedRecords> {
        Ok(SavedRecords { data: self.data.save(commit)?, ends: self.ends.save(commit)? })
    }

    pub fn len(&self) -> u64 {
        self.ends.len() / 8
    }

    pub fn is_empty(&self) -> bool {
        self.ends.is_empty()
    }

    /// Appends a record and returns its number.
    pub fn push(&mut self, record: &[u8]) -> Result<u64> {
        self.data.append(record)?;
        self.ends.append(&self.data.len().to_le_bytes())?;
        Ok(self.len() - 1)
    }

    /// Appends the records that lie one after another in `bytes`, and end at these offsets.
    pub fn push_all(&mut self, bytes: &[u8], ends: &[usize]) -> Result<()> {
        let ends: Vec<u8> =
            ends.iter().flat_map(|&end| (self.data.len() + end as u64).to_le_bytes()).collect();
        self.data.append(bytes)?;
        self.ends.append(&ends)
    }

    #[inline]
    pub fn get<'a>(&'a self, number: u64, spare: &'a mut Vec<u8>) -> Result<&'a [u8]> {
        let start = if number == 0 { 0 } else { self.ends.word(number - 1)? };
        self.data.read(start..self.ends.word(number)?, spare)
    }
}
