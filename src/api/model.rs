//! Reading a net.

use std::path::Path;
use std::sync::Arc;

use crate::formats::Source;
use crate::render::net_drawing;
use crate::{Result, space};

/// A net that has been read and type-checked, from any format that the program reads.
#[derive(Clone)]
pub struct Model(pub(super) Arc<space::Model>);

impl Model {
    /// Reads a model file, whose format is told from its content.
    pub fn from_file(path: impl AsRef<Path>) -> Result<Self> {
        Self::load(Source::read(path.as_ref()).map_err(crate::Error::new)?)
    }

    /// Reads a model from its text. Messages call it `name`.
    pub fn from_text(name: &str, text: &str) -> Result<Self> {
        Self::load(Source { name: name.to_owned(), bytes: text.into(), ..Source::default() })
    }

    /// The same model with another expression for one `val`, as with `--set`.
    pub fn with_value(&self, name: &str, expression: &str) -> Result<Self> {
        let mut source = self.0.source.clone();
        source.overrides.retain(|(known, _)| known != name);
        source.overrides.push((name.to_owned(), expression.to_owned()));
        Self::load(source)
    }

    /// What the program would warn of when it reads the model.
    pub fn warnings(&self) -> &[String] {
        &self.0.net.warnings
    }

    /// An SVG drawing of each page that is small enough to draw.
    pub fn drawings(&self) -> Vec<String> {
        net_drawing::draw(&self.0).into_iter().filter_map(|page| page.svg).collect()
    }

    fn load(source: Source) -> Result<Self> {
        Ok(Self(Arc::new(space::Model::load(source)?)))
    }
}
