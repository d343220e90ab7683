//! Results as text, JSON, CSV, SVG, HTML and graph files. Users' text is escaped for each.

mod charts;
mod escape;
pub mod export;
mod findings;
pub mod front;
mod gantt;
pub mod json;
mod net_drawing;
pub mod page;
pub mod schedule;
pub mod text;

pub use escape::for_terminal;
