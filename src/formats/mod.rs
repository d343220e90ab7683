//! Reads model files. The format is told from the content, and each becomes the same kind of net.
//!
//! A file is read as its own tool would read it, or refused with the construct and its place
//! named. No reader opens another file, but for those that a CPN Tools net loads from its own folder.

mod cpn;
mod decimal;
mod detect;
pub mod drawing;
mod pnml;
mod psplib;
mod records;
mod shop;
mod stored;
mod table;
mod tcpn;
pub mod text;
mod vocabulary;
mod warnings;
mod writing;
pub mod xml;

use std::collections::BTreeMap;
use std::io::Read;
use std::path::{Path, PathBuf};

use serde::{Deserialize, Serialize};

use crate::lang::{Edition, LangError, Scope};
use crate::net::{Net, Shop};
use detect::Format;
pub use stored::{Reading, Unreadable, shareable};
pub use table::TableOptions;
use xml::XmlError;

const MAX_FILE_BYTES: u64 = 512 << 20;

/// What `--format` accepts.
pub const FORMAT_NAMES: &[&str] =
    &["tcpn", "pnml", "cpn", "jobshop", "taillard", "fjs", "csv", "psplib"];

/// A model file with the options that it is read with. A store keeps its own copy of this.
#[derive(Clone, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
pub struct Source {
    /// The file's name, for messages.
    pub name: String,
    pub bytes: Vec<u8>,
    /// One of [`FORMAT_NAMES`], where the content does not tell.
    pub format: Option<String>,
    /// Which of the file's instances or nets to read.
    pub instance: Option<String>,
    /// Names of `val`s, each with the expression to use in place of its own.
    pub overrides: Vec<(String, String)>,
    /// The fields above are fixed by the store's format. Further options go here.
    #[serde(skip)]
    pub reading: Reading,
    /// Where the files are that it may `use`, if it was read from a file.
    #[serde(skip)]
    pub folder: Option<PathBuf>,
}

/// Why a model cannot be read, as a whole message for users.
#[derive(Clone, Debug, thiserror::Error)]
#[error("{0}")]
pub struct ModelError(String);

impl From<LangError> for ModelError {
    fn from(error: LangError) -> Self {
        Self(error.to_string())
    }
}

impl Source {
    pub fn read(path: &Path) -> Result<Self, ModelError> {
        let folder = path.is_file().then(|| Path::new(".").join(path.parent().unwrap_or(path)));
        let mut source = Self { name: path.display().to_string(), folder, ..Self::default() };
        let too_large = format!("the file is larger than {} MiB", MAX_FILE_BYTES >> 20);
        if path.metadata().is_ok_and(|metadata| metadata.len() > MAX_FILE_BYTES) {
            return Err(source.error(too_large));
        }
        // A pipe has no length to check beforehand.
        std::fs::File::open(path)
            .and_then(|file| file.take(MAX_FILE_BYTES + 1).read_to_end(&mut source.bytes))
            .map_err(|error| source.error(format!("cannot read the file: {error}")))?;
        if source.bytes.len() as u64 > MAX_FILE_BYTES {
            return Err(source.error(too_large));
        }
        Ok(source)
    }

    fn scope(&self) -> Scope {
        let mut scope = Scope::new(&self.overrides);
        scope.edition = self.reading.edition;
        scope
    }

    /// The warning for what the first edition passes over, and today's reads or refuses.
    fn outdated(&self, difference: &XmlError) -> String {
        Edition::outdated(format!("{}:{difference}", shareable(&self.name)))
    }

    fn error(&self, message: impl std::fmt::Display) -> ModelError {
        ModelError(format!("{}: {message}", self.name))
    }

    fn error_at(&self, line: usize, message: impl std::fmt::Display) -> ModelError {
        ModelError(format!("{}:{line}: {message}", self.name))
    }

    fn xml_error(&self, error: XmlError) -> ModelError {
        ModelError(format!("{}:{error}", self.name))
    }

    /// The file's name without folders or extension.
    fn stem(&self) -> &str {
        Path::new(&self.name).file_stem().and_then(|stem| stem.to_str()).unwrap_or("net")
    }

    fn has_extension(&self, wanted: &str) -> bool {
        Path::new(&self.name).extension().is_some_and(|found| found.eq_ignore_ascii_case(wanted))
    }

    /// The position of the instance to read, among the file's own. Each is known by its name, if
    /// it has one, and by its number.
    fn choose(&self, names: &[Option<&str>]) -> Result<usize, ModelError> {
        const LISTED: usize = 100;
        let listing = || {
            let shown = (1..).zip(names).take(LISTED);
            let shown = shown.map(|(n, name)| name.map_or(format!("{n}"), str::to_owned));
            let rest = if names.len() > LISTED { ", ..." } else { "" };
            shown.collect::<Vec<_>>().join(", ") + rest
        };
        let Some(wanted) = &self.instance else {
            return match names.len() {
                1 => Ok(0),
                count => Err(self.error(format!(
                    "the file holds {count} instances; choose one with --instance: {}",
                    listing()
                ))),
            };
        };
        let is_named = |at: &usize| names[*at].is_some_and(|n| n.eq_ignore_ascii_case(wanted));
        let numbered =
            wanted.parse::<usize>().ok().filter(|number| (1..=names.len()).contains(number));
        match ((0..names.len()).filter(is_named).collect::<Vec<_>>().as_slice(), numbered) {
            ([only], _) => Ok(*only),
            ([], Some(number)) => Ok(number - 1),
            ([], None) if names.len() == 1 && wanted.eq_ignore_ascii_case(self.stem()) => Ok(0),
            ([], None) => {
                Err(self.error(format!("there is no instance `{wanted}`, only {}", listing())))
            }
            _ => Err(self.error(format!("several instances are named `{wanted}`; give a number"))),
        }
    }
}

