//! Conditional difference constraints: if the condition holds, `to >= from + gap`.
//!
//! Bounds are pushed along them as in Bellman-Ford, and a constraint that the bounds rule out
//! makes its condition false. Reasons are worked out only when a conflict asks for them.

use super::trail::{Conflict, Literal, Reason, SignedVar, Trail};

/// A propagation this long is checked for a positive cycle, and again whenever it has doubled.
const FIRST_CYCLE_CHECK: usize = 256;

#[derive(Clone, Copy)]
pub struct Difference {
    pub from: SignedVar,
    pub to: SignedVar,
    pub gap: i32,
    /// Of a Boolean.
    pub condition: Literal,
}

#[derive(Clone, Default)]
pub struct Differences {
    /// Each constraint, then its mirror image for the upper bounds.
    all: Vec<Difference>,
    /// By signed variable: those that leave it, and those that it is the condition of.
    leaving: Vec<Vec<(Difference, u32)>>,
    enabling: Vec<Vec<u32>>,
    /// The constraints that have been applied once, and the events that have been passed on.
    started: usize,
    head: usize,
}

impl Differences {
    pub fn make_room(&mut self, signed_vars: usize) {
        self.leaving.resize(signed_vars, Vec::new());
        self.enabling.resize(signed_vars, Vec::new());
    }

    /// At level 0.
    pub fn add(&mut self, difference: Difference) {
        let mirrored = Difference {
            from: difference.to.negated(),
            to: difference.from.negated(),
            ..difference
        };
        for difference in [difference, mirrored] {
            let id = self.all.len() as u32;
            self.all.push(difference);
            self.leaving[difference.from.index()].push((difference, id));
            self.enabling[difference.condition.var.index()].push(id);
        }
    }

    /// At level 0: stops looking at those whose condition is false for good.
    pub fn drop_disabled(&mut self, trail: &Trail) {
        for leaving in &mut self.leaving {
            leaving.retain(|(difference, _)| !trail.holds(!difference.condition));
        }
    }

    pub fn rewind(&mut self, events: usize) {
        self.head = self.head.min(events);
    }

    pub fn is_idle(&self, trail: &Trail) -> bool {
        self.head == trail.events.len()
    }

    #[inline]
    pub fn propagate(&mut self, trail: &mut Trail) -> Result<(), Conflict> {
        while let Some(&difference) = self.all.get(self.started) {
            self.started += 1;
            apply(difference, self.started as u32 - 1, trail)?;
        }
        let first = self.head;
        let mut next_check = first + FIRST_CYCLE_CHECK;
        while let Some(&event) = trail.events.get(self.head) {
            self.head += 1;
            if trail.bound(event.var) != event.new {
                continue;
            }
            if self.head > next_check && matches!(event.reason, Reason::Difference(_)) {
                next_check = 2 * self.head - first;
                self.check_for_cycle(trail, self.head - 1, first)?;
            }
            for &(difference, id) in &self.leaving[event.var.index()] {
                apply(difference, id, trail)?;
            }
            for &id in &self.enabling[event.var.index()] {
                apply(self.all[id as usize], id, trail)?;
            }
        }
        Ok(())
    }

    /// Round a cycle of positive length, bounds would creep up to their limits one lap at a time.
    /// If a bound rose because of its own earlier rise, the constraints in between are such a cycle.
    #[cold]
    fn check_for_cycle(
        &self,
        trail: &mut Trail,
        mut moment: usize,
        first: usize,
    ) -> Result<(), Conflict> {
        let var = trail.events[moment].var;
        let (mut conditions, mut length) = (Vec::new(), 0i64);
        while let (true, Reason::Difference(id)) = (moment >= first, trail.events[moment].reason) {
            let difference = self.all[id as usize];
            conditions.push(difference.condition);
            length += i64::from(difference.gap);
            if difference.from == var && length > 0 {
                return Err(trail.fail(conditions));
            }
            let source = difference.from.at_least(trail.events[moment].new - difference.gap);
            let Some(earlier) = trail.cause(source) else { break };
            moment = earlier;
        }
        Ok(())
    }

    #[inline]
    pub fn why_raised(&self, id: u32, needed: i32) -> [Literal; 2] {
        let difference = self.all[id as usize];
        [difference.condition, difference.from.at_least(needed - difference.gap)]
    }

    #[inline]
    pub fn why_broken(&self, id: u32, trail: &Trail, moment: usize) -> [Literal; 2] {
        let difference = self.all[id as usize];
        too_close(difference, -trail.bound_before(difference.to.negated(), moment))
    }
}

/// The weakest bounds that break `difference`, where its target is at most `latest`.
#[inline]
fn too_close(difference: Difference, latest: i32) -> [Literal; 2] {
    [difference.to.at_most(latest), difference.from.at_least(latest + 1 - difference.gap)]
}

#[inline(always)]
fn apply(difference: Difference, id: u32, trail: &mut Trail) -> Result<(), Conflict> {
    let reached = difference.to.at_least(trail.bound(difference.from) + difference.gap);
    if trail.holds(reached) || trail.holds(!difference.condition) {
        return Ok(());
    }
    match (trail.holds(difference.condition), trail.holds(!reached)) {
        (true, false) => trail.set(reached, Reason::Difference(id)),
        (false, true) => trail.set(!difference.condition, Reason::BrokenDifference(id)),
        (false, false) => {}
        (true, true) => {
            let [target, source] = too_close(difference, -trail.bound(difference.to.negated()));
            return Err(trail.fail([difference.condition, target, source]));
        }
    }
    Ok(())
}
