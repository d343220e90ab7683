//! The part of a dictionary's index that has outgrown memory.
//!
//! It is a sorted tree whose leaves are pages of a scratch file, and whose upper levels are sled's:
//! from the greatest key that belongs in a page to that page's number. A call to sled costs as much
//! as a hundred entries do, and it keeps some 16,000 of its nodes in memory whatever its cache
//! setting, so its nodes must be few and small.

use std::fs::File;
use std::num::NonZeroUsize;
use std::os::unix::fs::FileExt;
use std::path::{Path, PathBuf};

use lru::LruCache;
use rustc_hash::FxBuildHasher;

use crate::{Error, Folder, Result};

const PAGE_BYTES: usize = 4096;
/// Keys and ids, after the count.
const PAGE_ENTRIES: usize = PAGE_BYTES / 16 - 1;
/// sled counts its cache in serialised bytes, and holds many times that.
const SLED_OVERSHOOT: usize = 16;
const CACHED_ENTRY_BYTES: usize = 96;

pub(super) struct Spilled {
    tree: sled::Db,
    pages: File,
    page_count: u64,
    /// A Bloom filter: most look-ups are for new values, and it spares them the tree.
    filter: Vec<u64>,
    recent: LruCache<u64, u64, FxBuildHasher>,
    path: PathBuf,
    _scratch: Option<tempfile::TempDir>,
}

struct Page {
    last_key: u64,
    number: u64,
    entries: Vec<(u64, u64)>,
}

impl Spilled {
    pub fn open(folder: &Folder, memory: usize, local_scratch: bool) -> Result<Self> {
        let (path, scratch) = if local_scratch {
            let scratch = tempfile::Builder::new().prefix("ctss-index-").tempdir();
            let scratch =
                scratch.map_err(Error::io("create a folder in", &std::env::temp_dir()))?;
            (scratch.path().join("sled"), Some(scratch))
        } else {
            (folder.path().join(folder.fresh_name("index")?), None)
        };
        let cache = (memory / 4 / SLED_OVERSHOOT).max(1 << 16) as u64;
        let config = sled::Config::new()
            .path(&path)
            .temporary(true)
            .flush_every_ms(None)
            .cache_capacity(cache);
        // sled holds some tens of segments in memory, whatever its cache is.
        let tree = config.segment_size(64 << 10).open().map_err(failure_in(&path))?;
        // It has a name so that the store's size counts it. sled removes the whole folder.
        let pages = File::create_new(path.join("pages")).map_err(Error::io("write in", &path))?;
        let mut recent = LruCache::unbounded_with_hasher(FxBuildHasher);
        recent.resize(NonZeroUsize::MIN.saturating_add(memory / 4 / CACHED_ENTRY_BYTES));
        Ok(Self {
            tree,
            pages,
            page_count: 0,
            filter: vec![0; (memory / 2 / 8).clamp(1, 1 << 25)],
            recent,
            path,
            _scratch: scratch,
        })
    }

    fn filter_bits(&self, key: u64) -> (usize, u64) {
        let word = ((u128::from(key) * self.filter.len() as u128) >> 64) as usize;
        (word, [8, 14, 20, 26, 32].iter().fold(0, |bits, shift| bits | 1 << (key >> shift & 63)))
    }

    /// The page where `key` belongs, unless there is none yet.
    fn page(&self, key: u64) -> Result<Option<Page>> {
        let found = self
            .tree
            .range(key.to_be_bytes()..)
            .next()
            .transpose()
            .map_err(failure_in(&self.path))?;
        let Some((last_key, number)) = found else { return Ok(None) };
        let word = |bytes: &[u8]| {
            bytes
                .try_into()
                .map(u64::from_be_bytes)
                .map_err(|_| Error::damaged(&self.path, "a number is cut short"))
        };
        let (last_key, number, mut bytes) = (word(&last_key)?, word(&number)?, [0; PAGE_BYTES]);
        self.pages
            .read_exact_at(&mut bytes, number * PAGE_BYTES as u64)
            .map_err(Error::io("read in", &self.path))?;
        let pairs = bytes.as_chunks().0[2..].chunks_exact(2).take(bytes[0].into());
        Ok(Some(Page {
            last_key,
            number,
            entries: pairs
                .map(|pair| (u64::from_le_bytes(pair[0]), u64::from_le_bytes(pair[1])))
                .collect(),
        }))
    }

    fn write_page(&self, number: u64, entries: &[(u64, u64)]) -> Result<()> {
        let mut bytes = [0; PAGE_BYTES];
        bytes[0] = entries.len() as u8;
        for (slot, &(key, id)) in bytes.as_chunks_mut().0[1..].iter_mut().zip(entries) {
            *slot = (u128::from(id) << 64 | u128::from(key)).to_le_bytes();
        }
        self.pages
            .write_all_at(&bytes, number * PAGE_BYTES as u64)
            .map_err(Error::io("write in", &self.path))
    }

    fn add_page(&mut self, last_key: u64, entries: &[(u64, u64)]) -> Result<()> {
        let number = self.page_count;
        self.page_count += 1;
        self.write_page(number, entries)?;
        self.tree
            .insert(last_key.to_be_bytes(), &number.to_be_bytes())
            .map(drop)
            .map_err(failure_in(&self.path))
    }

    /// Adds keys and their ids, sorted by key.
    pub fn insert(&mut self, mut entries: &[(u64, u64)]) -> Result<()> {
        for &(key, _) in entries {
            let (word, bits) = self.filter_bits(key);
            self.filter[word] |= bits;
        }
        while let Some(&(first, _)) = entries.first() {
            let Some(Page { last_key, number, entries: mut page }) = self.page(first)? else {
                self.add_page(u64::MAX, &[])?;
                continue;
            };
            let (own, later) =
                entries.split_at(entries.partition_point(|&(key, _)| key <= last_key));
            page.extend_from_slice(own);
            page.sort();
            page.dedup();
            // The old page goes last, so that a failure on the way loses no entry.
            let mut parts = page.chunks(page.len().div_ceil(page.len().div_ceil(PAGE_ENTRIES)));
            let kept = parts.next_back().unwrap_or_default();
            parts.try_for_each(|part| self.add_page(part[part.len() - 1].0, part))?;
            self.write_page(number, kept)?;
            entries = later;
        }
        Ok(())
    }

    /// sled reuses the space of replaced pages only after a flush.
    pub fn flush(&self) -> Result<()> {
        self.tree.flush().map(drop).map_err(failure_in(&self.path))
    }

    pub fn find(&mut self, key: u64) -> Result<Option<u64>> {
        let (word, bits) = self.filter_bits(key);
        if self.filter[word] & bits != bits {
            return Ok(None);
        }
        if let Some(&id) = self.recent.get(&key) {
            return Ok(Some(id));
        }
        let entries = self.page(key)?.map_or(Vec::new(), |page| page.entries);
        let id = entries.binary_search_by_key(&key, |entry| entry.0).ok().map(|at| entries[at].1);
        Ok(id.inspect(|&id| _ = self.recent.push(key, id)))
    }
}

fn failure_in(path: &Path) -> impl FnOnce(sled::Error) -> Error {
    move |error| Error::io("use the index", path)(error.into())
}
