//! Random draws, which are decided only as far as anything asks.
//!
//! A draw gives a [`Drawn`] number, which passes through arithmetic. If it only ever reaches a
//! delay, it has its *usual* value there and the firing stays one arc. Anything else that needs it
//! fails with a [`Demand`]: the caller then evaluates again for each [`Decision`] that meets it. A
//! whole number is decided by its outcomes, and a real one by the side of the constant that it is
//! compared with.

use std::cell::RefCell;
use std::cmp::Ordering;
use std::hash::{Hash, Hasher};
use std::sync::Arc;

use serde::{Deserialize, Serialize};

use super::{EvalError, Machine, Prim, Value};

const MOST_OUTCOMES: f64 = 10_000.0;

type Evaluated<T = Value> = Result<T, EvalError>;

/// The value that a draw has in a delay.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
pub enum Delays {
    #[default]
    Mean,
    Least,
    Most,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Decision {
    Exactly(i64),
    /// Strictly between the two.
    Between(f64, f64),
}

/// That the draw of this number, in the order of evaluation, must be decided.
#[derive(Clone, Debug, PartialEq)]
pub struct Demand {
    pub draw: usize,
    pub decisions: Decisions,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Decisions {
    Each(i64, i64),
    /// An interval, and where to cut it.
    Halves([f64; 3]),
}

/// The draws of one binding so far.
#[derive(Default)]
pub struct Luck {
    pub delays: Delays,
    /// By draw. It may be longer than `made`, while a part is evaluated again.
    pub decisions: Vec<Option<Decision>>,
    pub made: usize,
    /// In a simulation, draws are really drawn.
    pub random: Option<fastrand::Rng>,
}

/// A number that depends on a draw that is not decided.
#[derive(Debug)]
pub struct Drawn {
    /// What it is in a delay.
    usual: Value,
    /// What would decide it, or else why nothing can.
    demand: Result<Demand, Arc<str>>,
    /// If it is `factor * draw + offset` of one real draw.
    line: Option<Line>,
}

#[derive(Clone, Copy, Debug)]
struct Line {
    draw: usize,
    range: (f64, f64),
    factor: f64,
    offset: f64,
}

impl Delays {
    pub fn name(self) -> &'static str {
        ["mean", "least", "most"][self as usize]
    }
}

impl Decisions {
    pub fn list(self) -> Vec<Decision> {
        match self {
            Self::Each(low, high) => (low..=high).map(Decision::Exactly).collect(),
            Self::Halves([low, cut, high]) => {
                vec![Decision::Between(low, cut), Decision::Between(cut, high)]
            }
        }
    }
}

impl Luck {
    /// The decisions that were taken, as in `3, 0.3..1`.
    pub fn describe(&self) -> String {
        let shown =
            self.decisions.iter().take(self.made).flatten().map(|decision| match decision {
                Decision::Exactly(number) => number.to_string(),
                Decision::Between(low, high) => format!("{low}..{high}"),
            });
        shown.collect::<Vec<_>>().join(", ")
    }
}

impl Drawn {
    /// The error for whatever cannot do with the usual value.
    pub(super) fn needed(&self) -> EvalError {
        match &self.demand {
            Ok(demand) => EvalError::demanding(demand.clone()),
            Err(why) => EvalError::new(format!(
                "{why}, so the net has no finite state space; `ctss simulate` runs it"
            )),
        }
    }
}

impl Line {
    /// On which side of `bound` it lies. It equals it with probability 0.
    fn compare(self, bound: f64) -> Result<Ordering, Demand> {
        let ((low, high), cut) = (self.range, (bound - self.offset) / self.factor);
        let side = if cut <= low {
            Ordering::Greater
        } else if cut >= high {
            Ordering::Less
        } else {
            return Err(Demand { draw: self.draw, decisions: Decisions::Halves([low, cut, high]) });
        };
        Ok(if self.factor > 0.0 { side } else { side.reverse() })
    }

