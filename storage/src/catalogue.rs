//! The answers that a store remembers, in sled.
//!
//! sled's lock is exclusive and its flush is not safe against a power cut. So the catalogue is held
//! for one look-up at a time, each value has a checksum, and every failure counts as "not there":
//! it holds nothing that cannot be worked out again.

use std::fs;
use std::path::{Path, PathBuf};
use std::time::Duration;

const FOLDER: &str = "ctss-answers";
/// How often, and at what interval, a catalogue that another process holds is tried.
const ATTEMPTS: u32 = 20;
const PAUSE: Duration = Duration::from_millis(10);

pub struct Catalogue {
    path: PathBuf,
}

impl Catalogue {
    pub fn of(store: &Path) -> Self {
        Self { path: store.join(FOLDER) }
    }

    pub fn get(&self, key: &[u8]) -> Option<Vec<u8>> {
        self.read(|tree| unsealed(key, &tree.get(key).ok()??))?
    }

    /// The values whose keys start with `prefix`.
    pub fn list(&self, prefix: &[u8]) -> Vec<Vec<u8>> {
        let values = |tree: &sled::Db| {
            let entries = tree.scan_prefix(prefix).map_while(Result::ok);
            entries.filter_map(|(key, value)| unsealed(&key, &value)).collect()
        };
        self.read(values).unwrap_or_default()
    }

    /// Tells whether the value is kept.
    pub fn put(&self, key: &[u8], value: &[u8]) -> bool {
        let sealed = [&checksum(key, value), value].concat();
        let tree = match self.open_patiently() {
            Err(sled::Error::Corruption { .. } | sled::Error::Unsupported(_)) => {
                fs::remove_dir_all(&self.path).map_err(Into::into).and_then(|()| open(&self.path))
            }
            opened => opened,
        };
        tree.and_then(|tree| tree.insert(key, sealed).and_then(|_| tree.flush())).is_ok()
    }

    /// sled cannot open a folder without writing there, so a busy or read-only one is copied.
    fn read<T>(&self, look: impl FnOnce(&sled::Db) -> T) -> Option<T> {
        if !self.path.is_dir() {
            return None;
        }
        if let Ok(tree) = open(&self.path) {
            return Some(look(&tree));
        }
        let copy = tempfile::Builder::new().prefix("ctss-answers-").tempdir().ok()?;
        copy_folder(&self.path, copy.path()).ok()?;
        Some(look(&open(copy.path()).ok()?))
    }

    fn open_patiently(&self) -> sled::Result<sled::Db> {
        for _ in 1..ATTEMPTS {
            match open(&self.path) {
                // This is how sled reports a lock that is held.
                Err(sled::Error::Io(error)) if error.kind() == std::io::ErrorKind::Other => {
                    std::thread::sleep(PAUSE)
                }
                opened => return opened,
            }
        }
        open(&self.path)
    }
}

fn open(path: &Path) -> sled::Result<sled::Db> {
    sled::Config::new().path(path).flush_every_ms(None).cache_capacity(1 << 18).open()
}

/// The copies can be written, whatever the originals' permissions.
fn copy_folder(from: &Path, to: &Path) -> std::io::Result<()> {
    fs::create_dir_all(to)?;
    for entry in fs::read_dir(from)? {
        let entry = entry?;
        let target = to.join(entry.file_name());
        if entry.file_type()?.is_dir() {
            copy_folder(&entry.path(), &target)?;
        } else {
            std::io::copy(&mut fs::File::open(entry.path())?, &mut fs::File::create(target)?)?;
        }
    }
    Ok(())
}

fn checksum(key: &[u8], value: &[u8]) -> [u8; 4] {
    let mut hasher = crc32fast::Hasher::new();
    hasher.update(key);
    hasher.update(value);
    hasher.finalize().to_le_bytes()
}

fn unsealed(key: &[u8], sealed: &[u8]) -> Option<Vec<u8>> {
    let (sum, value) = sealed.split_first_chunk()?;
    (*sum == checksum(key, value)).then(|| value.to_vec())
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_catalogue_that_another_holds_is_read_but_not_written() {
        let store = tempfile::tempdir().unwrap();
        let catalogue = Catalogue::of(store.path());
        assert_eq!(catalogue.get(b"a1"), None);
        assert!(catalogue.put(b"a1", b"one") && catalogue.put(b"b1", b"two"));
        let _held = catalogue.open_patiently().unwrap();
        assert_eq!(catalogue.list(b"a"), [b"one"]);
        assert!(!catalogue.put(b"a2", b"three"));
    }

    #[test]
    fn a_damaged_catalogue_starts_anew() {
        let store = tempfile::tempdir().unwrap();
        let catalogue = Catalogue::of(store.path());
        assert!(catalogue.put(b"a", b"one"));
        drop(catalogue.open_patiently());
        for file in ["conf", "db"] {
            fs::write(catalogue.path.join(file), vec![7; 5000]).unwrap();
        }
        assert_eq!(catalogue.get(b"a"), None);
        assert!(catalogue.put(b"a", b"two"));
        assert_eq!(catalogue.get(b"a").unwrap(), b"two");
    }
}
