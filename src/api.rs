//! The library's public face. Everything here is a promise, so it is kept small.

#![warn(missing_docs)]

use std::path::{Path, PathBuf};
use std::sync::Arc;
use std::time::{Duration, Instant};

use crate::Result;
use crate::analyse::{QueryOptions, Stored, query};
use crate::explore::{Alone, Plan, explore};
use crate::formats::Source;
use crate::machine::{Machine, Wishes};
use crate::optimise::{Request, Verdict, optimise};
use crate::space::{self, Resources, Store};
use crate::watch::Watch;

/// A net that has been read and type-checked, from any format that the program reads.
#[derive(Clone)]
pub struct Model(Arc<space::Model>);

impl Model {
    /// Reads a model file, whose format is told from its content.
    pub fn from_file(path: impl AsRef<Path>) -> Result<Self> {
        Self::load(Source::read(path.as_ref()).map_err(crate::Error::new)?)
    }

    /// Reads a model from its text. Messages call it `name`.
    pub fn from_text(name: &str, text: &str) -> Result<Self> {
        Self::load(Source { name: name.to_owned(), bytes: text.into(), ..Source::default() })
    }

    /// The same model with another expression for one `val`, as with `--set`.
    pub fn with_value(&self, name: &str, expression: &str) -> Result<Self> {
        let mut source = self.0.source.clone();
        source.overrides.retain(|(known, _)| known != name);
        source.overrides.push((name.to_owned(), expression.to_owned()));
        Self::load(source)
    }

    fn load(source: Source) -> Result<Self> {
        Ok(Self(Arc::new(space::Model::load(source)?)))
    }
}

/// What each call on a [`StateSpace`] may use. Start from `Options::default()`.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct Options {
    /// The bytes that buffers are sized for. By default, half of the machine's or its cgroup's.
    pub memory: Option<usize>,
    /// By default, one for each core.
    pub threads: Option<usize>,
    /// Exploring and optimising stop after this long, and can be resumed. A query fails.
    pub time_limit: Option<Duration>,
    /// Exploring stops at about this many markings, and optimising after this many steps.
    pub max_states: Option<u64>,
}

/// The size of a stored state space.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Counts {
    /// The stored markings.
    pub states: u64,
    /// The pairs of an expanded marking and a binding that it enables.
    pub arcs: u64,
    /// The expanded markings that enable nothing.
    pub dead_markings: u64,
    /// Whether every reachable marking is stored and expanded.
    pub complete: bool,
}

/// The answer to a query.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Matches {
    /// The stored markings where the condition holds.
    pub count: u64,
    /// The first few of them.
    pub markings: Vec<Marking>,
    /// For a CTL formula: whether it holds in the initial marking, if the store can tell.
    pub holds: Option<bool>,
    /// Whether the answer covers the whole state space.
    pub complete: bool,
}

/// A stored marking.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Marking {
    /// Its number, which is stable once the store is complete. The initial marking is 0.
    pub node: u64,
    /// Each marked place's name, and its tokens as CPN ML.
    pub places: Vec<(String, String)>,
}

/// What is known of the quickest way to a goal. Times are in the model's units.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Solution {
    /// The best schedule's, if one was found.
    pub makespan: Option<f64>,
    /// No schedule is shorter.
    pub lower_bound: f64,
    /// Whether the schedule is proven to be the best.
    pub optimal: bool,
    /// Whether it is proven that there is no schedule.
    pub unreachable: bool,
    /// The firings, by their start.
    pub schedule: Vec<Firing>,
}

/// One firing of a schedule.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Firing {
    /// The transition's name.
    pub transition: String,
    /// Each variable's name, and its value as CPN ML.
    pub binding: Vec<(String, String)>,
    /// When its last input token is ready.
    pub start: f64,
    /// The start plus the transition's delay.
    pub end: f64,
}

/// A store on disk. Each call works from its last checkpoint, and holds no lock afterwards.
pub struct StateSpace {
    path: PathBuf,
    options: Options,
    machine: Machine,
}

