//! Results as text, JSON, CSV, SVG, HTML and graph files. Users' text is escaped for each.

mod bars;
mod cells;
mod charts;
mod escape;
pub mod explanations;
pub mod export;
mod findings;
pub mod front;
mod gantt;
mod holds;
pub mod json;
pub mod net_drawing;
mod net_layout;
pub mod page;
mod plan;
pub mod schedule;
pub mod tables;
pub mod text;
mod workbook;

pub use escape::for_terminal;
