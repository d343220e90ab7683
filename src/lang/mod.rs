//! CPN ML, the language of declarations, inscriptions, goals and queries.
//!
//! Text is split into tokens and parsed (`lexer`, `parser`), then type-checked and turned into
//! an [`Expr`] in one walk (`check`), folded (`fold`) and run (`machine`). A [`Scope`] holds what
//! a model has declared. Declarations are evaluated as they are read, so an `Expr` refers to
//! nothing by name.
//!
//! As in CPN Tools, a multiset and a list have the same type. They differ only in how they are
//! held: a multiset is a [`Value::Bag`] of counted runs, expanded only if it is taken apart.

mod check;
mod colour_set;
mod datatypes;
mod declare;
mod declared_order;
mod edition;
mod encoding;
mod error;
mod expr;
mod fold;
mod ids;
mod lenient;
mod lexer;
mod library;
mod list;
mod luck;
mod machine;
mod multiset;
mod parser;
mod primitives;
mod remarks;
mod scope;
mod show;
pub mod syntax;
mod types;
mod unify;
mod value;

pub use check::{Compiled, Context, NetNames, Variable, Want};
pub use colour_set::{ColourSet, Shape};
pub use edition::Edition;
pub use error::{EvalError, Flaw, LangError, suggestion};
pub use expr::{Expr, Mentions, Prim, Temporal};
pub use ids::{PlaceId, TransitionId};
pub use lexer::to_identifier;
pub use luck::{Decision, Delays, Demand, Luck};
pub use machine::{Machine, Snapshot};
pub use multiset::Multiset;
pub use parser::{Fixities, Parser};
pub use remarks::Remarks;
pub use scope::{References, Scope, Traits};
pub use show::quote;
pub use types::{Label, Type};
pub use value::{Real, Timed, Value};

/// Runs one level of a recursion whose depth the input decides, on a new stack segment if needed.
pub fn with_stack<T>(level: impl FnOnce() -> T) -> T {
    stacker::maybe_grow(256 << 10, 2 << 20, level)
}