    /// Its floor, or the demand that brings that nearer. `None` if it has too many.
    fn floor(self) -> Option<Result<i64, Demand>> {
        let ends = [self.range.0, self.range.1].map(|end| self.factor * end + self.offset);
        let (least, most) = (ends[0].min(ends[1]), ends[0].max(ends[1]));
        // The margin keeps rounding errors from cutting at an end again.
        let (first, last) = ((least + 1e-9).floor(), (most - 1e-9).floor());
        match last - first {
            ..=0.0 => Some(Ok(first as i64)),
            ..MOST_OUTCOMES => self.compare(((first + last) / 2.0).floor() + 1.0).err().map(Err),
            _ => None,
        }
    }
}

impl Value {
    fn drawn(&self) -> Option<&Drawn> {
        if let Self::Drawn(drawn) = self { Some(drawn) } else { None }
    }

    fn usual(&self) -> &Self {
        self.drawn().map_or(self, |drawn| &drawn.usual)
    }

    /// Fails if a part of it is not decided. Its time stamps need not be.
    pub fn require_decided(&self) -> Evaluated<()> {
        let mut needed = None;
        self.any_part(&mut |part| {
            needed = part.drawn().map(Drawn::needed);
            needed.is_some()
        });
        needed.map_or(Ok(()), Err)
    }

    /// With the usual value for each part that is not decided.
    pub fn settled(&self) -> Self {
        match self {
            _ if self.require_decided().is_ok() => self.clone(),
            Self::Tuple(fields) => Self::tuple(fields.iter().map(Self::settled)),
            Self::List(list) => Self::list(list.iter().map(Self::settled).collect()),
            Self::Bag(runs) => {
                Self::Bag(runs.iter().map(|(item, count)| (item.settled(), *count)).collect())
            }
            Self::Tagged(tag, payload) => Self::tagged(*tag, payload.settled()),
            _ => self.usual().clone(),
        }
    }
}

impl<'a> Machine<'a> {
    /// With `is_settling`, every draw has its usual value at once, as in a delay.
    pub fn with_luck(mut self, luck: &'a RefCell<Luck>, is_settling: bool) -> Self {
        self.luck = Some((luck, is_settling));
        self
    }

    fn luck(&self) -> Evaluated<(&'a RefCell<Luck>, bool)> {
        self.luck.ok_or_else(|| EvalError::new("a random draw has no value here"))
    }

    /// A number from 0 up to 1 if draws are really drawn, and otherwise a negative one.
    pub(super) fn sample(&mut self) -> Evaluated {
        Value::real(self.luck()?.0.borrow_mut().random.as_mut().map_or(-1.0, fastrand::Rng::f64))
    }

    /// `arguments` are the distribution's name, and its least, mean and greatest value as reals.
    pub(super) fn draw(&mut self, is_whole: bool, arguments: &[Value]) -> Evaluated {
        let [Value::Str(name), low, mean, high] = arguments else {
            return Err(EvalError::wrong_kind());
        };
        let (mut low, mean, mut high) = (low.as_number()?, mean.as_number()?, high.as_number()?);
        if low > high {
            return Err(EvalError::new(format!("`{name}` has no outcome for these parameters")));
        }
        let (cell, is_settling) = self.luck()?;
        let mut luck = cell.borrow_mut();
        let draw = luck.made;
        luck.made += 1;
        match luck.decisions.get(draw).copied().flatten() {
            Some(Decision::Exactly(number)) => return Ok(Value::Int(number)),
            Some(Decision::Between(from, to)) => (low, high) = (from, to),
            None => {}
        }
        let usual = [mean.clamp(low, high), low, high][luck.delays as usize];
        // An unbounded value is an error only if a delay is made of it.
        let usual = if is_whole {
            Value::Int(usual.round().clamp(-1e18, 1e18) as i64)
        } else {
            Value::real(usual)?
        };
        if is_settling || low == high {
            return Ok(usual);
        }
        let demand = match (is_whole, high - low < MOST_OUTCOMES) {
            (true, true) => Ok(Demand { draw, decisions: Decisions::Each(low as i64, high as i64) }),
            (true, false) => Err(format!("`{name}` has more than {MOST_OUTCOMES} outcomes, and feeds more than a delay").into()),
            (false, _) => Err(format!("`{name}` gives a continuous value that is kept in a token, or compared with another draw").into()),
        };
        let line =
            (!is_whole).then_some(Line { draw, range: (low, high), factor: 1.0, offset: 0.0 });
        Ok(Value::Drawn(Arc::new(Drawn { usual, demand, line })))
    }