/// A model that a reader has put into our own language, so that nothing downstream can treat it
/// differently from a net that was written by hand.
#[derive(Default)]
struct Written {
    text: String,
    name: Option<String>,
    shop: Option<Shop>,
    warnings: Vec<String>,
}

enum Content {
    Written(Written),
    /// With the root element that `--format` demands.
    Xml(String, Option<&'static str>),
}

fn content(source: &Source) -> Result<Content, ModelError> {
    if table::is_workbook(&source.bytes) {
        return table::read(source, None).map(Content::Written);
    }
    let text = match &source.reading.encoding {
        Some(name) => {
            text::encoding_named(name).and_then(|encoding| text::decode_as(&source.bytes, encoding))
        }
        None => text::decode(&source.bytes),
    };
    let text = text.map_err(|error| source.error(error))?;
    let format = Format::of(source, &text)?;
    if !matches!(format, Format::Csv) && source.reading.table != TableOptions::default() {
        return Err(source.error(
            "this is not a table, so the options for tables, such as --start, do not apply",
        ));
    }
    Ok(Content::Written(match format {
        Format::Tcpn => source.choose(&[None]).map(|_| Written { text, ..Written::default() })?,
        Format::Shop(layout) => shop::read_numbers(source, &text, layout)?,
        Format::Project => psplib::read(source, &text)?,
        Format::Csv if source.reading.edition == Edition::First => {
            shop::read_first_table(source, &text)?
        }
        Format::Csv => table::read(source, Some(&text))?,
        Format::Xml(wanted) => return Ok(Content::Xml(text, wanted)),
    }))
}

/// Also fixes in `source` what its reading took from this machine, so that a store reads the same anywhere.
pub fn load_and_settle(source: &mut Source) -> Result<Net, ModelError> {
    let mut used_files = source.reading.used_files.clone();
    let mut net = read(source, &mut used_files)?;
    net.set_delays(source.reading.delays);
    source.reading.used_files = used_files;
    if net.plant().is_some_and(|plant| plant.calendar.is_some()) {
        source.reading.table.time_zone.get_or_insert_with(table::system_time_zone);
    }
    Ok(net)
}

#[cfg(feature = "internals")]
pub fn load(source: &Source) -> Result<Net, ModelError> {
    load_and_settle(&mut source.clone())
}

fn read(source: &Source, used_files: &mut BTreeMap<String, String>) -> Result<Net, ModelError> {
    match content(source)? {
        Content::Written(Written { text, name, shop, warnings }) => {
            let mut net = tcpn::read(source, &text)?;
            if let Some(shop) = shop {
                net.set_shop(shop);
                // Stored answers are found by the goal's text, which has always been one line.
                net.goal = net.goal.map(|goal| goal.replace("\n  ", " "));
            }
            net.name = name.unwrap_or(net.name);
            net.warnings.extend(warnings);
            Ok(net)
        }
        Content::Xml(text, wanted) => {
            let document = xml::parse(&text).map_err(|error| source.xml_error(error))?;
            let root = document.root_element();
            match root.tag_name().name() {
                found if wanted.is_some_and(|wanted| wanted != found) => {
                    Err(source.error(format!("<{found}> is not the root element of this --format")))
                }
                detect::PNML_ROOT => pnml::read(source, root),
                detect::CPN_ROOT => cpn::read(source, root, used_files, None),
                found => Err(source.error(format!(
                    "this XML file is neither PNML nor from CPN Tools: its root is <{found}>"
                ))),
            }
        }
    }
}

/// The model in our own language. `net` is what it loads as.
pub fn as_tcpn(source: &Source, net: &Net) -> Result<String, ModelError> {
    let cannot = |why: &dyn std::fmt::Display| {
        source.error(format!("this net cannot be written as .tcpn: {why}"))
    };
    let text = match content(source)? {
        Content::Written(written) => written.text,
        Content::Xml(text, _) => {
            let document = xml::parse(&text).map_err(|error| source.xml_error(error))?;
            let (root, mut listing) = (document.root_element(), String::new());
            match root.tag_name().name() {
                detect::CPN_ROOT => cpn::read(
                    source,
                    root,
                    &mut source.reading.used_files.clone(),
                    Some(&mut listing),
                )
                .map(|_| listing)?,
                _ => writing::symmetric_net(net).map_err(|node| cannot(&format!("see {node}")))?,
            }
        }
    };
    let text = writing::with_overrides(&text, &source.overrides);
    // What does not read back must not be handed out.
    let written = Source { name: "the written net".to_owned(), ..Source::default() };
    tcpn::read(&written, &text).map_err(|why| cannot(&why))?;
    Ok(text)
}
