//! How the memory cap is divided.
//!
//! The shares that are in use at one time add up to well under the whole, which leaves room for
//! the allocator's slack and for decoded blocks.

use std::fs;
use std::path::Path;

const MIB: usize = 1 << 20;

#[derive(Clone, Copy, Debug)]
pub struct Budget {
    usable: usize,
    threads: usize,
}

impl Budget {
    /// What the process needs besides its buffers.
    const FIXED: usize = 10 * MIB;
    /// A thread's stack, compression state and open blocks.
    const PER_THREAD: usize = 4 * MIB;
    const LEAST_USABLE: usize = 6 * MIB;

    /// The smallest cap that `threads` threads work in, when the model takes `resident` bytes.
    pub fn minimum(threads: usize, resident: usize) -> usize {
        Self::FIXED + threads * Self::PER_THREAD + Self::LEAST_USABLE + resident
    }

    /// `None` if `cap` is below [`Budget::minimum`].
    pub fn within(cap: usize, threads: usize, resident: usize) -> Option<Self> {
        let spare = cap.checked_sub(Self::minimum(threads, resident))?;
        Some(Self::of_buffers(spare + Self::LEAST_USABLE, threads))
    }

    /// Buffers of `usable` bytes in all, however few: tests use it to make small runs spill.
    pub fn of_buffers(usable: usize, threads: usize) -> Self {
        Self { usable, threads: threads.max(1) }
    }

    pub fn threads(self) -> usize {
        self.threads
    }

    /// One thread's sort buffer. Past the ceiling, sorting leaves the processor's caches and
    /// merging is the cheaper way to go on.
    pub fn sort_buffer(self) -> usize {
        (self.usable / 5 / self.threads).min(32 * MIB)
    }

    /// One thread's cache of recent rows. It pays only while it fits the processor's cache.
    pub fn recent_rows(self) -> usize {
        (self.usable / 32 / self.threads).min(MIB / 2)
    }

    /// One thread's cache of decoded blocks, or of computed results.
    pub fn thread_cache(self) -> usize {
        (self.usable / 16 / self.threads).min(128 * MIB)
    }

    /// All finished tables that are too small to deserve a file before the next checkpoint.
    pub fn held_tables(self) -> usize {
        (self.usable / 16).min(64 * MIB)
    }

    /// The rows that a tree has taken one at a time and not yet sorted.
    pub fn memtable(self) -> usize {
        (self.usable / 32).min(16 * MIB)
    }

    /// All dictionaries together.
    pub fn dictionaries(self) -> usize {
        self.usable / 3
    }

    /// One scratch array; a larger one lives in a file.
    pub fn scratch_array(self) -> usize {
        self.usable / 12
    }

    /// What a solver that works without sorting may keep, for each thread.
    pub fn solver(self) -> usize {
        self.usable / 2 / self.threads
    }
}

/// This process's anonymous resident memory in bytes, where the system tells.
pub fn anonymous_memory() -> Option<usize> {
    kibibytes_in("/proc/self/status", "RssAnon:")
}

/// Half of what the machine or the cgroup allows: the rest serves as page cache for the store.
pub fn default_memory_cap() -> usize {
    let machine = kibibytes_in("/proc/meminfo", "MemTotal:").unwrap_or(4096 * MIB);
    let groups = fs::read_to_string("/proc/self/cgroup").unwrap_or_default();
    cgroup_limit(&groups, Path::new("/sys/fs/cgroup")).map_or(machine, |limit| limit.min(machine))
        / 2
}

/// The tightest limit on a process's `groups` and those above them, in version 2 or 1. Past
/// `memory.high` the kernel kills nothing, but throttles the process heavily.
fn cgroup_limit(groups: &str, mount: &Path) -> Option<usize> {
    let mut limits = Vec::new();
    for line in groups.lines() {
        let mut fields = line.splitn(3, ':').skip(1);
        let (Some(controllers), Some(group)) = (fields.next(), fields.next()) else { continue };
        let files: &[&str] = match controllers {
            "" => &["memory.max", "memory.high"],
            "memory" => &["memory.limit_in_bytes"],
            _ => continue,
        };
        for group in Path::new(group.trim_start_matches('/')).ancestors() {
            let folder = mount.join(controllers).join(group);
            for file in files {
                let text = fs::read_to_string(folder.join(file)).unwrap_or_default();
                limits.extend(text.trim().parse::<usize>());
            }
        }
    }
    limits.into_iter().min()
}

fn kibibytes_in(file: &str, label: &str) -> Option<usize> {
    let text = fs::read_to_string(file).ok()?;
    let rest = text.lines().find_map(|line| line.strip_prefix(label))?;
    Some(rest.split_whitespace().next()?.parse::<usize>().ok()? * 1024)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_tightest_of_max_and_high_counts_on_any_level() {
        let mount = tempfile::tempdir().unwrap();
        fs::create_dir_all(mount.path().join("job/step")).unwrap();
        let limit_after = |file: &str, text: &str| {
            fs::write(mount.path().join(file), text).unwrap();
            cgroup_limit("0::/job/step\n", mount.path())
        };
        assert_eq!(limit_after("job/step/memory.high", "max\n"), None);
        assert_eq!(limit_after("job/step/memory.max", "900\n"), Some(900));
        assert_eq!(limit_after("job/memory.high", "500\n"), Some(500));
        assert_eq!(limit_after("memory.max", "300\n"), Some(300));
    }
}
