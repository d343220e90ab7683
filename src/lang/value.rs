//! What expressions evaluate to. Colours are the values without bags, stamps or functions.

use std::cmp::Ordering;
use std::hash::{Hash, Hasher};
use std::sync::Arc;

use super::error::{EvalError, Exception};
use super::expr::Functions;
use super::list::List;
use super::luck::Drawn;
use super::with_stack;

#[derive(Clone, Debug, Default, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub enum Value {
    #[default]
    Unit,
    Bool(bool),
    /// An integer, the position of an enumeration constant, or the number of an index colour.
    Int(i64),
    Real(Real),
    Char(char),
    Str(Arc<str>),
    /// A tuple, or a record with its fields in the order of their labels.
    Tuple(Arc<[Value]>),
    List(List),
    /// A union value: the constructor's position and what it carries.
    Tagged(u32, Arc<Value>),
    /// A multiset as runs of equal colours, in the order written, which matters if it is
    /// used as a list. No count is zero. See [`Value::to_multiset`] for the canonical form.
    Bag(Arc<[(Value, u64)]>),
    Timed(Arc<Timed>),
    Function(Arc<Closure>),
    Drawn(Arc<Drawn>),
}

/// A colour or multiset after `@` (absolute) or `@+`.
#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Timed {
    pub value: Value,
    /// An integer or a real.
    pub time: Value,
    pub absolute: bool,
}

/// A number or an infinity, held as bits that sort in numeric order.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Real(pub(super) u64);

impl Real {
    const SIGN: u64 = 1 << 63;

    pub fn new(number: f64) -> Option<Self> {
        // Adding zero turns -0.0 into 0.0, so that equal numbers are one colour.
        let bits = (number + 0.0).to_bits();
        (!number.is_nan()).then_some(Self(if bits < Self::SIGN {
            bits | Self::SIGN
        } else {
            !bits
        }))
    }

    pub fn get(self) -> f64 {
        f64::from_bits(if self.0 < Self::SIGN { !self.0 } else { self.0 ^ Self::SIGN })
    }
}

/// A function with the local values that were in scope where it was made.
#[derive(Debug)]
pub struct Closure {
    pub(super) functions: Arc<Functions>,
    pub(super) member: usize,
    pub(super) captured: Vec<Value>,
}

impl Drop for Closure {
    fn drop(&mut self) {
        // Closures can capture each other in chains of any length.
        let captured = std::mem::take(&mut self.captured);
        if !captured.is_empty() {
            with_stack(|| drop(captured));
        }
    }
}

impl Ord for Closure {
    fn cmp(&self, other: &Self) -> Ordering {
        std::ptr::from_ref(self).cmp(&std::ptr::from_ref(other))
    }
}

impl PartialOrd for Closure {
    fn partial_cmp(&self, other: &Self) -> Option<Ordering> {
        Some(self.cmp(other))
    }
}

impl PartialEq for Closure {
    fn eq(&self, other: &Self) -> bool {
        std::ptr::eq(self, other)
    }
}

impl Eq for Closure {}

impl Hash for Closure {
    fn hash<H: Hasher>(&self, state: &mut H) {
        std::ptr::hash(self, state);
    }
}

impl Value {
    /// A tuple; without fields, the unit value.
    pub fn tuple(fields: impl IntoIterator<Item = Value>) -> Self {
        let fields: Arc<[Value]> = fields.into_iter().collect();
        if fields.is_empty() { Self::Unit } else { Self::Tuple(fields) }
    }

    pub(super) fn tagged(tag: u32, payload: Value) -> Self {
        Self::Tagged(tag, Arc::new(payload))
    }

    pub(super) fn list(items: Vec<Value>) -> Self {
        Self::List(List::default().prepend(items))
    }

    pub(super) fn real(number: f64) -> Result<Self, EvalError> {
        Real::new(number)
            .map(Self::Real)
            .ok_or_else(|| Exception::Domain.raise("the result is not a number"))
    }

    pub fn as_bool(&self) -> Result<bool, EvalError> {
        match self {
            Self::Bool(truth) => Ok(*truth),
            _ => Err(EvalError::wrong_kind()),
        }
    }

    pub fn as_int(&self) -> Result<i64, EvalError> {
        match self {
            Self::Int(number) => Ok(*number),
            Self::Drawn(drawn) => Err(drawn.needed()),
            _ => Err(EvalError::wrong_kind()),
        }
    }

    pub(super) fn as_number(&self) -> Result<f64, EvalError> {
        match self {
            Self::Real(real) => Ok(real.get()),
            other => Ok(other.as_int()? as f64),
        }
    }

    /// The elements of a list or multiset, each with the number of times that it repeats there.
    pub fn runs(&self) -> Result<impl Iterator<Item = (&Value, u64)>, EvalError> {
        let (list, bag) = match self {
            Self::List(list) => (Some(list), &[][..]),
            Self::Bag(runs) => (None, &runs[..]),
            _ => return Err(EvalError::wrong_kind()),
        };
        let listed = list.into_iter().flat_map(List::iter).map(|item| (item, 1));
        Ok(listed.chain(bag.iter().map(|(item, count)| (item, *count))))
    }

    /// Whether a list or multiset is part of the value. Equal ones can be held in different forms.
    pub fn is_container(&self) -> bool {
        self.any_part(&mut |part| matches!(part, Self::List(_) | Self::Bag(_)))
    }

    /// About how much memory the value keeps alive.
    pub fn heap_bytes(&self) -> usize {
        let mut bytes = 0;
        self.any_part(&mut |part| {
            bytes += 48 + if let Self::Str(text) = part { text.len() } else { 0 };
            false
        });
        bytes - 48
    }

    /// Whether `test` holds for this value or a part of it.
    pub(super) fn any_part(&self, test: &mut impl FnMut(&Value) -> bool) -> bool {
        test(self)
            || match self {
                Self::Tuple(fields) => fields.iter().any(|field| field.any_part(test)),
                Self::List(list) => list.iter().any(|item| item.any_part(test)),
                Self::Bag(runs) => runs.iter().any(|(item, _)| item.any_part(test)),
                Self::Tagged(_, payload) => payload.any_part(test),
                Self::Timed(timed) => timed.value.any_part(test),
                _ => false,
            }
    }
}
