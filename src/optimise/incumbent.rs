//! The best schedule and the best bound so far, which the searches share between their threads.

use std::sync::atomic::{AtomicBool, AtomicU64, Ordering};
use std::sync::{Mutex, MutexGuard, PoisonError};
use std::time::Instant;

use super::problem::{Accepted, Problem};
use super::{Answer, Measure, Method, Planned, Schedule, Verdict};
use crate::Result;
use crate::net::{Statement, Time};
use crate::watch::Watch;

pub struct Incumbent<'a> {
    problem: &'a Problem,
    watch: &'a Watch,
    started: Instant,
    seconds_before: f64,
    state: Mutex<State>,
    /// Copies of what is in the state, for the searches' inner loops.
    to_beat: AtomicU64,
    lower_bound: AtomicU64,
    is_settled: AtomicBool,
}

struct State {
    answer: Answer,
    /// The best schedule, while the store does not have it yet.
    unsaved: Option<Schedule>,
}

impl<'a> Incumbent<'a> {
    pub fn new(problem: &'a Problem, answer: Answer, watch: &'a Watch) -> Self {
        Self {
            problem,
            watch,
            started: Instant::now(),
            seconds_before: answer.seconds,
            to_beat: answer.value.unwrap_or(u64::MAX).into(),
            lower_bound: answer.lower_bound.into(),
            is_settled: (answer.verdict != Verdict::Open).into(),
            state: Mutex::new(State { answer, unsaved: None }),
        }
    }

    fn state(&self) -> MutexGuard<'_, State> {
        self.state.lock().unwrap_or_else(PoisonError::into_inner)
    }

    fn seconds(&self) -> f64 {
        self.seconds_before + self.started.elapsed().as_secs_f64()
    }

    /// The best schedule's value; `u64::MAX` without one.
    pub fn to_beat(&self) -> u64 {
        self.to_beat.load(Ordering::Relaxed)
    }

    pub fn lower_bound(&self) -> u64 {
        self.lower_bound.load(Ordering::Relaxed)
    }

    /// Whether the problem needs no more search.
    pub fn is_settled(&self) -> bool {
        self.is_settled.load(Ordering::Relaxed)
    }

    pub fn has_unsaved(&self) -> bool {
        self.state().unsaved.is_some()
    }

    /// The answer so far, and its schedule if that is new since the last call.
    pub fn snapshot(&self) -> (Answer, Option<Schedule>) {
        let mut state = self.state();
        (Answer { seconds: self.seconds(), ..state.answer.clone() }, state.unsaved.take())
    }

    pub fn set_reading(&self, reading: String) {
        self.watch.note(&reading);
        self.state().answer.reading = Some(reading);
    }

    /// Takes a firing sequence of the user's net. Gives its value, if it is a schedule at all.
    pub fn offer(&self, path: Vec<Planned>) -> Result<Option<u64>> {
        let Some(accepted) = self.problem.judge(path)? else { return Ok(None) };
        let value = accepted.value;
        let mut state = self.state();
        if state.answer.deadlines_refuted {
            self.settle(&mut state.answer, Verdict::DeadlinesUnmet);
        } else if value < self.to_beat() {
            self.improve(&mut state, accepted);
        }
        Ok(Some(value))
    }

    fn improve(&self, state: &mut State, Accepted { schedule, value, measures, last }: Accepted) {
        let answer = &mut state.answer;
        let found = format!("{} {}", answer.question.objective, answer.show(value));
        self.watch.note(&match answer.value {
            None => format!("first feasible path: {found}"),
            Some(_) => {
                let bound = answer.show(answer.lower_bound);
                format!("improved: {found} (lower bound {bound}) after {:.2} s", self.seconds())
            }
        });
        let makespan = Time(measures[Measure::Makespan as usize]);
        let initial = self.problem.net().places.iter().flat_map(|place| &place.initial);
        let explained = initial.map(|token| token.stamp).fold(makespan, Time::max);
        let latest = last.places.iter().flatten().map(|token| token.stamp).max();
        answer.later_stamp = latest.filter(|&stamp| stamp > explained);
        answer.first_makespan.get_or_insert(makespan);
        answer.value = Some(value);
        answer.measures = Some(measures);
        answer.warnings.clear();
        state.unsaved = Some(schedule);
        self.to_beat.store(value, Ordering::Relaxed);
        self.changed(answer);
    }

    /// Takes a proof that no schedule's value is less than `bound`. `u64::MAX` says that there is none.
    pub fn raise_bound(&self, bound: u64) {
        let answer = &mut self.state().answer;
        let bound = bound.min(self.to_beat());
        if self.is_settled() || bound <= answer.lower_bound {
            return;
        }
        if bound < u64::MAX {
            answer.lower_bound = bound;
            self.lower_bound.store(bound, Ordering::Relaxed);
            self.changed(answer);
        } else if self.may_blame_deadlines(answer) {
            // The verdict stays open: the next problem is whether the goal can be reached at all.
            answer.deadlines_refuted = true;
            self.is_settled.store(true, Ordering::Relaxed);
        } else {
            self.settle(answer, Verdict::Unreachable);
        }
    }

    fn may_blame_deadlines(&self, answer: &Answer) -> bool {
        self.problem.net().uses(Statement::Deadline)
            && answer.question.cap.is_none()
            && !answer.deadlines_refuted
    }

    /// Takes a proof that no marking meets the goal, whatever the times.
    pub fn rule_out_goal(&self) {
        self.settle(&mut self.state().answer, Verdict::Unreachable);
    }

    /// Says that a search which keeps one arrival for each marking has nothing left to try.
    pub fn give_up(&self) {
        let answer = &mut self.state().answer;
        // Any arrival at a marking can go wherever the others can, unless its times may rule it out.
        let is_proof = answer.value.is_none()
            && !self.may_blame_deadlines(answer)
            && answer.question.cap.is_none();
        self.settle(answer, if is_proof { Verdict::Unreachable } else { Verdict::Unproved });
    }

    fn changed(&self, answer: &mut Answer) {
        answer.record_milestone(self.seconds());
        if answer.lower_bound >= self.to_beat() {
            let is_exact = self.problem.method == Method::Exact;
            self.settle(answer, if is_exact { Verdict::Optimal } else { Verdict::Unproved });
        }
    }

    fn settle(&self, answer: &mut Answer, verdict: Verdict) {
        answer.verdict = verdict;
        self.is_settled.store(true, Ordering::Relaxed);
    }
}
