//! What a net's state space assumes about its random draws, output and references.

use super::{Net, Transition};
use crate::lang::{Delays, EvalError, Scope};

const MOST_NAMED: usize = 6;
const IS_A_CHOICE: &str = "that decides more than a delay is a choice";
const IN_A_DELAY: &str = "each random draw in a delay";

fn listed<'a>(names: impl Iterator<Item = &'a str>) -> Option<String> {
    let names: Vec<&str> = names.collect();
    let more = names
        .len()
        .checked_sub(MOST_NAMED + 1)
        .map_or(String::new(), |rest| format!(" and {} more", rest + 1));
    (!names.is_empty()).then(|| names[..names.len().min(MOST_NAMED)].join(", ") + &more)
}

fn named(transitions: &[Transition], test: impl Fn(&Transition) -> bool) -> Option<String> {
    listed(
        transitions
            .iter()
            .filter(|transition| test(transition))
            .map(|transition| transition.name.as_str()),
    )
}

/// The warnings. Fails if a reference carries state, which no marking would hold.
pub(super) fn of(transitions: &[Transition], scope: &Scope) -> Result<Vec<String>, String> {
    let writes = transitions
        .iter()
        .fold(scope.declared.writes, |writes, transition| writes | transition.traits.writes);
    if let Some(reader) =
        transitions.iter().find(|transition| transition.traits.reads & writes != 0)
    {
        let both = reader.traits.reads & writes;
        let writer = named(transitions, |transition| transition.traits.writes & both != 0)
            .unwrap_or_else(|| "a declaration".to_owned());
        return Err(format!(
            "the reference `{}` carries state, which no marking holds: transition {} reads it, and {writer} may assign it; keep its value in a place",
            scope.reference_names(both).join("`, `"),
            reader.name
        ));
    }
    let has_effects =
        |transition: &Transition| transition.traits.has_output || transition.traits.writes != 0;
    let skipping = named(transitions, has_effects)
        .or_else(|| scope.declared.has_output.then(|| "the declarations".to_owned()));
    let warnings = [
        skipping.map(|names| format!("output, and references that only serve it, are skipped in {names}: they cannot change a marking")),
        named(transitions, |transition| transition.luck.is_some()).map(|names| {
            format!("a random draw in {names} {IS_A_CHOICE}, with an arc for each outcome; a schedule picks its own luck, and so is a best case")
        }),
        scope.declared.draws.then(|| "a random draw in a declaration or an initial marking is fixed at its mean".to_owned()),
    ];
    Ok(warnings.into_iter().flatten().collect())
}

impl Net {
    /// The warnings, less those about the draws of firings, which a simulation really draws.
    pub fn warnings_for_simulation(&self) -> impl Iterator<Item = &String> {
        let is_about_draws =
            |warning: &str| warning.contains(IS_A_CHOICE) || warning.starts_with(IN_A_DELAY);
        self.warnings.iter().filter(move |warning| !is_about_draws(warning))
    }

    /// An unbounded draw's greatest value overflows whatever a delay computes from it.
    pub fn blame_draw(&self, error: EvalError) -> EvalError {
        match self.has_draws
            && self.delays == Delays::Most
            && error.to_string() == EvalError::overflow().to_string()
        {
            true => EvalError::new(
                "this random delay has no greatest value; use --delays mean or least",
            ),
            false => error,
        }
    }

    /// Chooses the value of the draws in delays, and says so in a warning.
    pub fn set_delays(&mut self, delays: Delays) {
        self.delays = delays;
        let may_delay = |transition: &Transition| transition.draws() && transition.has_delays();
        let value = ["mean", "least value", "greatest value"][delays as usize];
        self.warnings.extend(named(&self.transitions, may_delay).map(|names| {
            format!("{IN_A_DELAY} of {names} is taken at its {value}; --delays chooses among mean, least and most")
        }));
    }
}
