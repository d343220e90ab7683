//! A file of tables. It ends in the CRC-32 of all its other bytes, so that it can be checked
//! without knowing where its tables lie.

use std::sync::Arc;

use super::{FileRef, Folder, Held, StoredFile, locked, map};
use crate::{Appender, Error, Result};

/// So many files may stay open until a checkpoint, well below the usual limit of 1,024.
const MOST_UNSYNCED: usize = 256;

pub(crate) struct TableFile {
    pub file: Arc<StoredFile>,
    appender: Box<dyn Appender>,
    /// The right to stay open after the last write.
    slot: Option<Held>,
    hasher: crc32fast::Hasher,
    pub len: u64,
}

impl TableFile {
    pub fn create(folder: &Folder) -> Result<Self> {
        let (file, appender) = folder.create_file("table")?;
        let slot = Held::claim(&folder.unsynced_files, 1, MOST_UNSYNCED);
        Ok(Self { file, appender, slot, hasher: crc32fast::Hasher::new(), len: 0 })
    }

    pub fn append(&mut self, bytes: &[u8]) -> Result<()> {
        self.appender.append(bytes).map_err(Error::io("write", &self.file.path))?;
        self.hasher.update(bytes);
        self.len += bytes.len() as u64;
        Ok(())
    }

    /// Most files are merged away before a checkpoint names them, so the sync is put off while the
    /// descriptor can be kept.
    pub fn close(mut self) -> Result<Arc<StoredFile>> {
        self.append(&self.hasher.clone().finalize().to_le_bytes())?;
        match self.slot {
            Some(slot) => *locked(&self.file.writer) = Some((self.appender, slot)),
            None => self.appender.sync().map_err(Error::io("sync", &self.file.path))?,
        }
        Ok(self.file)
    }
}

/// Checks a file of a checkpoint, telling `progress` of each stretch of bytes that it has done.
pub fn verify_file<E: From<Error>>(
    folder: &Folder,
    file: &FileRef,
    mut progress: impl FnMut(u64) -> std::result::Result<(), E>,
) -> std::result::Result<(), E> {
    const STRETCH: usize = 16 << 20;
    let path = &folder.open_file(&file.name)?.path.clone();
    if file.name.ends_with(".log") {
        let pages = map(path, file.len)?;
        for (index, stretch) in pages.chunks(STRETCH).enumerate() {
            crate::log::check_pages(path, index * STRETCH, stretch)?;
            progress(stretch.len() as u64)?;
        }
        return Ok(());
    }
    let len = path.metadata().map_err(Error::io("open", path))?.len();
    let bytes = map(path, len.max(file.len + 4))?;
    let (tables, stored) = bytes.split_at(bytes.len() - 4);
    let mut hasher = crc32fast::Hasher::new();
    for stretch in tables.chunks(STRETCH) {
        hasher.update(stretch);
        progress(stretch.len() as u64)?;
    }
    if hasher.finalize().to_le_bytes() == stored {
        Ok(())
    } else {
        Err(Error::damaged(path, "it fails its checksum").into())
    }
}
