//! Enabled bindings and their effects, after section 2.1 of Mota and Piera (2011).
//!
//! Trying every combination of input tokens costs the product of the places' sizes. A [`Binder`]
//! instead compiles a plan for each transition (`plan`), which filters tokens by the arcs'
//! constants, binds variables place by place, and uses each guard conjunct as soon as it can test
//! or compute a value. `search` follows the plan and backtracks; `effect` finishes each binding.

mod draws;
mod effect;
mod obstacles;
mod pattern;
mod plan;
mod search;
mod timing;

use crate::lang::{Multiset, Value};
use crate::net::{Net, PlaceId, Time, TransitionId};
pub use obstacles::{Lack, Obstacle};
use plan::{Plan, Step};
use search::Scene;
pub use timing::{TimedMarking, Timing};

/// One firing, as far as colours decide it.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub struct Effect {
    pub transition: TransitionId,
    /// A value for each of the transition's variables.
    pub binding: Box<[Value]>,
    pub duration: Time,
    /// Sorted by place, colour and `early`, and merged.
    pub takes: Vec<Take>,
    /// Sorted by place, colour and `delay`, and merged.
    pub gives: Vec<Give>,
}

#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub struct Take {
    pub place: PlaceId,
    pub colour: Value,
    pub count: u64,
    /// How long before their stamps the tokens may be taken: `@+` on an input arc.
    pub early: Time,
}

#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub struct Give {
    pub place: PlaceId,
    pub colour: Value,
    pub count: u64,
    /// From the start of the firing. Zero on untimed places and for tokens that were only read.
    pub delay: Time,
}

/// A binding that is enabled but for an inscription that cannot be evaluated.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct FiringError {
    pub transition: TransitionId,
    /// The variables that have a value.
    pub binding: Vec<(String, String)>,
    pub cause: String,
    /// The input tokens that are known to be needed.
    pub takes: Vec<Take>,
}

/// Counts tokens tried and conjuncts evaluated. A search stops once it is past the limit.
#[derive(Clone, Copy, Debug)]
pub struct Work {
    pub operations: u64,
    pub limit: u64,
}

impl Work {
    pub fn unlimited() -> Self {
        Self { operations: 0, limit: u64::MAX }
    }
}

/// Receives the bindings of one search as they are found, and can end it.
pub trait Sink {
    /// Tells whether the search should go on.
    fn accept(&mut self, outcome: Result<Effect, FiringError>) -> bool;

    /// Asked every few milliseconds of a search, whether or not it finds anything.
    fn may_go_on(&mut self) -> bool {
        true
    }
}

impl Sink for Vec<Result<Effect, FiringError>> {
    fn accept(&mut self, outcome: Result<Effect, FiringError>) -> bool {
        self.push(outcome);
        true
    }
}

/// A transition whose variables cannot all be given values.
#[derive(Clone, Debug, thiserror::Error)]
#[error("transition {transition}: {cause}")]
pub struct PlanError {
    transition: String,
    cause: String,
}

/// Finds the enabled bindings of one net's transitions.
pub struct Binder {
    plans: Vec<Plan>,
}

impl Binder {
    pub fn new(net: &Net) -> Result<Self, PlanError> {
        let plans = net.transitions.iter().map(|transition| {
            Plan::new(net, transition)
                .map_err(|cause| PlanError { transition: transition.name.clone(), cause })
        });
        Ok(Self { plans: plans.collect::<Result<_, _>>()? })
    }

    /// Gives `out` one entry for each binding that the colours of `marking` enable. Inhibitors,
    /// limits, priorities and stamps are left to the caller. `clock` is the value of `time ()`.
    pub fn effects(
        &self,
        net: &Net,
        transition: TransitionId,
        marking: &[Multiset],
        clock: Time,
        work: &mut Work,
        out: &mut dyn Sink,
    ) {
        let scene = Scene { net, transition, marking, clock, known: &[], seed: None };
        search::run(scene, &self.plans[transition.index()], work, out);
    }

    /// The effects of the enabled bindings that agree with `known`, where that has a value.
    pub fn effects_agreeing(
        &self,
        net: &Net,
        transition: TransitionId,
        marking: &[Multiset],
        clock: Time,
        known: &[Option<Value>],
    ) -> Vec<Result<Effect, FiringError>> {
        let mut found = Vec::new();
        let scene = Scene { net, transition, marking, clock, known, seed: None };
        search::run(scene, &self.plans[transition.index()], &mut Work::unlimited(), &mut found);
        found
    }

    /// The same as [`Self::effects`], but random draws are really drawn.
    pub fn sampled_effects(
        &self,
        net: &Net,
        transition: TransitionId,
        marking: &[Multiset],
        (clock, seed): (Time, u64),
        work: &mut Work,
        out: &mut dyn Sink,
    ) {
        let scene = Scene { net, transition, marking, clock, known: &[], seed: Some(seed) };
        search::run(scene, &self.plans[transition.index()], work, out);
    }

    /// The variables that take each colour of their set in turn, as no arc or equation binds them.
    pub fn free_variables(&self, transition: TransitionId) -> impl Iterator<Item = u32> {
        self.plans[transition.index()].steps.iter().filter_map(|step| match step {
            Step::Enumerate { variable, .. } => Some(*variable),
            _ => None,
        })
    }
}
