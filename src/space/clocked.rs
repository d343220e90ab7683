//! Successors in the timed space, where one global clock advances only when nothing is enabled.

use super::bindings::{Bindings, Unfinished};
use super::coder::{Coder, Halt};
use crate::firing::{Effect, TimedMarking, Timing};
use crate::lang::Multiset;
use crate::net::Time;

/// The bindings that can occur next, and when.
pub fn next_events(
    bindings: &Bindings,
    state: &TimedMarking,
    reads_clock: bool,
) -> Result<(Time, Vec<Effect>), Halt> {
    let colours = state.colours();
    let mut moments = vec![state.clock];
    if reads_clock {
        // A guard that reads the clock can change its mind at each moment that a token gets ready.
        moments.extend(
            state.places.iter().flatten().map(|token| token.stamp).filter(|&t| t > state.clock),
        );
        moments.sort_unstable();
        moments.dedup();
    }
    for moment in moments {
        let earliest = earliest(bindings, state, &colours, moment);
        let (start, effects) = earliest
            .map_err(|unfinished| unfinished.in_marking(&bindings.model, || Ok(colours.clone())))?;
        if !effects.is_empty() && (start == moment || !reads_clock) {
            return Ok((start, effects));
        }
    }
    Ok((state.clock, Vec::new()))
}

/// Of the bindings that the colours enable at `moment`, those that are ready first and, among
/// them, have the highest priority.
fn earliest(
    bindings: &Bindings,
    state: &TimedMarking,
    colours: &[Multiset],
    moment: Time,
) -> Result<(Time, Vec<Effect>), Unfinished> {
    let model = &bindings.model;
    let (mut best, mut effects) = (None, Vec::new());
    let mut bytes_left = bindings.most_bytes;
    for id in model.transitions().filter(|&id| model.is_unblocked(id, colours)) {
        let priority = model.net.transitions[id.index()].priority;
        for effect in bindings.effects(id, colours, moment, &mut bytes_left)? {
            let Some(ready) = state.ready_at(&effect) else { continue };
            let rank = (ready.max(moment), priority);
            if best.is_none_or(|best| rank < best) {
                best = Some(rank);
                effects.clear();
            }
            if best == Some(rank) {
                effects.push(effect);
            }
        }
    }
    Ok((best.map_or(moment, |(start, _)| start), effects))
}

/// Changes `chain`, whose decoded form is `state`, as `effect` does when it occurs at `start`.
pub(super) fn apply(
    coder: &Coder,
    state: &TimedMarking,
    effect: &Effect,
    start: Time,
    add: bool,
    chain: &mut [u64],
) -> Result<(), Halt> {
    let Coder { model, layout, .. } = coder;
    for place in effect.places(&model.net).into_iter().filter(|&place| !layout.is_constant(place)) {
        let mut tokens = state.places[place.index()].clone();
        let fired = Timing::Clocked.fire_on(&model.net, effect, start, place, &mut tokens);
        fired.map_err(|error| model.firing_failed(effect, &error, &state.colours()))?;
        coder.set(chain, layout.rest(place), coder.rest_value(&tokens, add)?)?;
    }
    layout.clock.map_or(Ok(()), |clock| coder.set(chain, clock, start.0))
}
