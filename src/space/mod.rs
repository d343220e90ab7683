//! The stored state space: how a marking becomes a chain of words, and what a store holds.
//!
//! - The [`Layout`] gives each place its fields in the chain: a counter for each colour that the
//!   place is expected to hold, and a C_Layer id for whatever else it holds.
//! - The [`Coder`] joins the layout, the [`CLayer`] and the net's precompiled [`Rules`].
//! - An [`Expander`] finds the successors of a chain, on one thread.
//! - The R_Layer is the sorted set of chains. [`Nodes`] reads it, and the [`Journal`] has the
//!   same chains in the order of their discovery, for traces.

mod coding;
mod conditions;
mod model;
mod pitfalls;
mod storing;
mod successors;

pub use coding::c_layer::CLayer;
pub use coding::coder::{Coder, Halt};
pub use coding::fields::{FieldId, Growth, Mask};
pub use coding::layout::{Layout, PlacePlan, SpaceKind};
pub use coding::unfold::{choose_layout, plenty_of};
pub use conditions::evaluator::{Cell, Evaluator};
pub use conditions::linear::{Linear, Relation};
pub use conditions::predicate::{Column, Condition, Formula};
pub use model::Model;
pub use storing::index::{Hints, Index};
pub use storing::journal::Journal;
pub use storing::manifest::{
    Counts, Manifest, Order, Sample, SavedBatch, SavedPart, SavedShard, Task,
};
pub use storing::nodes::{NodeId, Nodes, Position};
pub use storing::store::{Resources, Store};
pub use storing::trace::{Step, first_in_journal, possible_parents, steps_between, trace_within};
pub use successors::bindings::Bindings;
pub use successors::clocked::next_events;
pub use successors::expander::{Expander, FiringId};
pub use successors::reverse::Reverse;
pub use successors::rules::Rules;
