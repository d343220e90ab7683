//! Messages and progress on stderr: one line that is rewritten on a terminal, plain lines in a log.

use std::io::{IsTerminal, Write};
use std::path::{Path, PathBuf};
use std::sync::atomic::Ordering;
use std::sync::mpsc::{RecvTimeoutError, Sender, channel};
use std::sync::{Arc, Mutex, PoisonError};
use std::thread::JoinHandle;
use std::time::{Duration, Instant};

use ctss_storage::{Folder, Note, anonymous_memory, free_space};

use super::live::{Live, Meter, Part, fitted};
use crate::render::for_terminal;
use crate::render::text::bytes;
use crate::watch::{Stop, Watch};

const CLEAR_LINE: &str = "\r\x1b[K";
/// A merge writes its result before it frees its inputs, and this covers the first checkpoints.
const LEAST_ROOM: u64 = 64 << 20;
const TICK: Duration = Duration::from_millis(250);
const BETWEEN_NOTES: Duration = Duration::from_secs(1);
/// How long a question may take to heed a signal.
const PATIENCE: Duration = Duration::from_millis(1250);

/// A closed or full stderr must not end a night's run.
pub fn say(message: &str) {
    let clear = if std::io::stderr().is_terminal() { CLEAR_LINE } else { "" };
    let _ = std::io::stderr().write_all(format!("{clear}{}\n", for_terminal(message)).as_bytes());
}

/// All that a command has warned of, for its JSON and its pages.
#[derive(Clone, Default)]
pub struct Warnings(Arc<Mutex<Vec<String>>>);

impl Warnings {
    /// Says it at once, unless it has been said.
    pub fn say(&self, warning: &str) {
        if self.record(warning) {
            say(&format!("warning: {warning}"));
        }
    }

    /// For a warning that the text of the result has already. Tells whether it is new.
    pub fn record(&self, warning: &str) -> bool {
        let mut warnings = self.0.lock().unwrap_or_else(PoisonError::into_inner);
        let is_new = !warnings.iter().any(|known| known == warning);
        if is_new {
            warnings.push(warning.to_owned());
        }
        is_new
    }

    pub fn all(&self) -> Vec<String> {
        self.0.lock().unwrap_or_else(PoisonError::into_inner).clone()
    }
}

/// Prints from its own thread, so that it goes on during long merges, until it is dropped.
pub struct Ticker {
    running: Option<(Sender<()>, JoinHandle<()>)>,
}

impl Ticker {
    pub fn start(
        watch: &Watch,
        store: &Path,
        is_quiet: bool,
        writes: bool,
        warnings: Warnings,
    ) -> Self {
        let (stop, stopped) = channel();
        let mut printer = Printer {
            warnings,
            store: store.to_owned(),
            warned_at: if writes { u64::MAX } else { 0 },
        };
        printer.warn_of_full_disk();
        let watch = watch.clone();
        let thread = std::thread::Builder::new().spawn(move || {
            let is_terminal = std::io::stderr().is_terminal();
            let mut meter = Meter::start();
            let mut next_line = Duration::from_secs(1);
            let mut next_note = 2 * TICK;
            let mut signalled = None;
            while stopped.recv_timeout(TICK) == Err(RecvTimeoutError::Timeout) {
                if !writes && watch.interrupt.load(Ordering::Relaxed) {
                    end_if_stuck(*signalled.get_or_insert_with(Instant::now));
                }
                let live = Live { long_step: watch.step(), ..meter.read(watch.progress()) };
                let elapsed = Duration::from_secs_f64(live.run_seconds);
                if writes && elapsed >= next_note {
                    next_note = elapsed + BETWEEN_NOTES - TICK / 2;
                    Note::post(&printer.store, &serde_json::to_vec(&live).unwrap_or_default());
                }
                if elapsed < next_line {
                    continue;
                }
                // A log gets a line every few seconds at first, and two a minute in a long run.
                let pause = if is_terminal {
                    Duration::from_millis(400)
                } else {
                    (elapsed / 30).clamp(Duration::from_secs(2), Duration::from_secs(30))
                };
                next_line = elapsed + pause;
                printer.warn_of_full_disk();
                let line =
                    printer.line(&live, if is_terminal { terminal_width() } else { usize::MAX });
                match (is_quiet, is_terminal) {
                    (true, _) => {}
                    // A wrapped line cannot be rewritten, and the window may have just shrunk.
                    (false, true) => {
                        drop(write!(std::io::stderr(), "{CLEAR_LINE}\x1b[?7l{line}\x1b[?7h"))
                    }
                    (false, false) => say(&line),
                }
            }
            if is_terminal {
                let _ = write!(std::io::stderr(), "{CLEAR_LINE}");
            }
        });
        Self { running: thread.ok().map(|thread| (stop, thread)) }
    }
}

impl Drop for Ticker {
    fn drop(&mut self) {
        if let Some((stop, thread)) = self.running.take() {
            drop(stop);
            let _ = thread.join();
        }
    }
}

/// A question has nothing to save, and may be where no flag is seen: in a write to a full pipe, say.
fn end_if_stuck(signalled: Instant) {
    if signalled.elapsed() >= PATIENCE {
        say(&Stop::Signal.to_string());
        std::process::exit(super::STOPPED_EARLY.into());
    }
}

/// Without the last column, where some terminals wrap at once.
fn terminal_width() -> usize {
    let measured =
        terminal_size::terminal_size_of(std::io::stderr()).map(|(width, _)| width.0.into());
    let columns = measured.or_else(|| std::env::var("COLUMNS").ok()?.parse().ok());
    columns.unwrap_or(80usize).saturating_sub(1)
}

struct Printer {
    warnings: Warnings,
    store: PathBuf,
    /// The free bytes at the last warning; 0 for a command that never warns.
    warned_at: u64,
}

impl Printer {
    fn warn_of_full_disk(&mut self) {
        let (on_disk, free) = (
            Folder::bytes_on_disk(&self.store),
            self.store.ancestors().chain([Path::new(".")]).find_map(free_space),
        );
        if let Some(free) =
            free.filter(|&free| free < (2 * on_disk).max(LEAST_ROOM) && free < self.warned_at / 2)
        {
            self.warned_at = free;
            self.warnings.say(&format!(
"only {} is free for the store, which holds {}; if the disk fills, make room and resume", bytes(free), bytes(on_disk)));
        }
    }

    fn line(&self, live: &Live, width: usize) -> String {
        let seconds = live.run_seconds as u64;
        let clock = format!("[{}:{:02}:{:02}]", seconds / 3600, seconds / 60 % 60, seconds % 60);
        let memory = bytes(anonymous_memory().unwrap_or(0) as u64);
        let disk = bytes(Folder::bytes_on_disk(&self.store));
        let mut parts = vec![Part { weight: 4, text: clock }];
        parts.extend(live.parts());
        parts.push(Part { weight: 2, text: format!("memory {memory}") });
        parts.push(Part { weight: 3, text: format!("disk {disk}") });
        fitted(parts, width)
    }
}
