//! The stored state space: how a marking becomes a chain of words, and what a store holds.
//!
//! - The [`Layout`] gives each place its fields in the chain: a counter for each colour that the
//!   place is expected to hold, and a C_Layer id for whatever else it holds.
//! - The [`Coder`] joins the layout, the [`CLayer`] and the net's precompiled [`Rules`].
//! - An [`Expander`] finds the successors of a chain, on one thread.
//! - The R_Layer is the sorted set of chains. [`Nodes`] reads it, and the [`Journal`] has the
//!   same chains in the order of their discovery, for traces.

mod bindings;
mod c_layer;
mod clocked;
mod coder;
mod evaluator;
mod expander;
mod fields;
mod index;
mod interpreter;
mod journal;
mod layout;
mod linear;
mod manifest;
mod model;
mod nodes;
mod pitfalls;
mod predicate;
mod probe;
mod reverse;
mod rules;
mod store;
mod trace;
mod unfold;

pub use bindings::Bindings;
pub use c_layer::CLayer;
pub use clocked::next_events;
pub use coder::{Coder, Halt};
pub use evaluator::{Cell, Evaluator};
pub use expander::{Expander, FiringId};
pub use fields::{FieldId, Growth, Mask};
pub use index::{Hints, Index};
pub use journal::Journal;
pub use layout::{Layout, PlacePlan, SpaceKind};
pub use linear::{Linear, Relation};
pub use manifest::{Counts, Manifest, Order, Sample, SavedBatch, SavedShard, Task};
pub use model::Model;
pub use nodes::{NodeId, Nodes, Position};
pub use predicate::{Column, Condition, Formula};
pub use reverse::Reverse;
pub use rules::Rules;
pub use store::{Resources, Store};
pub use trace::{Step, first_in_journal, possible_parents, steps_between, trace_within};
pub use unfold::{choose_layout, plenty_of};