impl StateSpace {
    /// Generates the compact state space of `model` in a folder that holds no store yet, until it is
    /// complete or a limit stops it.
    pub fn explore(model: &Model, folder: impl AsRef<Path>, options: &Options) -> Result<Self> {
        let space = Self::at(folder.as_ref(), options, model.0.resident_bytes())?;
        space.run(|resources, watch| {
            let mut store = Plan::default().create_store(
                &space.path,
                Arc::clone(&model.0),
                resources,
                1,
                |_| (),
            )?;
            explore(&mut store, &Alone, watch)
        })?;
        Ok(space)
    }

    /// Opens a store, which another process may be writing.
    pub fn open(folder: impl AsRef<Path>, options: &Options) -> Result<Self> {
        Self::at(folder.as_ref(), options, Store::peek(folder.as_ref())?.resident_bytes)
    }

    /// Explores on from the last checkpoint.
    pub fn resume(&self) -> Result<Counts> {
        self.run(|resources, watch| {
            explore(&mut Store::resume(&self.path, resources, 1)?, &Alone, watch)
        })?;
        self.counts()
    }

    /// The counts at the last checkpoint.
    pub fn counts(&self) -> Result<Counts> {
        let exploration = Store::peek(&self.path)?.exploration;
        let space::Counts { states, arcs, dead, .. } = exploration.counts();
        Ok(Counts { states, arcs, dead_markings: dead, complete: exploration.complete })
    }

    /// Counts the markings where a CPN ML condition or a CTL formula holds, and lists up to `limit`.
    pub fn query(&self, condition: &str, limit: usize) -> Result<Matches> {
        self.run(|resources, watch| {
            let stored = Stored::open(&self.path, resources, watch)?;
            let (model, answer) = (
                &stored.store.coder.model,
                query(&stored, condition, QueryOptions { limit, ..QueryOptions::default() })?,
            );
            if answer.extremes.is_some() {
                return Err(crate::Error::new(format!(
                    "`{condition}` is a number, not a condition"
                )));
            }
            let markings = answer.matches.iter().map(|found| Marking {
                node: found.node.0,
                places: model.show_marking(&found.marking),
            });
            Ok(Matches {
                count: answer.count.unwrap_or_default(),
                markings: markings.collect(),
                holds: answer.verdict.flatten(),
                complete: stored.is_complete(),
            })
        })
    }

    /// Searches for the least makespan that reaches `goal`, or the model's own goal. A search that a
    /// limit has stopped goes on from there at the next call.
    pub fn optimise(&self, goal: Option<&str>) -> Result<Solution> {
        self.run(|resources, watch| {
            let mut store = Store::resume(&self.path, resources, 1)?;
            let outcome = optimise(
                &mut store,
                &Request { goal: goal.map(str::to_owned), ..Request::default() },
                watch,
            )?;
            let (net, answer) = (&store.coder.model.net, outcome.answer);
            let units =
                |time: crate::net::Time| time.0 as f64 / 10f64.powi(net.time_decimals as i32);
            let firings =
                outcome.schedule.unwrap_or_default().events.into_iter().map(|event| Firing {
                    transition: net.transitions[event.transition.index()].name.clone(),
                    binding: net.show_binding(event.transition, &event.binding),
                    start: units(event.start),
                    end: units(event.end),
                });
            Ok(Solution {
                makespan: answer.makespan().map(units),
                lower_bound: units(crate::net::Time(answer.lower_bound)),
                optimal: answer.verdict == Verdict::Optimal,
                unreachable: matches!(
                    answer.verdict,
                    Verdict::Unreachable | Verdict::DeadlinesUnmet
                ),
                schedule: firings.collect(),
            })
        })
    }

    fn at(path: &Path, options: &Options, model_bytes: u64) -> Result<Self> {
        let wishes = Wishes { memory: options.memory, threads: options.threads, neighbours: None };
        Ok(Self {
            path: path.to_owned(),
            options: options.clone(),
            machine: Machine::new(wishes, model_bytes)?,
        })
    }

    fn run<T: Send>(&self, work: impl FnOnce(&Resources, &Watch) -> Result<T> + Send) -> Result<T> {
        let mut watch = Watch::default();
        watch.deadline =
            self.options.time_limit.and_then(|limit| Instant::now().checked_add(limit));
        watch.max_states = self.options.max_states;
        self.machine.run(|resources| work(resources, &watch))
    }
}
