//! Questions to a stored state space.
//!
//! Most are one parallel scan of the R_Layer (`scans`). Those about paths fire the rules backwards
//! where they can (`backward`), and otherwise need the arcs, which `graph` writes. Arrays with an
//! entry for each marking are scratch files once they outgrow memory. `answers` remembers what has
//! been asked.

mod answers;
mod backward;
mod bits;
mod bounds;
mod components;
mod ctl;
mod fairness;
mod graph;
mod node;
mod parents;
mod paths;
mod properties;
mod query;
mod report;
mod scans;
mod stored;
mod survey;
mod tables;
mod verify;
mod walker;

pub use answers::asked;
pub use bounds::Bounds;
pub use components::Components;
pub use fairness::{Effort, Fairness, Grade};
pub use node::{Arrival, Link, Neighbours, NodeView};
pub use paths::Trace;
pub use properties::{Property, PropertyValue, check_properties};
#[cfg(feature = "internals")]
pub use query::query;
pub use query::{QueryAnswer, QueryOptions, query_remembering};
pub use report::{Findings, Section, report};
pub use stored::Stored;
pub use tables::{Distribution, Selection};
pub use verify::verify;
pub use walker::Walker;
