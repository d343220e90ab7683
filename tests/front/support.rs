//! Loading helpers, and a naive explorer that shares nothing with the stored state space.

use std::collections::HashSet;
use std::path::{Path, PathBuf};

use ctss::internals::firing::{Binder, Effect, FiringError, Work};
use ctss::internals::formats::{Source, load};
use ctss::internals::lang::{Multiset, Snapshot, Value};
use ctss::internals::net::{Net, Time, TransitionId};
use rustc_hash::FxBuildHasher;

pub type Marking = Vec<Multiset>;

pub fn source(name: &str, text: &str) -> Source {
    Source { name: name.into(), bytes: text.into(), ..Source::default() }
}

pub fn loaded(source: &Source) -> Net {
    load(source).unwrap_or_else(|error| panic!("{error}"))
}

/// Checks that a model is refused with all of `words`, and gives the message.
#[track_caller]
pub fn refused(source: &Source, words: &[&str]) -> String {
    let Err(error) = load(source) else { panic!("this loads, but should say {words:?}") };
    let message = error.to_string();
    assert!(words.iter().all(|word| message.contains(word)), "{words:?} is not in: {message}");
    message
}

/// Each place's name and initial colours.
pub fn shown(net: &Net) -> Vec<String> {
    let places = net.places.iter().zip(initial(net));
    places.map(|(p, tokens)| format!("{}: {}", p.name, p.set.ty.show_multiset(&tokens))).collect()
}

/// The value of a query in a marking.
pub fn answer(net: &Net, query: &str, marking: &Marking) -> Result<String, String> {
    let query = net.compile_query(query).map_err(|error| error.to_string())?;
    let value = query.expr.evaluate(&Snapshot { marking, dead: false, enabled: &|_| false });
    value.map(|value| query.ty.show(&value)).map_err(|error| error.to_string())
}

pub fn dataset(name: &str) -> Source {
    let path: PathBuf = [env!("CARGO_MANIFEST_DIR"), "datasets", name].iter().collect();
    file(&path)
}

/// An input that the first release got wrong.
pub fn fault(name: &str) -> Source {
    file(&[env!("CARGO_MANIFEST_DIR"), "tests/front/faults", name].iter().collect::<PathBuf>())
}

pub fn file(path: &Path) -> Source {
    Source::read(path).unwrap_or_else(|error| panic!("{error}"))
}

/// A shop's job, operations done, machine and duration, for each way to do an operation.
pub fn tasks(net: &Net) -> Vec<Vec<i64>> {
    let place = &net.places[net.place_named("Tasks").expect("a shop has tasks").index()];
    let fields = |colour: &Value| match colour {
        Value::Tuple(fields) => {
            let in_ticks = |field: &Value| {
                field.as_int().or_else(|_| net.ticks(field).map(|time| time.0 as i64))
            };
            fields.iter().flat_map(in_ticks).collect()
        }
        _ => panic!("a task is a tuple"),
    };
    place.initial.iter().map(|token| fields(&token.colour)).collect()
}

pub fn initial(net: &Net) -> Marking {
    let colours = |place: &ctss::internals::net::Place| {
        Multiset::from_entries(place.initial.iter().map(|t| (t.colour.clone(), t.count)).collect())
    };
    net.places.iter().map(colours).collect()
}

pub fn outcomes(
    net: &Net,
    binder: &Binder,
    transition: usize,
    marking: &Marking,
) -> Vec<Result<Effect, FiringError>> {
    let (id, mut found) = (TransitionId(transition as u32), Vec::new());
    binder.effects(net, id, marking, Time(0), &mut Work::unlimited(), &mut found);
    found
}

/// The firings that the initial marking enables.
pub fn first_effects(net: &Net) -> Vec<Effect> {
    enabled(net, &binder(net), &initial(net))
}

pub fn binder(net: &Net) -> Binder {
    Binder::new(net).unwrap_or_else(|error| panic!("{}: {error}", net.name))
}

fn enabled(net: &Net, binder: &Binder, marking: &Marking) -> Vec<Effect> {
    let mut effects = Vec::new();
    for (index, transition) in net.transitions.iter().enumerate() {
        if transition.inhibitors.iter().all(|place| marking[place.index()].is_empty())
            && transition.limits.iter().all(|(place, limit)| marking[place.index()].size() < *limit)
        {
            let found = outcomes(net, binder, index, marking).into_iter();
            effects
                .extend(found.map(|outcome| outcome.unwrap_or_else(|error| panic!("{error:?}"))));
        }
    }
    let priority = |effect: &Effect| net.transitions[effect.transition.index()].priority;
    let first = effects.iter().map(priority).min();
    effects.retain(|effect| Some(priority(effect)) == first);
    effects
}

fn fire(net: &Net, marking: &Marking, effect: &Effect) -> Marking {
    let mut next = marking.clone();
    for take in &effect.takes {
        let mut entries = next[take.place.index()].entries().to_vec();
        let held = entries.iter_mut().find(|(colour, _)| *colour == take.colour);
        held.expect("a taken token is there").1 -= take.count;
        next[take.place.index()] = Multiset::from_entries(entries);
    }
    for place in &net.transitions[effect.transition.index()].resets {
        next[place.index()] = Multiset::default();
    }
    for give in &effect.gives {
        let mut entries = next[give.place.index()].entries().to_vec();
        entries.push((give.colour.clone(), give.count));
        next[give.place.index()] = Multiset::from_entries(entries);
    }
    next
}

/// The numbers of markings, arcs and dead markings, with time ignored.
pub fn explore(net: &Net) -> (u64, u64, u64) {
    let (markings, arcs, dead) = search(net);
    (markings.len() as u64, arcs, dead)
}

/// The number of reachable markings that meet the net's goal.
pub fn goal_markings(net: &Net) -> usize {
    let goal = net.goal.as_deref().expect("the net has a goal");
    search(net)
        .0
        .iter()
        .filter(|marking| answer(net, goal, marking).as_deref() == Ok("true"))
        .count()
}

#[allow(clippy::mutable_key_type, reason = "only functions hold a cache, and no colour is one")]
fn search(net: &Net) -> (HashSet<Marking, FxBuildHasher>, u64, u64) {
    let binder = binder(net);
    let mut pending = vec![initial(net)];
    let mut seen: HashSet<Marking, FxBuildHasher> = pending.iter().cloned().collect();
    let (mut arcs, mut dead) = (0, 0);
    while let Some(marking) = pending.pop() {
        let effects = enabled(net, &binder, &marking);
        arcs += effects.len() as u64;
        dead += u64::from(effects.is_empty());
        for effect in &effects {
            let next = fire(net, &marking, effect);
            if !seen.contains(&next) {
                seen.insert(next.clone());
                pending.push(next);
            }
        }
        assert!(seen.len() < 300_000, "{} has too many markings for this explorer", net.name);
    }
    (seen, arcs, dead)
}