    /// A primitive of which at least one operand is drawn. `None` if it only carries them along.
    pub(super) fn on_drawn(&mut self, prim: Prim, operands: &[Value]) -> Option<Evaluated> {
        use Prim::*;
        let is_arithmetic = matches!(
            prim,
            Add | Subtract | Multiply | Divide | Quotient | Div | Mod | Quot | Rem | Power
        ) || matches!(prim, Negate | ToReal | Floor | Round | Math(_));
        let is_comparison =
            matches!(prim, Equal | NotEqual | Less | LessEqual | Greater | GreaterEqual);
        let drawn =
            operands.iter().find_map(Value::drawn).filter(|_| is_arithmetic || is_comparison)?;
        let usual = match operands {
            [a] => self.unary(prim, a.usual().clone()),
            [a, b] => self.binary(prim, a.usual().clone(), b.usual().clone()),
            _ => return None,
        };
        if self.luck.is_some_and(|(_, is_settling)| is_settling) {
            return Some(usual);
        }
        // One operand as a line, and the other's value.
        let known = operands
            .iter()
            .find(|operand| operand.drawn().is_none())
            .and_then(|known| known.as_number().ok());
        let line = drawn.line.filter(|_| known.is_some() || operands.len() == 1);
        let (is_first, known) = (operands[0].drawn().is_some(), known.unwrap_or(0.0));
        if is_comparison {
            let Some(line) = line else { return Some(Err(drawn.needed())) };
            let order =
                line.compare(known).map(|order| if is_first { order } else { order.reverse() });
            return Some(
                order
                    .map_err(EvalError::demanding)
                    .and_then(|order| super::primitives::compare(prim, order)),
            );
        }
        let mapped = |factor: f64, offset: f64| {
            line.map(|line| Line {
                factor: line.factor * factor,
                offset: line.offset * factor + offset,
                ..line
            })
            .filter(|line| line.factor != 0.0)
        };
        let (mut demand, mut next) = (drawn.demand.clone(), None);
        match (prim, is_first) {
            (Add, _) => next = mapped(1.0, known),
            (Subtract, true) => next = mapped(1.0, -known),
            (Subtract | Negate, _) => next = mapped(-1.0, known),
            (Multiply, _) => next = mapped(known, 0.0),
            (Divide | Quotient, true) => next = mapped(1.0 / known, 0.0),
            (Floor | Round, _) => {
                match mapped(1.0, if prim == Round { 0.5 } else { 0.0 }).and_then(Line::floor) {
                    Some(Ok(whole)) => return Some(Ok(Value::Int(whole))),
                    Some(Err(nearer)) => demand = Ok(nearer),
                    None => {}
                }
            }
            _ => {}
        }
        // The usual value may fail where the real outcomes do not.
        Some(
            usual
                .map(|usual| Value::Drawn(Arc::new(Drawn { usual, demand, line: next })))
                .map_err(|_| drawn.needed()),
        )
    }

    /// A value that is about to be looked at as a whole.
    pub(super) fn decided_whole(&self, value: Value) -> Evaluated {
        match self.luck {
            None => Ok(value),
            Some((_, true)) => Ok(value.settled()),
            Some((_, false)) => value.require_decided().map(|()| value),
        }
    }

    /// A number that is about to be matched.
    pub(super) fn decided<'v>(&self, drawn: &'v Drawn) -> Evaluated<&'v Value> {
        if self.luck.is_some_and(|(_, is_settling)| is_settling) {
            Ok(&drawn.usual)
        } else {
            Err(drawn.needed())
        }
    }
}

// A drawn number is never a colour, so it needs an order only to be a `Value`.
impl Ord for Drawn {
    fn cmp(&self, other: &Self) -> Ordering {
        std::ptr::from_ref(self).cmp(&std::ptr::from_ref(other))
    }
}

impl PartialOrd for Drawn {
    fn partial_cmp(&self, other: &Self) -> Option<Ordering> {
        Some(self.cmp(other))
    }
}

impl PartialEq for Drawn {
    fn eq(&self, other: &Self) -> bool {
        std::ptr::eq(self, other)
    }
}

impl Eq for Drawn {}

impl Hash for Drawn {
    fn hash<H: Hasher>(&self, state: &mut H) {
        std::ptr::hash(self, state);
    }
}
