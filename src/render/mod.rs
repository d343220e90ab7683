//! Results as text, JSON, CSV, SVG, HTML and graph files. Users' text is escaped for each.

mod cells;
mod charts;
mod escape;
pub mod export;
mod findings;
pub mod front;
mod gantt;
pub mod json;
mod net_drawing;
pub mod page;
mod plan;
pub mod schedule;
pub mod text;
mod workbook;

pub use escape::for_terminal;
