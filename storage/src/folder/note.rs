//! What a running writer tells readers between its checkpoints.
//!
//! The note is a courtesy. It is never synced, a failure to write it is no error, and it counts only
//! while the writer holds the lock.

use std::fs;
use std::path::Path;
use std::time::SystemTime;

use super::lock;

const NOTE_FILE: &str = "ctss.progress";
const DRAFT_FILE: &str = "ctss.progress.new";

pub struct Note {
    pub bytes: Vec<u8>,
    pub written: SystemTime,
}

impl Note {
    /// Replaces the note, if this process is the store's writer.
    pub fn post(folder: &Path, bytes: &[u8]) {
        if !lock::is_ours(folder) {
            return;
        }
        let draft = folder.join(DRAFT_FILE);
        let posted =
            fs::write(&draft, bytes).and_then(|()| fs::rename(&draft, folder.join(NOTE_FILE)));
        // Another thread may have let go of the lock meanwhile.
        if posted.is_err() || !lock::is_ours(folder) {
            Self::remove(folder);
        }
    }

    pub fn read(folder: &Path) -> Option<Self> {
        let path = folder.join(NOTE_FILE);
        let written = path.metadata().ok()?.modified().ok()?;
        Some(Self { bytes: fs::read(path).ok()?, written })
    }

    pub(super) fn remove(folder: &Path) {
        for name in [NOTE_FILE, DRAFT_FILE] {
            let _ = fs::remove_file(folder.join(name));
        }
    }
}
