//! Checks a propagator's reasons against its constraint's definition, over all assignments.

use super::Propagator;
use crate::optimise::learning::trail::{Literal, Reason, SignedVar, Trail};

/// Narrows the bounds at random, as a search would. Every solution of `is_satisfied` must agree with
/// each reason, and if `is_complete`, no other assignment may pass. Gives the number of reasons seen.
pub fn check(
    root: &Trail,
    propagator: &dyn Propagator,
    random: &mut fastrand::Rng,
    is_complete: bool,
    is_satisfied: impl Fn(&[i32]) -> bool,
) -> usize {
    let mut solutions = vec![Vec::new()];
    for var in (0..root.variables()).map(SignedVar::positive) {
        let values = root.bound(var)..=root.most(var.plus(0));
        solutions = solutions
            .iter()
            .flat_map(|first| values.clone().map(|value| [&first[..], &[value]].concat()))
            .collect();
    }
    solutions.retain(|values| is_satisfied(values));
    let is_excluded = |literals: &[Literal]| {
        !solutions.iter().any(|values| literals.iter().all(|literal| literal.holds_in(values)))
    };
    let (mut trail, mut propagator, mut reasons) = (root.clone(), propagator.boxed_clone(), 0);
    loop {
        let before = trail.events.len();
        let outcome = propagator.propagate(&mut trail);
        for event in &trail.events[before..] {
            let Reason::Stored(number) = event.reason else { continue };
            assert!(is_excluded(
                &[trail.stored_reason(number), &[!event.var.at_least(event.new)]].concat()
            ));
            reasons += 1;
        }
        if outcome.is_err() {
            assert!(
                trail.conflict.iter().all(|&literal| trail.holds(literal))
                    && is_excluded(&trail.conflict)
            );
            return reasons + 1;
        }
        if trail.events.len() > before {
            continue;
        }
        let vars = (0..root.variables()).map(SignedVar::positive);
        let open: Vec<_> = vars.filter(|&var| trail.bound(var) < trail.most(var.plus(0))).collect();
        let Some(&var) = random.choice(&open) else {
            assert!(!is_complete || is_satisfied(&trail.least_values()));
            return reasons;
        };
        let split = var.at_least(random.i32(trail.bound(var) + 1..=trail.most(var.plus(0))));
        trail.decide(if random.bool() { split } else { !split });
    }
}
