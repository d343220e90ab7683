//! The arcs, and the findings of the report: results that are kept in the store's `graph` folder.
//!
//! That folder has its own lock and manifest, so a reader can write it during a run. It belongs to
//! one checkpoint's numbering of the nodes, and is made anew when that changes or it is damaged.
//! A node's record is 1 if it has successors that are not stored and else 0, then each child's
//! position less its own.

use std::path::PathBuf;
use std::sync::Arc;

use ctss_storage::{
    Checkpoint, DERIVED_FOLDER, Folder, Records, SavedRecords, varint, verify_file,
};
use serde::{Deserialize, Serialize};

use super::{Findings, Stored, Walker};
use crate::Result;
use crate::space::Position;
use crate::watch::{CheckpointTimer, Progress};

/// Any change to what the folder holds takes a new number, which discards older folders.
const LAYOUT: u32 = 1;

#[derive(Default, Serialize, Deserialize)]
struct Saved {
    identity: Vec<u8>,
    arcs: SavedRecords,
    findings: Findings,
}

pub struct Derived<'a> {
    stored: &'a Stored,
    folder: Arc<Folder>,
    arcs: Records,
    pub findings: Findings,
    /// Where the store's own folder cannot be written.
    elsewhere: Option<tempfile::TempDir>,
}

pub(super) fn path_of(stored: &Stored) -> PathBuf {
    stored.store.folder.path().join(DERIVED_FOLDER)
}

fn identity(stored: &Stored) -> Vec<u8> {
    let manifest = &stored.store.manifest;
    ctss_storage::encode(&(LAYOUT, &manifest.model, &manifest.exploration.shards))
}

impl<'a> Derived<'a> {
    pub fn open(stored: &'a Stored) -> Result<Self> {
        let (path, budget, identity) = (path_of(stored), stored.store.budget(), identity(stored));
        let current = |checkpoint: &Checkpoint| {
            checkpoint.state::<Saved>().ok().filter(|saved| saved.identity == identity)
        };
        let load = |folder: Arc<Folder>, saved: Saved| {
            Ok(Self {
                stored,
                arcs: Records::load(&folder, &saved.arcs)?,
                folder,
                findings: saved.findings,
                elsewhere: None,
            })
        };
        let as_writer = |keeps: bool| -> Result<Self> {
            let (folder, checkpoint) =
                Folder::derived(&path, Arc::clone(&stored.disk), budget, |found| {
                    keeps && current(found).is_some()
                })?;
            load(folder, checkpoint.as_ref().and_then(current).unwrap_or_default())
        };
        let as_reader = || {
            Folder::read(&path, budget, |folder, checkpoint| {
                load(folder, current(checkpoint).unwrap_or_default())
            })
        };
        as_writer(true)
            .or_else(|_| as_writer(false))
            .or_else(|_| as_reader())
            .or_else(|_| Self::temporary(stored))
    }

    fn temporary(stored: &'a Stored) -> Result<Self> {
        let place = tempfile::Builder::new().prefix("ctss-graph-").tempdir();
        let place = place.map_err(|error| {
            crate::Error::new(format!(
                "cannot create a folder in {}: {error}",
                std::env::temp_dir().display()
            ))
        })?;
        let (folder, _) =
            Folder::derived(place.path(), Arc::clone(&stored.disk), stored.store.budget(), |_| {
                false
            })?;
        Ok(Self {
            stored,
            arcs: Records::new(&folder),
            folder,
            findings: Findings::default(),
            elsewhere: Some(place),
        })
    }

    /// Removes the folder's content.
    pub fn discard(stored: &Stored) -> Result<()> {
        Ok(Folder::derived(
            &path_of(stored),
            Arc::clone(&stored.disk),
            stored.store.budget(),
            |_| false,
        )
        .map(drop)?)
    }

    pub fn verify(stored: &Stored) -> Result<()> {
        Folder::read(&path_of(stored), stored.store.budget(), |folder, checkpoint| {
            Records::load(&folder, &checkpoint.state::<Saved>()?.arcs)?;
            stored.watch.report(Progress::Pass { name: "checking the arcs", done: 0, total: 0 });
            for file in checkpoint.files() {
                verify_file(&folder, file, |_| stored.check_stop())?;
            }
            Ok(())
        })
    }

    pub fn commit(&mut self) -> Result<()> {
        if !self.folder.is_writable() || self.elsewhere.is_some() {
            return Ok(());
        }
        let mut commit = self.folder.begin();
        let saved = Saved {
            identity: identity(self.stored),
            arcs: self.arcs.save(&mut commit)?,
            findings: self.findings.clone(),
        };
        Ok(commit.publish(&saved, Vec::new())?)
    }

    /// The arcs, after writing those that are missing.
    pub fn graph(&mut self) -> Result<Graph<'_>> {
        let stored = self.stored;
        if self.arcs.len() < stored.nodes.count() {
            if !self.folder.is_writable() {
                *self = Self { findings: self.findings.clone(), ..Self::temporary(stored)? };
            }
            let written = self.write_arcs();
            if written.as_ref().map_or_else(|error| error.stop().is_some(), |()| true) {
                self.commit()?;
            }
            written?;
        }
        Ok(Graph { stored, arcs: &self.arcs })
    }

    fn write_arcs(&mut self) -> Result<()> {
        let (stored, mut timer) = (self.stored, CheckpointTimer::new(&self.stored.watch));
        let unexpanded = stored.unexpanded()?;
        let work = |walker: &mut Walker, positions| {
            let (mut bytes, mut ends) = (Vec::new(), Vec::new());
            stored.scan(positions, |position, chain| {
                let is_open = walker.find_children(stored, chain, unexpanded.has(position))?;
                bytes.push(is_open.into());
                walker.children().iter().for_each(|&(_, child)| {
                    varint::put(&mut bytes, varint::zigzag(child.wrapping_sub(position)))
                });
                ends.push(bytes.len());
                Ok(())
            })?;
            Ok((bytes, ends))
        };
        let pass = ("writing arcs", self.arcs.len(), 200);
        let take = |(bytes, ends): (Vec<u8>, Vec<usize>)| {
            self.arcs.push_all(&bytes, &ends)?;
            if timer.is_due() {
                self.commit()?;
                timer.reset();
            }
            Ok(())
        };
        stored.sweep(pass, || Walker::new(stored), work, take).map(drop)
    }
}

#[derive(Clone, Copy)]
pub struct Graph<'a> {
    pub stored: &'a Stored,
    arcs: &'a Records,
}

/// The children of a node that are still to be read, one for each arc.
#[derive(Clone)]
pub struct Children<'a> {
    parent: Position,
    /// Whether the node may have more children than the store holds.
    pub is_open: bool,
    pub bytes: &'a [u8],
}

impl<'a> Graph<'a> {
    #[inline]
    pub fn children<'b>(self, parent: Position, spare: &'b mut Vec<u8>) -> Result<Children<'b>>
    where
        'a: 'b,
    {
        let record = self.arcs.get(parent, spare)?;
        Ok(Children {
            parent,
            is_open: record.first() == Some(&1),
            bytes: record.get(1..).unwrap_or_default(),
        })
    }
}

impl Children<'_> {
    pub fn is_dead(&self) -> bool {
        !self.is_open && self.bytes.is_empty()
    }
}

impl Iterator for Children<'_> {
    type Item = Position;

    #[inline]
    fn next(&mut self) -> Option<Position> {
        varint::take(&mut self.bytes).map(|code| self.parent.wrapping_add(varint::unzigzag(code)))
    }
}
