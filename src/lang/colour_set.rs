//! Colour sets: a type, narrowed to the colours that tokens and variables may have.

use std::ops::RangeInclusive;
use std::sync::{Arc, OnceLock};

use super::error::EvalError;
use super::types::Constructors;
use super::{Machine, Type, Value};

/// The most colours that are ever listed, for `all ()` or for a variable that no arc binds.
const MAX_LISTED: u64 = 1 << 20;
const MAX_DEPTH: u32 = 32;
const MAX_PARTS: u32 = 10_000;

#[derive(Clone, Debug)]
pub struct ColourSet {
    pub name: String,
    pub timed: bool,
    pub ty: Type,
    pub shape: Shape,
    /// Whether some value of the type is not a colour.
    narrowed: bool,
    has_lists: bool,
    /// For a product or record, the positions of its fields in the order of their declaration.
    declared_fields: Vec<usize>,
    /// Whether it is or holds a record that was not declared in the order of its labels.
    reordered: bool,
    depth: u32,
    parts: u32,
    listed: OnceLock<Result<Arc<[Value]>, EvalError>>,
    pub(super) listed_as_declared: OnceLock<Arc<[Value]>>,
}

#[derive(Clone, Debug)]
pub enum Shape {
    Unit,
    Bool,
    /// Every integer, real or string.
    Unbounded,
    /// Integers, index numbers, enumeration positions or reals between two bounds.
    Range(RangeInclusive<Value>),
    Text {
        characters: RangeInclusive<char>,
        length: RangeInclusive<i64>,
    },
    /// A product, or a record's fields in the order of their labels.
    Product(Vec<Arc<ColourSet>>),
    List {
        element: Arc<ColourSet>,
        length: RangeInclusive<i64>,
    },
    Union(Vec<Option<Arc<ColourSet>>>),
    /// In ascending order.
    Members(Arc<ColourSet>, Arc<[Value]>),
    /// The colours of another set for which a function holds.
    Satisfying(Arc<ColourSet>, Value),
}

impl PartialEq for ColourSet {
    fn eq(&self, other: &Self) -> bool {
        std::ptr::eq(self, other)
    }
}

impl ColourSet {
    /// Fails, with the reason, if the set nests absurdly.
    pub fn new(name: &str, timed: bool, ty: Type, shape: Shape) -> Result<Arc<Self>, String> {
        let set = Self::unchecked(name, timed, ty, shape);
        if set.depth > MAX_DEPTH || set.parts > MAX_PARTS {
            return Err(format!(
                "the colour set {name} has more than {MAX_DEPTH} levels or {MAX_PARTS} components"
            ));
        }
        Ok(set)
    }

    pub(super) fn unchecked(name: &str, timed: bool, ty: Type, shape: Shape) -> Arc<Self> {
        let (inner, narrows): (Vec<&Arc<Self>>, bool) = match &shape {
            Shape::Unit | Shape::Bool | Shape::Unbounded => (Vec::new(), false),
            Shape::Range(_) | Shape::Text { .. } => (Vec::new(), true),
            Shape::Product(fields) => (fields.iter().collect(), false),
            Shape::List { element, length } => (vec![element], *length != (0..=i64::MAX)),
            Shape::Union(cases) => (cases.iter().flatten().collect(), false),
            Shape::Members(base, _) | Shape::Satisfying(base, _) => (vec![base], true),
        };
        Arc::new(Self {
            name: name.to_owned(),
            timed,
            ty,
            narrowed: narrows || inner.iter().any(|set| set.narrowed),
            has_lists: matches!(shape, Shape::List { .. }) || inner.iter().any(|set| set.has_lists),
            declared_fields: match &shape {
                Shape::Product(fields) => (0..fields.len()).collect(),
                _ => Vec::new(),
            },
            reordered: inner.iter().any(|set| set.reordered),
            depth: 1 + inner.iter().map(|set| set.depth).max().unwrap_or(0),
            parts: inner.iter().fold(1, |sum, set| set.parts.saturating_add(sum)),
            listed: OnceLock::new(),
            listed_as_declared: OnceLock::new(),
            shape,
        })
    }

    /// The same record, whose declaration has its fields in this order.
    pub(super) fn declared_as(mut self: Arc<Self>, fields: Vec<usize>) -> Arc<Self> {
        let set = Arc::make_mut(&mut self);
        set.reordered |= !fields.is_sorted();
        set.declared_fields = fields;
        self
    }

    /// The same set with all its records in the order of their labels, as in [`Edition::First`].
    ///
    /// [`Edition::First`]: super::Edition::First
    pub(super) fn by_labels(&self) -> Arc<Self> {
        Arc::new(Self { reordered: false, ..self.clone() })
    }

    pub(super) fn declared_fields(&self) -> &[usize] {
        &self.declared_fields
    }

    pub(super) fn is_reordered(&self) -> bool {
        self.reordered
    }

    /// The colour set of plain tokens.
    pub fn unit() -> Arc<Self> {
        Self::unchecked("unit", false, Type::unit(), Shape::Unit)
    }

    pub fn enumeration(name: &str, timed: bool, constants: Vec<String>) -> Arc<Self> {
        let shape = Shape::Range(Value::Int(0)..=Value::Int(constants.len() as i64 - 1));
        Self::unchecked(name, timed, Type::data(name, Constructors::Enumeration(constants)), shape)
    }

