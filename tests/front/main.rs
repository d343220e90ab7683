//! Tests of the language, the readers and the search for bindings.

mod bindings;
mod clocked;
mod corpus;
mod cpn;
mod dead_clauses;
mod fuzz;
mod language;
mod limits;
mod pnml;
mod record_order;
mod samples;
mod shops;
mod support;
mod tcpn;
mod unknown_parts;
mod variants;
