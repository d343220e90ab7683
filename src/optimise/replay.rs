//! Fires a sequence through the net itself. No search's word is taken for a schedule.

use super::{Event, Schedule};
use crate::firing::{Effect, TimedMarking, Timing};
use crate::lang::{Multiset, Value};
use crate::net::{Time, TransitionId};
use crate::space::{Bindings, Coder, Halt, Model, next_events};
use crate::{Error, Result};

/// A firing of a sequence.
#[derive(Clone, Debug)]
pub struct Planned {
    pub effect: Effect,
    /// Where input arcs have delays, starting later lets a firing take a later token, and can pay.
    /// In any other net this is ignored.
    pub not_before: Time,
}

impl From<Effect> for Planned {
    fn from(effect: Effect) -> Self {
        Self { effect, not_before: Time(0) }
    }
}

/// A firing sequence's earliest starts, and the marking that it ends in.
pub struct Replay {
    pub starts: Vec<Time>,
    pub marking: TimedMarking,
}

/// A net with its space's rule for time.
#[derive(Clone)]
pub struct Player {
    pub bindings: Bindings,
    timing: Timing,
    /// Whether no firing may start before the one before it.
    keeps_order: bool,
}

impl Replay {
    /// Fires `effects` in this order, each as early as it can. `None` if one is not enabled.
    pub fn of(coder: &Coder, effects: &[&Effect]) -> Result<Option<Self>> {
        let path: Vec<Planned> = effects.iter().map(|&effect| effect.clone().into()).collect();
        Player::new(coder.bindings.clone(), coder.layout.clock.is_some()).play(&path)
    }

    pub fn schedule(&self, path: &[Planned]) -> Schedule {
        let event = |(Planned { effect, .. }, &start): (&Planned, &Time)| Event {
            transition: effect.transition,
            binding: effect.binding.clone(),
            start,
            end: Time(start.0 + effect.duration.0),
        };
        Schedule { events: path.iter().zip(&self.starts).map(event).collect() }
    }
}

impl Player {
    pub fn new(bindings: Bindings, is_clocked: bool) -> Self {
        let net = &bindings.model.net;
        let timing = match (is_clocked, net.takes_early()) {
            (true, _) => Timing::Clocked,
            (false, true) => Timing::WaitingInOrder,
            (false, false) => Timing::Waiting,
        };
        let keeps_order = net.tests_for_absence() || net.takes_early();
        Self { bindings, timing, keeps_order }
    }

    pub fn model(&self) -> &Model {
        &self.bindings.model
    }

    pub fn is_clocked(&self) -> bool {
        self.timing == Timing::Clocked
    }

    /// Fires `path` in its order, each firing as early as it can. `None` if one is not enabled.
    pub fn play(&self, path: &[Planned]) -> Result<Option<Replay>> {
        let model = self.model();
        let reads_clock = model.net.reads_clock().is_some();
        let mut marking = TimedMarking::initial(&model.net);
        let mut starts = Vec::with_capacity(path.len());
        for Planned { effect, not_before } in path {
            let ready = marking
                .ready_at(effect)
                .filter(|_| is_unblocked(model, effect.transition, &marking));
            let Some(ready) = ready else { return Ok(None) };
            let ready = match self.timing {
                Timing::Clocked => {
                    next_events(&self.bindings, &marking, reads_clock).map_err(Halt::into_error)?.0
                }
                Timing::WaitingInOrder => ready.max(marking.clock).max(*not_before),
                Timing::Waiting if self.keeps_order => ready.max(marking.clock),
                Timing::Waiting => ready,
            };
            let start = match self.timing {
                Timing::Clocked => ready,
                _ => {
                    let terms =
                        model.net.terms(effect.transition, &effect.binding).map_err(Error::new)?;
                    Time(terms.first_gap(ready.0, effect.duration.0))
                }
            };
            let fired = start
                .plus(effect.duration)
                .and_then(|_| marking.fire(&model.net, self.timing, effect, start));
            fired.map_err(|error| model.firing_failed(effect, &error, &marking.colours()))?;
            starts.push(start);
        }
        Ok(Some(Replay { starts, marking }))
    }

    /// The same, but reorders `path` until its starts rise.
    pub fn play_sorted(&self, path: &mut Vec<Planned>) -> Result<Option<Replay>> {
        // Sorting can hand a firing earlier tokens, and never later ones, so this ends.
        loop {
            let replay = self.play(path)?;
            let Some(Replay { starts, .. }) =
                replay.as_ref().filter(|replay| !replay.starts.is_sorted())
            else {
                return Ok(replay);
            };
            let mut timed: Vec<_> = starts.iter().zip(path.drain(..)).collect();
            timed.sort_by_key(|&(start, _)| start);
            path.extend(timed.into_iter().map(|(_, planned)| planned));
        }
    }

    /// The firings that `schedule` stands for in this net, where only the variables that `matters`
    /// accepts need have the same values. `None` if one is not enabled.
    pub fn path_of(
        &self,
        schedule: &Schedule,
        matters: impl Fn(TransitionId, usize) -> bool,
    ) -> Result<Option<Vec<Planned>>> {
        let Model { net, binder, .. } = self.model();
        let mut marking = TimedMarking::initial(net);
        let mut colours: Vec<Multiset> = marking.colours();
        let mut path = Vec::with_capacity(schedule.events.len());
        for Event { transition, binding, start, .. } in &schedule.events {
            let known = binding.iter().enumerate();
            let known: Vec<Option<Value>> = known
                .map(|(slot, value)| matters(*transition, slot).then(|| value.clone()))
                .collect();
            let found = binder.effects_agreeing(net, *transition, &colours, *start, &known);
            let found: Vec<Effect> = found
                .into_iter()
                .collect::<std::result::Result<_, _>>()
                .map_err(|error| self.model().run_time_error(&error, &colours))?;
            let Some(effect) = found.into_iter().min_by_key(|effect| marking.ready_at(effect))
            else {
                return Ok(None);
            };
            let start = marking.ready_at(&effect).map_or(*start, |ready| ready.max(*start));
            let fired = marking.fire(net, self.timing, &effect, start);
            fired.map_err(|error| self.model().firing_failed(&effect, &error, &colours))?;
            for place in effect.places(net) {
                if !net.transitions[transition.index()].returns_what_it_takes(place) {
                    colours[place.index()] = marking.colours_of(place);
                }
            }
            path.push(Planned { effect, not_before: start });
        }
        Ok(Some(path))
    }
}

fn is_unblocked(model: &Model, transition: TransitionId, marking: &TimedMarking) -> bool {
    let transition = &model.net.transitions[transition.index()];
    let inhibitors = transition.inhibitors.iter().map(|&place| (place, 1));
    inhibitors.chain(transition.limits.iter().copied()).all(|(place, limit)| {
        marking.places[place.index()].iter().map(|token| token.count).fold(0, u64::saturating_add)
            < limit
    })
}
