//! A model as a store keeps it: the [`Source`] in bincode, then its [`Reading`] in JSON.
//!
//! JSON has names and defaults, so that a reader's new option needs no new store format.

use std::collections::BTreeMap;
use std::path::{Component, Path};

use serde::{Deserialize, Serialize};

use super::{Source, TableOptions};
use crate::lang::{Delays, Edition};

/// How a source is read. A new field's default must be what stores without it were read with. A
/// field that this release does not know is refused, since it would change the net.
#[derive(Clone, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub struct Reading {
    pub edition: Edition,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub encoding: Option<String>,
    #[serde(skip_serializing_if = "is_default")]
    pub table: TableOptions,
    #[serde(skip_serializing_if = "is_default")]
    pub delays: Delays,
    /// The texts of the files that a CPN Tools net loads with `use`.
    #[serde(skip_serializing_if = "is_default")]
    pub used_files: BTreeMap<String, String>,
}

fn is_default<T: Default + PartialEq>(field: &T) -> bool {
    *field == T::default()
}

#[derive(Debug)]
pub enum Unreadable {
    Garbled,
    /// With what is not known.
    Newer(String),
}

impl Reading {
    /// That of the first release, which wrote no trailer.
    fn first() -> Self {
        Self { edition: Edition::First, ..Self::default() }
    }
}

impl Source {
    pub fn to_stored(&self) -> Vec<u8> {
        let source = Self { name: shareable(&self.name).to_owned(), ..self.clone() };
        let mut bytes = ctss_storage::encode(&source);
        if self.reading != Reading::first() {
            serde_json::to_writer(&mut bytes, &self.reading)
                .expect("plain fields can be written to memory");
        }
        bytes
    }

    pub fn from_stored(bytes: &[u8]) -> Result<Self, Unreadable> {
        let (mut source, trailer) =
            ctss_storage::decode_front::<Self>(bytes).ok_or(Unreadable::Garbled)?;
        source.name = shareable(&source.name).to_owned();
        source.reading = match serde_json::from_slice(trailer) {
            _ if trailer.is_empty() => Reading::first(),
            Ok(reading) => reading,
            Err(error) if error.is_data() => return Err(Unreadable::Newer(error.to_string())),
            Err(_) => return Err(Unreadable::Garbled),
        };
        Ok(source)
    }
}

/// A file's name as it may appear in a store or on a page. A path that leads out of the working
/// folder tells of its owner's machine, and loses its folders.
pub fn shareable(name: &str) -> &str {
    let is_local = |part| matches!(part, Component::Normal(_) | Component::CurDir);
    let is_from_windows = name.starts_with('\\') || name.contains(":\\") || name.contains(":/");
    if Path::new(name).components().all(is_local) && !is_from_windows {
        return name;
    }
    let separators: &[char] = if is_from_windows { &['/', '\\'] } else { &['/'] };
    name.rsplit(separators).next().unwrap_or(name)
}
