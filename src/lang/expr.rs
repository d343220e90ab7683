//! Compiled expressions: closed, typed, folded, and without names or source positions.

use std::collections::BTreeSet;
use std::sync::Arc;

use super::value::Closure;
use super::{ColourSet, PlaceId, TransitionId, Value};

#[derive(Clone, Debug, PartialEq)]
pub enum Expr {
    Const(Value),
    /// A transition's variable, by its position in the binding.
    Var(u32),
    /// A value bound by an enclosing pattern, counted from the outermost.
    Local(u32),
    /// The multiset of a place's colours.
    Place(PlaceId),
    Dead,
    Enabled(TransitionId),
    /// A CTL operator with its one or two operands. It has no value in a single marking.
    Temporal(Temporal, Vec<Expr>),
    AndAlso(Vec<Expr>),
    OrElse(Vec<Expr>),
    /// A built-in function with all of its arguments, whether written curried or as a tuple.
    Prim(Prim, Vec<Expr>),
    OfSet(SetFunction, Arc<ColourSet>, Box<Expr>),
    Tuple(Vec<Expr>),
    List(Vec<Expr>),
    Tag(u32, Box<Expr>),
    Field(u32, Box<Expr>),
    /// Condition, then, else.
    If(Box<[Expr; 3]>),
    Case(Box<Expr>, Vec<Rule>),
    /// Function, argument.
    Apply(Box<[Expr; 2]>),
    Lambda(Arc<Functions>),
    /// Binds each function of a recursive group as a local.
    LetRec(Arc<Functions>, Box<Expr>),
    /// An exception, and its name for the message.
    Raise(Box<Expr>, Arc<str>),
    Handle(Box<Expr>, Vec<Rule>),
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Temporal {
    Ex,
    Ax,
    Ef,
    Af,
    Eg,
    Ag,
    Eu,
    Au,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Prim {
    Not,
    /// `=`. Where either side is a multiset, order does not count.
    Equal,
    NotEqual,
    Less,
    LessEqual,
    Greater,
    GreaterEqual,
    Add,
    Subtract,
    Multiply,
    /// The first release's `/`, for which a zero divisor is an error.
    Divide,
    Quotient,
    Div,
    Mod,
    Quot,
    Rem,
    Negate,
    ToReal,
    Floor,
    Round,
    Power,
    /// The function at this position of [`MATH`](super::primitives::MATH).
    Math(u8),
    NumberToString,
    /// With twelve digits.
    RealToString,
    RealFromString,
    /// Its operand, unless that has too many parts for the stack.
    Bounded,
    Sample,
    DrawWhole,
    DrawReal,
    Concat,
    Explode,
    Implode,
    CharCode,
    CodeChar,
    Cons,
    Append,
    ToList,
    /// ``count`colour``.
    Times,
    /// `++`, of any number of multisets.
    Union,
    /// `--`, an error unless the first multiset includes the second.
    Difference,
    /// The difference with counts cut off at zero.
    Monus,
    /// `count ** multiset`.
    Scale,
    /// The tuples made of one element from each multiset.
    Product,
    /// `==`.
    SameMultiset,
    /// `a <<= b`, and `b >>= a`.
    Included,
    /// `size` and `length`.
    Size,
    /// `cf (colour, multiset)`.
    Count,
    Null,
    /// `List.all function multiset`; the next three take the same arguments.
    All,
    Exists,
    Filter,
    Map,
    /// `@+`.
    Delay,
    /// `@`: a time stamp, or between lists their concatenation.
    Stamp,
    /// `time ()`.
    Clock,
    /// `time ()` where times are reals.
    RealClock,
}

/// The functions that each colour set brings with it, such as `Machine.all`.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum SetFunction {
    All,
    Size,
    Position,
    Colour,
    Legal,
    /// Of a pair.
    Less,
    Show,
    ShowMultiset,
}

#[derive(Clone, Debug, PartialEq)]
pub struct Rule {
    pub(super) pattern: Pattern,
    pub(super) body: Expr,
}

#[derive(Clone, Debug, PartialEq)]
pub(super) enum Pattern {
    Any,
    /// Binds the next local, then matches the inner pattern too.
    Bind(Option<Box<Pattern>>),
    Const(Value),
    /// Some fields of a tuple or record, by position.
    Fields(Vec<(u32, Pattern)>),
    Tag(u32, Box<Pattern>),
    /// The first elements of a list, and the rest; without a rest, the list ends there.
    List(Vec<Pattern>, Option<Box<Pattern>>),
}

/// One function, or several that may call each other.
#[derive(Clone, Debug, PartialEq)]
pub struct Functions {
    pub(super) recursive: bool,
    pub(super) members: Vec<Vec<Rule>>,
}

/// What an expression's value depends on. Each list is sorted, without repeats.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct Mentions {
    pub places: Vec<PlaceId>,
    pub enabled: Vec<TransitionId>,
    pub dead: bool,
    pub temporal: bool,
    pub variables: Vec<u32>,
}

