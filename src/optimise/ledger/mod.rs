//! What phase 2 keeps in the store: one answer for each question that was asked.
//!
//! The ledger is a mark and then JSON, so the names of these fields are part of the store's format.
//! A new field needs a default. `first_format` reads the ledgers of format version 1.

mod first_format;

use std::path::Path;
use std::sync::Arc;

use ctss_storage::{Budget, Commit, Folder, Log, SavedLog};
use serde::{Deserialize, Serialize};

use super::{Measure, Objective, Schedule};
use crate::net::Time;
use crate::space::{Manifest, Store};
use crate::{Error, Result};

const MOST_MILESTONES: usize = 500;
/// No bincode integer starts with this byte, and a ledger of version 1 starts with an integer.
const MARK: u8 = 0xff;

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
pub enum Method {
    /// Keeps every arrival that no other beats, and ends with a proof.
    #[default]
    Exact,
    /// Keeps one arrival for each marking.
    Single,
}

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
pub enum Verdict {
    /// The search has not ended.
    #[default]
    Open,
    Optimal,
    /// The search has ended, and its method proves nothing.
    Unproved,
    /// No schedule reaches the goal, or none within the question's cap.
    Unreachable,
    /// The goal can be reached, but not with every deadline met.
    DeadlinesUnmet,
}

#[derive(Clone, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
pub struct Question {
    pub goal: String,
    pub objective: Objective,
    /// For a point of a Pareto front: the other objective, and the value that it must stay below.
    pub cap: Option<(Objective, u64)>,
    pub method: Method,
    #[serde(default)]
    pub delays: crate::lang::Delays,
}

/// The best schedule and the lower bound after so many seconds of search.
#[derive(Clone, Copy, Debug, Serialize, Deserialize)]
pub struct Milestone {
    pub seconds: f64,
    pub value: Option<u64>,
    pub makespan: Option<Time>,
    pub lower_bound: u64,
}

#[derive(Clone, Debug, Default, Serialize, Deserialize)]
#[serde(default)]
pub struct Answer {
    pub question: Question,
    pub verdict: Verdict,
    /// The best schedule's. It and the bound count units of 10 to the minus `decimals`.
    pub value: Option<u64>,
    pub lower_bound: u64,
    pub decimals: u32,
    /// The best schedule's, by [`Measure`].
    pub measures: Option<[u64; 6]>,
    /// The makespan of the first path that was found.
    pub first_makespan: Option<Time>,
    /// The schedule's latest stamp, if that is after the makespan.
    pub later_stamp: Option<Time>,
    /// It is proved that no schedule meets the deadlines. What is open is whether any reaches the goal.
    pub deadlines_refuted: bool,
    /// How the net was read for the fast search, or what stood in the way.
    pub reading: Option<String>,
    pub warnings: Vec<String>,
    pub seconds: f64,
    pub history: Vec<Milestone>,
    pub(super) schedule: SavedLog,
}

impl Answer {
    pub fn measure(&self, measure: Measure) -> Option<u64> {
        self.measures.map(|measures| measures[measure as usize])
    }

    pub fn makespan(&self) -> Option<Time> {
        self.measure(Measure::Makespan).map(Time)
    }

    /// A value of the objective in the model's own units, exactly.
    pub fn show(&self, value: u64) -> String {
        Time(value).show(self.decimals)
    }

    pub(super) fn record_milestone(&mut self, seconds: f64) {
        if self.history.len() >= MOST_MILESTONES {
            self.history = self.history.iter().copied().step_by(2).collect();
        }
        let Self { value, lower_bound, .. } = *self;
        self.history.push(Milestone { seconds, value, makespan: self.makespan(), lower_bound });
    }

    pub fn schedule(&self, store: &Store) -> Result<Option<Schedule>> {
        if self.value.is_none() {
            return Ok(None);
        }
        let log = Log::load(&store.folder, &self.schedule)?;
        let schedule = Schedule::decode(log.read(0..log.len(), &mut Vec::new())?);
        let transitions = store.coder.model.net.transitions.len();
        let fits = |schedule: &Schedule| {
            schedule.events.iter().all(|event| event.transition.index() < transitions)
        };
        let undecodable = || store.folder.inconsistent("a schedule cannot be decoded");
        Ok(Some(schedule.filter(fits).ok_or_else(undecodable)?))
    }
}

/// The state of the latest answer's searches.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub(super) struct Unfinished {
    /// A ctss that does not know this number searches again from the answer so far.
    pub layout: u32,
    /// Each search's name, and its bytes.
    pub states: Vec<(String, SavedLog)>,
}

