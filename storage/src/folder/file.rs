//! One file of a store. It is removed when its last user goes, unless a checkpoint names it.

use std::fs::File;
use std::path::{Path, PathBuf};
use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::{Arc, Mutex, OnceLock, Weak};

use memmap2::{Mmap, MmapOptions};

use super::{Folder, Held, is_own_name, locked};
use crate::{Appender, Disk, Error, Result};

pub(crate) struct StoredFile {
    pub name: String,
    pub path: PathBuf,
    disk: Arc<dyn Disk>,
    /// Set while a manifest on the disk may name this file.
    pub(super) keep: AtomicBool,
    /// Whether the folder has been synced since the file was made.
    pub(super) is_listed: AtomicBool,
    /// The descriptor that wrote a table file, until the file is synced.
    pub(super) writer: Mutex<Option<(Box<dyn Appender>, Held)>>,
    finished: OnceLock<Mmap>,
}

impl Folder {
    pub(crate) fn create_file(&self, kind: &str) -> Result<(Arc<StoredFile>, Box<dyn Appender>)> {
        let file = self.handle(self.fresh_name(kind)?, false);
        let mut opened = locked(&self.opened);
        opened.retain(|_, file| file.strong_count() > 0);
        opened.insert(file.name.clone(), Arc::downgrade(&file));
        drop(opened);
        let appender =
            self.disk.append_to(&file.path, 0).map_err(Error::io("create", &file.path))?;
        Ok((file, appender))
    }

    /// Opens a file of the last checkpoint. Tables that share a file get the same handle.
    pub(crate) fn open_file(&self, name: &str) -> Result<Arc<StoredFile>> {
        if !is_own_name(name) {
            return Err(self.inconsistent(format!("it names the foreign file {name:?}")));
        }
        let mut opened = locked(&self.opened);
        if let Some(file) = opened.get(name).and_then(Weak::upgrade) {
            return Ok(file);
        }
        let file = self.handle(name.to_owned(), true);
        opened.insert(name.to_owned(), Arc::downgrade(&file));
        Ok(file)
    }

    fn handle(&self, name: String, committed: bool) -> Arc<StoredFile> {
        Arc::new(StoredFile {
            path: self.path.join(&name),
            name,
            disk: Arc::clone(&self.disk),
            keep: AtomicBool::new(committed),
            is_listed: AtomicBool::new(committed),
            writer: Mutex::default(),
            finished: OnceLock::new(),
        })
    }
}

impl StoredFile {
    /// Maps a file that will not grow any more.
    pub fn finish(&self) -> Result<()> {
        if self.finished.get().is_none() {
            let len = self.path.metadata().map_err(Error::io("open", &self.path))?.len();
            let mapped = map(&self.path, len)?;
            self.finished.get_or_init(|| mapped);
        }
        Ok(())
    }

    pub(super) fn sync(&self) -> Result<()> {
        let mut writer = locked(&self.writer);
        if let Some((appender, _)) = &mut *writer {
            appender.sync().map_err(Error::io("sync", &self.path))?;
        }
        *writer = None;
        Ok(())
    }

    /// The content; empty before [`StoredFile::finish`].
    pub fn bytes(&self) -> &[u8] {
        self.finished.get().map_or(&[], |map| map)
    }
}

impl Drop for StoredFile {
    fn drop(&mut self) {
        locked(&self.writer).take();
        if !self.keep.load(Ordering::Relaxed) {
            // A file that cannot be removed now is a leftover, which the next writer removes.
            let _ = self.disk.remove(&self.path);
        }
    }
}

/// Maps the first `len` bytes of a file, read-only.
pub(crate) fn map(path: &Path, len: u64) -> Result<Mmap> {
    let file = File::open(path).map_err(Error::io("open", path))?;
    let found = file.metadata().map_err(Error::io("open", path))?.len();
    if found < len {
        return Err(Error::damaged(path, format!("it has {found} bytes, and should have {len}")));
    }
    // SAFETY: the range exists, as just checked. No ctss process changes or cuts off bytes that
    // a reader can know of: tables are immutable, and logs are cut only back to their committed
    // length. Removing the file leaves the mapping valid.
    unsafe { MmapOptions::new().len(len as usize).map(&file) }.map_err(Error::io("map", path))
}