    /// Whether [`ColourSet::contains`] can be false for a value of the right type.
    pub fn is_narrowed(&self) -> bool {
        self.narrowed
    }

    /// Whether a computed value must pass through [`Machine::colour_of`] to be a colour.
    pub fn has_lists(&self) -> bool {
        self.has_lists
    }

    pub fn contains(&self, value: &Value, machine: &mut Machine<'_>) -> Result<bool, EvalError> {
        Ok(match (&self.shape, value) {
            (_, Value::Timed(_)) => return Err(EvalError::wrong_kind()),
            (Shape::Unit | Shape::Bool | Shape::Unbounded, _) => true,
            (Shape::Range(range), _) => range.contains(value),
            (Shape::Text { characters, length }, Value::Str(text)) => {
                length.contains(&(text.chars().count() as i64))
                    && text.chars().all(|character| characters.contains(&character))
            }
            (Shape::Product(sets), Value::Tuple(fields)) => {
                all_contain(sets.iter().zip(fields.iter()), machine)?
            }
            (Shape::List { element, length }, Value::List(list)) => {
                length.contains(&(list.length() as i64))
                    && all_contain(list.iter().map(|item| (element, item)), machine)?
            }
            (Shape::Union(cases), Value::Tagged(tag, payload)) => match cases.get(*tag as usize) {
                Some(Some(set)) => set.contains(payload, machine)?,
                case => case.is_some(),
            },
            (Shape::Members(_, members), _) => members.binary_search(value).is_ok(),
            (Shape::Satisfying(base, test), _) => {
                base.contains(value, machine)?
                    && machine.call(test.clone(), value.clone())?.as_bool()?
            }
            _ => false,
        })
    }

    /// An error unless `colour` is in the set.
    pub fn require(&self, colour: &Value) -> Result<(), EvalError> {
        if self.contains(colour, &mut Machine::constant())? {
            return Ok(());
        }
        let (colour, name) = (self.ty.show(colour), &self.name);
        Err(EvalError::new(format!("the colour {colour} is not in the colour set {name}")))
    }

    /// The number of colours, if there are few enough to count.
    pub fn size(&self) -> Option<u64> {
        match &self.shape {
            Shape::Unit => Some(1),
            Shape::Bool => Some(2),
            Shape::Range(range) => {
                let (low, high) = (range.start().as_int().ok()?, range.end().as_int().ok()?);
                (i128::from(high) - i128::from(low) + 1).max(0).try_into().ok()
            }
            Shape::Product(sets) => {
                sets.iter().try_fold(1, |n: u64, set| n.checked_mul(set.size()?))
            }
            Shape::Union(cases) => cases.iter().try_fold(0, |n: u64, case| {
                n.checked_add(case.as_ref().map_or(Some(1), |set| set.size())?)
            }),
            Shape::Members(_, members) => Some(members.len() as u64),
            Shape::Satisfying(..) => self.colours().ok().map(|colours| colours.len() as u64),
            Shape::Unbounded | Shape::Text { .. } | Shape::List { .. } => None,
        }
    }

    /// Every colour, in ascending order.
    pub fn colours(&self) -> Result<Arc<[Value]>, EvalError> {
        self.listed.get_or_init(|| self.list().map(Arc::from)).clone()
    }

    fn list(&self) -> Result<Vec<Value>, EvalError> {
        let mut colours = Vec::new();
        if let Shape::Satisfying(base, test) = &self.shape {
            let mut machine = Machine::constant();
            for colour in base.colours()?.iter() {
                if machine.call(test.clone(), colour.clone())?.as_bool()? {
                    colours.push(colour.clone());
                }
            }
            return Ok(colours);
        }
        let listable = |size: &u64| *size <= MAX_LISTED && size * u64::from(self.parts) <= 8 << 20;
        let size = self.size().filter(listable).ok_or_else(|| {
            EvalError::new(format!("the colour set {} has too many colours to list", self.name))
        })?;
        match &self.shape {
            Shape::Bool => colours.extend([false, true].map(Value::Bool)),
            Shape::Range(range) => {
                colours.extend((range.start().as_int()?..=range.end().as_int()?).map(Value::Int));
            }
            Shape::Product(sets) => {
                let factors =
                    sets.iter().map(|set| set.colours()).collect::<Result<Vec<_>, _>>()?;
                for number in 0..size as usize {
                    let mut stride = size as usize;
                    colours.push(Value::tuple(factors.iter().map(|factor| {
                        stride /= factor.len();
                        factor[number / stride % factor.len()].clone()
                    })));
                }
            }
            Shape::Union(cases) => {
                for (tag, case) in (0..).zip(cases) {
                    let payloads = case.clone().unwrap_or_else(Self::unit).colours()?;
                    colours.extend(payloads.iter().map(|item| Value::tagged(tag, item.clone())));
                }
            }
            Shape::Members(_, members) => colours.extend_from_slice(members),
            _ => colours.push(Value::Unit),
        }
        Ok(colours)
    }
}

fn all_contain<'a>(
    pairs: impl Iterator<Item = (&'a Arc<ColourSet>, &'a Value)>,
    machine: &mut Machine<'_>,
) -> Result<bool, EvalError> {
    for (set, value) in pairs {
        if !set.contains(value, machine)? {
            return Ok(false);
        }
    }
    Ok(true)
}