impl Expr {
    pub fn mentions(&self) -> Mentions {
        let (mut places, mut enabled, mut variables) =
            (BTreeSet::new(), BTreeSet::new(), BTreeSet::new());
        let (mut dead, mut temporal) = (false, false);
        let mut pending = vec![self];
        while let Some(expr) = pending.pop() {
            match expr {
                Self::Place(place) => places.extend([*place]),
                Self::Enabled(transition) => enabled.extend([*transition]),
                Self::Var(variable) => variables.extend([*variable]),
                Self::Dead => dead = true,
                Self::Temporal(..) => temporal = true,
                _ => {}
            }
            expr.push_parts(&mut pending);
        }
        Mentions {
            places: places.into_iter().collect(),
            enabled: enabled.into_iter().collect(),
            dead,
            temporal,
            variables: variables.into_iter().collect(),
        }
    }

    fn push_parts<'a>(&'a self, out: &mut Vec<&'a Expr>) {
        let bodies = |rules: &'a [Rule]| rules.iter().map(|rule| &rule.body);
        match self {
            Self::Const(_)
            | Self::Var(_)
            | Self::Local(_)
            | Self::Place(_)
            | Self::Dead
            | Self::Enabled(_) => {}
            Self::Temporal(_, parts)
            | Self::AndAlso(parts)
            | Self::OrElse(parts)
            | Self::Prim(_, parts)
            | Self::Tuple(parts)
            | Self::List(parts) => out.extend(parts),
            Self::OfSet(_, _, part)
            | Self::Tag(_, part)
            | Self::Field(_, part)
            | Self::Raise(part, _) => out.push(part),
            Self::If(parts) => out.extend(parts.iter()),
            Self::Apply(parts) => out.extend(parts.iter()),
            Self::Case(part, rules) | Self::Handle(part, rules) => {
                out.push(part);
                out.extend(bodies(rules));
            }
            Self::Lambda(group) => out.extend(group.members.iter().flat_map(|rules| bodies(rules))),
            Self::LetRec(group, body) => {
                out.push(body);
                out.extend(group.members.iter().flat_map(|rules| bodies(rules)));
            }
        }
    }

    /// Puts `by`, which must bind no local, wherever `place` is named.
    pub fn replace_place(&mut self, place: PlaceId, by: &Self) {
        fn bodies(group: &mut Arc<Functions>) -> impl Iterator<Item = &mut Expr> {
            Arc::make_mut(group).members.iter_mut().flatten().map(|rule| &mut rule.body)
        }
        let mut pending = vec![self];
        while let Some(expr) = pending.pop() {
            match expr {
                Self::Place(own) if *own == place => *expr = by.clone(),
                Self::Const(_)
                | Self::Var(_)
                | Self::Local(_)
                | Self::Place(_)
                | Self::Dead
                | Self::Enabled(_) => {}
                Self::Temporal(_, parts)
                | Self::AndAlso(parts)
                | Self::OrElse(parts)
                | Self::Prim(_, parts)
                | Self::Tuple(parts)
                | Self::List(parts) => pending.extend(parts),
                Self::OfSet(_, _, part)
                | Self::Tag(_, part)
                | Self::Field(_, part)
                | Self::Raise(part, _) => pending.push(part),
                Self::If(parts) => pending.extend(parts.iter_mut()),
                Self::Apply(parts) => pending.extend(parts.iter_mut()),
                Self::Case(part, rules) | Self::Handle(part, rules) => {
                    pending.push(part);
                    pending.extend(rules.iter_mut().map(|rule| &mut rule.body));
                }
                Self::Lambda(group) => pending.extend(bodies(group)),
                Self::LetRec(group, body) => {
                    pending.push(body);
                    pending.extend(bodies(group));
                }
            }
        }
    }

    pub(super) fn lambda(rules: Vec<Rule>) -> Self {
        Self::Lambda(Arc::new(Functions { recursive: false, members: vec![rules] }))
    }

    /// The function that binds its argument as local 0 and gives this expression.
    pub(super) fn into_function(self) -> Value {
        let members = vec![vec![Rule { pattern: Pattern::Bind(None), body: self }]];
        let functions = Arc::new(Functions { recursive: false, members });
        Value::Function(Arc::new(Closure { functions, member: 0, captured: Vec::new() }))
    }
}

impl Value {
    /// For a function of a tuple or record: the positions of the fields that it may look at, if its
    /// patterns show that.
    pub fn inspected_fields(&self) -> Option<Vec<usize>> {
        let Self::Function(closure) = self else { return None };
        let mut inspected = Vec::new();
        for rule in &closure.functions.members[closure.member] {
            match &rule.pattern {
                Pattern::Any => {}
                Pattern::Fields(fields) => {
                    let named = fields.iter().filter(|(_, pattern)| *pattern != Pattern::Any);
                    inspected.extend(named.map(|&(position, _)| position as usize));
                }
                _ => return None,
            }
        }
        Some(inspected)
    }
}