#[derive(Clone, Debug, Default, Serialize, Deserialize)]
#[serde(default)]
pub struct Ledger {
    /// The latest that was asked for comes last.
    pub answers: Vec<Answer>,
    /// Whether `solve` made the store, so that nobody waits for its space to be completed.
    pub is_from_solve: bool,
    /// The objectives of the Pareto front that the latest answer is a step towards.
    pub pareto: Option<[Objective; 2]>,
    pub(super) unfinished: Option<Unfinished>,
}

impl Ledger {
    pub fn of(store: &Store) -> Result<Self> {
        Self::current(&store.manifest).unwrap_or_else(|| first_format::read(store))
    }

    /// The same without loading the model, unless the ledger is of version 1 and needs it.
    pub fn peek(path: &Path, manifest: &Manifest) -> Result<Self> {
        let budget = Budget::of_buffers(64 << 20, 1);
        Self::current(manifest)
            .unwrap_or_else(|| Store::read(path, budget, |store| Self::of(&store)))
    }

    fn current(manifest: &Manifest) -> Option<Result<Self>> {
        match manifest.search.state.split_first() {
            None => Some(Ok(Self::default())),
            Some((&MARK, json)) => Some(serde_json::from_slice(json).map_err(|_| undecodable())),
            Some(_) => None,
        }
    }

    pub(super) fn encode(&self) -> Vec<u8> {
        let mut bytes = vec![MARK];
        serde_json::to_writer(&mut bytes, self).expect("plain data is written to memory");
        bytes
    }

    /// The best answer for the latest question that has this goal and objective, where given.
    pub fn best(&self, goal: Option<&str>, objective: Option<Objective>) -> Option<&Answer> {
        let squeezed = |text: &str| text.split_whitespace().collect::<String>();
        let is_meant = |question: &&Question| {
            question.cap.is_none()
                && goal.is_none_or(|goal| squeezed(goal) == squeezed(&question.goal))
                && objective.is_none_or(|objective| objective == question.objective)
        };
        let meant = self.answers.iter().map(|answer| &answer.question).rfind(is_meant)?;
        let is_alike = |answer: &&Answer| {
            Question { method: meant.method, ..answer.question.clone() } == *meant
        };
        let rank = |answer: &&Answer| {
            let verdict = answer.verdict;
            (
                answer.value.is_none(),
                answer.value,
                verdict != Verdict::Optimal,
                verdict == Verdict::Open,
            )
        };
        self.answers.iter().filter(is_alike).min_by_key(rank)
    }

    /// The best answer for each goal and objective, the latest last.
    pub fn all_best(&self) -> Vec<&Answer> {
        let is_best = |answer: &&Answer| {
            let Question { goal, objective, .. } = &answer.question;
            self.best(Some(goal), Some(*objective)).is_some_and(|best| std::ptr::eq(best, *answer))
        };
        self.answers.iter().filter(is_best).collect()
    }

    /// Makes the answer to this question the latest.
    pub(super) fn turn_to(&mut self, question: &Question) {
        let found = self.answers.iter().position(|answer| answer.question == *question);
        if found.is_none_or(|found| found + 1 < self.answers.len()) {
            self.unfinished = None;
        }
        let fresh = || Answer { question: question.clone(), ..Answer::default() };
        let answer = found.map_or_else(fresh, |found| self.answers.remove(found));
        self.answers.push(answer);
    }

    /// Makes `latest` the latest answer, with `improved` for its schedule, and adds every answer's
    /// schedule to `commit`.
    pub(super) fn save(
        &mut self,
        folder: &Arc<Folder>,
        commit: &mut Commit,
        mut latest: Answer,
        improved: Option<&Schedule>,
    ) -> Result<()> {
        let before = self.answers.pop().unwrap_or_default();
        for answer in &mut self.answers {
            answer.schedule = Log::load(folder, &answer.schedule)?.save(commit)?;
        }
        latest.schedule = match improved {
            Some(schedule) => save_bytes(folder, commit, &schedule.encode())?,
            None => Log::load(folder, &before.schedule)?.save(commit)?,
        };
        self.answers.push(latest);
        Ok(())
    }
}

fn undecodable() -> Error {
    Error::new("the store's answers cannot be decoded")
}

pub(super) fn save_bytes(
    folder: &Arc<Folder>,
    commit: &mut Commit,
    bytes: &[u8],
) -> Result<SavedLog> {
    let mut log = Log::new(folder);
    log.append(bytes)?;
    Ok(log.save(commit)?)
}
