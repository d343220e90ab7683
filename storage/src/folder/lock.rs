//! The writer's lock: an advisory lock on a file that says who holds it.
//!
//! The system drops the lock when the process ends, however it ends, so none is ever stale.

use std::fs::{self, File, OpenOptions, TryLockError};
use std::io::{self, Write};
use std::path::{Path, PathBuf};
use std::time::Duration;

use super::Note;
use crate::{Error, Result};

const LOCK_FILE: &str = "ctss.lock";
/// The user's promise that there is one writer, for a file system that cannot check it.
const WAIVER: &str = "CTSS_NO_LOCK";

pub(super) struct WriterLock {
    file: File,
    folder: PathBuf,
}

impl WriterLock {
    pub(super) fn take(folder: &Path) -> Result<Self> {
        let is_waived =
            std::env::var_os(WAIVER).is_some_and(|value| !value.is_empty() && value != "0");
        Self::take_with(folder, is_waived, File::try_lock)
    }

    /// Fails on a file system without locks, whatever the user has promised.
    pub(super) fn take_strictly(folder: &Path) -> Result<Self> {
        Self::take_with(folder, false, File::try_lock)
    }

    fn take_with(
        folder: &Path,
        is_waived: bool,
        try_lock: impl Fn(&File) -> std::result::Result<(), TryLockError>,
    ) -> Result<Self> {
        let path = folder.join(LOCK_FILE);
        let file = OpenOptions::new().create(true).append(true).open(&path);
        let mut file = file.map_err(Error::io("write", &path))?;
        // A reader that asks who is writing holds the lock for an instant, and must not win.
        let mut tries = 0;
        loop {
            match try_lock(&file) {
                Ok(()) => break,
                Err(TryLockError::WouldBlock) if tries < 10 => tries += 1,
                Err(TryLockError::WouldBlock) => {
                    let holder = named_in(&path).unwrap_or_else(unnamed);
                    return Err(Error::Locked { path: folder.to_owned(), holder });
                }
                Err(TryLockError::Error(error)) if !means_no_locks(&error) => {
                    return Err(Error::io("lock", &path)(error));
                }
                Err(TryLockError::Error(_)) if is_waived => break,
                Err(TryLockError::Error(source)) => return Err(Error::NoLocks { path, source }),
            }
            std::thread::sleep(Duration::from_millis(10));
        }
        Note::remove(folder);
        // The name is a courtesy: a full disk must not keep a writer from cleaning up.
        let _ = file.set_len(0).and_then(|()| file.write_all(this_process().as_bytes()));
        Ok(Self { file, folder: folder.to_owned() })
    }
}

impl Drop for WriterLock {
    fn drop(&mut self) {
        let _ = self.file.set_len(0);
        Note::remove(&self.folder);
        // Closing alone would leave the lock with any child that is being started just now.
        let _ = self.file.unlock();
    }
}

/// Lustre gives `ENOSYS` when it is mounted without `flock`, and NFS `ENOLCK` without a lock manager.
fn means_no_locks(error: &io::Error) -> bool {
    matches!(error.raw_os_error(), Some(libc::ENOSYS | libc::ENOLCK | libc::EOPNOTSUPP))
}

pub(super) fn holder(folder: &Path) -> Option<String> {
    let path = folder.join(LOCK_FILE);
    match File::open(&path).ok()?.try_lock_shared() {
        Ok(()) => None,
        Err(TryLockError::WouldBlock) => Some(named_in(&path).unwrap_or_else(unnamed)),
        // Without locks there is only the name, which a writer erases when it ends in good order.
        Err(TryLockError::Error(_)) => Some(named_in(&path)? + ", unless it was killed"),
    }
}

pub(super) fn is_ours(folder: &Path) -> bool {
    named_in(&folder.join(LOCK_FILE)).is_some_and(|name| name == this_process())
}

fn named_in(path: &Path) -> Option<String> {
    fs::read_to_string(path).ok().filter(|name| !name.is_empty())
}

fn unnamed() -> String {
    "another process".to_owned()
}

/// A killed writer leaves this text in the store, so paths lose their folders.
fn this_process() -> String {
    let host = fs::read_to_string("/proc/sys/kernel/hostname");
    let host = host.map(|host| format!(" on {}", host.trim())).unwrap_or_default();
    let mut words = Vec::new();
    for word in std::env::args_os() {
        let last = Path::new(&word).file_name().unwrap_or_default();
        words.push(last.to_string_lossy().into_owned());
    }
    format!("process {}{host} ({})", std::process::id(), words.join(" "))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_file_system_without_locks_is_explained_and_can_be_waived() {
        let folder = tempfile::tempdir().unwrap();
        let lustre =
            |_: &File| Err(TryLockError::Error(io::Error::from_raw_os_error(libc::ENOSYS)));
        let refusal =
            WriterLock::take_with(folder.path(), false, lustre).err().unwrap().to_string();
        assert!(refusal.contains("-o flock") && refusal.contains(WAIVER), "{refusal}");
        assert!(WriterLock::take_with(folder.path(), true, lustre).is_ok());
    }

    #[test]
    fn the_waiver_does_not_pass_a_lock_that_works() {
        let folder = tempfile::tempdir().unwrap();
        let _first = WriterLock::take_strictly(folder.path()).unwrap();
        let second = WriterLock::take_with(folder.path(), true, File::try_lock);
        assert!(matches!(second, Err(Error::Locked { .. })));
    }
}
