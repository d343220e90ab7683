//! Output and references, which a marking cannot hold.
//!
//! Output is never performed, and a reference keeps its first value. That changes no marking as long
//! as no reference is both assigned and read for anything but output or another assignment. So
//! statements that are there for such effects are left out, and [`Traits`] says what the rest reads.

use super::{Checked, Checker};
use crate::lang::library::is_output;
use crate::lang::scope::{Entry, References};
use crate::lang::syntax::{Term, TermKind};
use crate::lang::{Context, Expr, Scope, Traits, Type, Value};

impl Scope {
    /// What a term does that a marking cannot hold. `None` if it is pure.
    pub fn effects_of(&self, term: &Term) -> Option<Traits> {
        let mut context = Context { variables: Some(Vec::new()), ..Context::default() };
        let (traits, is_sound) = Checker::new(self, &mut context).aside(term);
        (traits.has_effects() || !is_sound).then(|| left_out(traits, is_sound))
    }
}

/// What remains of a term that is not evaluated. One that cannot be checked may assign anything.
fn left_out(traits: Traits, is_sound: bool) -> Traits {
    let writes = if is_sound { traits.writes } else { References::MAX };
    Traits { writes, has_output: traits.has_output || !is_sound, ..Traits::default() }
}

impl Checker<'_, '_> {
    /// Checks a term and leaves no trace of it. Gives its traits, and whether it could be evaluated.
    fn aside(&mut self, term: &Term) -> (Traits, bool) {
        let outer = (std::mem::take(&mut self.context.traits), self.context.variables.clone());
        let lengths =
            [self.locals.len(), self.selections.len(), self.unusable.len(), self.remarks.len()];
        let (level, owner) = (self.unifier.level, self.owner.clone());
        let is_sound = self.infer(term).is_ok() && self.unusable.len() == lengths[2];
        self.locals.truncate(lengths[0]);
        self.selections.truncate(lengths[1]);
        self.unusable.truncate(lengths[2]);
        self.remarks.truncate(lengths[3]);
        (self.unifier.level, self.owner) = (level, owner);
        self.context.variables = outer.1;
        (std::mem::replace(&mut self.context.traits, outer.0), is_sound)
    }

    fn leave_out(&mut self, term: &Term) {
        let (traits, _) = self.aside(term);
        self.context.traits.include(left_out(traits, true));
    }

    /// A term whose value is dropped. It is checked, and then left out if it has effects.
    pub(super) fn statement(&mut self, term: &Term) -> Checked<(Expr, Type)> {
        let outer = (std::mem::take(&mut self.context.traits), self.context.variables.clone());
        let (selections, checked) = (self.selections.len(), self.infer(term));
        let own = std::mem::replace(&mut self.context.traits, outer.0);
        if !own.has_effects() {
            self.context.traits.include(own);
            return checked;
        }
        self.selections.truncate(selections);
        self.context.variables = outer.1;
        self.context.traits.include(left_out(own, true));
        checked.map(|(_, ty)| (Expr::Const(Value::Unit), ty))
    }

    /// A call that writes output or assigns a reference, as the unit value.
    pub(super) fn effect(&mut self, function: &Term, argument: &Term) -> Option<(Expr, Type)> {
        let TermKind::Name(name) = &function.kind else { return None };
        if self.is_local(name) || self.scope.values.contains_key(name) {
            return None;
        }
        let (target, value) = match (name.as_str(), &argument.kind) {
            (":=", TermKind::Record(pair)) if pair.len() == 2 => (&pair[0].1, Some(&pair[1].1)),
            ("inc" | "dec", _) => (argument, None),
            (name, _) if is_output(name) => {
                self.leave_out(argument);
                self.context.traits.has_output = true;
                return Some((Expr::Const(Value::Unit), Type::unit()));
            }
            _ => return None,
        };
        let (TermKind::Name(target), Some(Entry::Value(_, _, traits))) =
            (&target.kind, self.global_entry(target))
        else {
            return None;
        };
        let written = Some(self.scope.reference_named(target)? & traits.reads)
            .filter(|&written| written != 0)?;
        self.context.traits.writes |= written;
        value.into_iter().for_each(|value| self.leave_out(value));
        Some((Expr::Const(Value::Unit), Type::unit()))
    }
}
