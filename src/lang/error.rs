//! Errors in a text, and errors while evaluating.

use super::{Demand, Value};

/// Something wrong at a byte offset of a text that the holder knows.
#[derive(Clone, Debug)]
pub struct Flaw {
    pub at: usize,
    pub message: String,
}

/// A flaw with its file, line, column and source line, ready to show.
#[derive(Clone, Debug, thiserror::Error)]
#[error("{0}")]
pub struct LangError(String);

/// How many characters of a long line are shown on each side of the caret.
const EXCERPT: usize = 70;

/// What people write from other languages, and what CPN ML has instead.
const HABITS: [(&[&str], &str); 3] = [
    (&["&&", "||", " or ", ") and "], "conditions are joined by `andalso` and `orelse`"),
    (&["//"], "a comment is written `(* ... *)`"),
    (&["=="], "`==` compares multisets; numbers and colours are compared with `=`"),
];

impl Flaw {
    pub fn new(at: usize, message: impl Into<String>) -> Self {
        Self { at, message: message.into() }
    }

    /// Places the flaw in `text`, which users know as `origin`.
    pub fn locate(&self, origin: &str, text: &str) -> LangError {
        let before = text.get(..self.at).unwrap_or(text);
        let line = before.matches('\n').count() + 1;
        let column = before.chars().rev().take_while(|character| *character != '\n').count() + 1;
        let excerpt = self.excerpt(text);
        let hint = HABITS.iter().find(|(habits, _)| {
            habits.iter().any(|habit| {
                excerpt.contains(habit) && (*habit != "==" || self.message.contains("list, found"))
            })
        });
        let hint = hint.map_or(String::new(), |(_, hint)| format!("\n    hint: {hint}"));
        LangError(format!("{origin}:{line}:{column}: {}{excerpt}{hint}", self.message))
    }

    /// Two further lines for a message: the flaw's line of `text`, and a caret under the flaw.
    pub fn excerpt(&self, text: &str) -> String {
        let (before, after) = text.split_at_checked(self.at).unwrap_or((text, ""));
        let before = before.rsplit('\n').next().unwrap_or_default();
        let after = after.lines().next().unwrap_or_default();
        let column = before.chars().count();
        let shown = before.chars().skip(column.saturating_sub(EXCERPT));
        let excerpt: String = shown
            .chain(after.chars().take(EXCERPT))
            .map(|c| if c.is_control() { ' ' } else { c })
            .collect();
        format!("\n    {excerpt}\n    {}^", " ".repeat(column.min(EXCERPT)))
    }
}

/// Why an expression has no value.
#[derive(Clone, Debug, thiserror::Error)]
#[error("{}", .0.message)]
pub struct EvalError(Box<Failure>);

#[derive(Clone, Debug)]
struct Failure {
    message: String,
    exception: Option<Value>,
    demand: Option<Demand>,
}

/// The exceptions that evaluation itself raises. Their tags are their positions here.
#[derive(Clone, Copy)]
pub(super) enum Exception {
    Div,
    Overflow,
    Match,
    Subtract,
    Domain,
}

impl Exception {
    pub(super) const NAMES: [&str; 5] = ["Div", "Overflow", "Match", "Subtract", "Domain"];

    pub(super) fn raise(self, message: impl Into<String>) -> EvalError {
        EvalError::raised(Value::tagged(self as u32, Value::Unit), message.into())
    }
}

impl EvalError {
    /// An error that `handle` cannot catch.
    pub fn new(message: impl Into<String>) -> Self {
        Self(Box::new(Failure { message: message.into(), exception: None, demand: None }))
    }

    pub(super) fn raised(exception: Value, message: String) -> Self {
        Self(Box::new(Failure { message, exception: Some(exception), demand: None }))
    }

    /// Type checking leaves one way to get an operand of the wrong kind: `@` keeps the type.
    pub(super) fn wrong_kind() -> Self {
        Self::new("a value with a time stamp cannot be computed with; put `@` or `@+` last")
    }

    pub(super) fn demanding(demand: Demand) -> Self {
        let message = "a random draw has no value here".to_owned();
        Self(Box::new(Failure { message, exception: None, demand: Some(demand) }))
    }

    pub fn demand(&self) -> Option<&Demand> {
        self.0.demand.as_ref()
    }

    pub fn overflow() -> Self {
        Exception::Overflow.raise("arithmetic overflow")
    }

    pub(super) fn exception(&self) -> Option<&Value> {
        self.0.exception.as_ref()
    }
}

/// "; did you mean ...?" with the one of `known` that is most like `name`, if any is near.
pub fn suggestion<'a>(name: &str, known: impl IntoIterator<Item = &'a str>) -> String {
    let lower = name.to_lowercase();
    let distance = |other: &'a str| (strsim::osa_distance(&lower, &other.to_lowercase()), other);
    let near = known.into_iter().filter(|other| {
        *other != name && other.len().abs_diff(name.len()) <= 2 && name.len() < 200
    });
    let best = near
        .map(distance)
        .min()
        .filter(|&(distance, _)| distance <= (name.chars().count() / 3).min(2));
    best.map_or(String::new(), |(_, other)| format!("; did you mean `{other}`?"))
}
