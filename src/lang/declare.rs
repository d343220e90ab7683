//! Carries out declarations: checks them, evaluates them, and adds their names to the scope.

use std::ops::RangeInclusive;
use std::sync::Arc;

use super::check::Checker;
use super::scope::{Entry, TypeEntry};
use super::syntax::{Bounds, Declaration, Definition, Name, PatternKind, SetTerm, Term};
use super::types::Constructors;
use super::{
    ColourSet, Context, Flaw, Machine, Parser, Scope, Shape, Traits, Type, Value, Want, with_stack,
};

type Declared<T = ()> = Result<T, Flaw>;

impl Scope {
    pub fn declare(&mut self, declaration: &Declaration) -> Declared {
        match declaration {
            Declaration::Definition(definition) => self.define(definition)?,
            Declaration::ColourSet { name, body, timed } => {
                let set = self.build_set(name, body, *timed)?;
                self.add_colour_set(set);
            }
            Declaration::Variables(names, set) => {
                let set = self.set_named(set)?;
                for name in names {
                    self.bind(&name.text, Entry::Variable(set.clone()));
                    self.variables.insert(name.text.clone(), set.clone());
                }
            }
            Declaration::Type(parameters, name, written) => {
                let ty = self.type_of(name, parameters, written)?;
                self.types.insert(name.text.clone(), TypeEntry::of(ty, parameters.len()));
            }
            Declaration::Datatypes(group) => self.declare_datatypes(group)?,
            Declaration::Fixity(declared) => self.fixities.add(declared),
            Declaration::Nothing => {}
            Declaration::Exception(name, carried) => {
                let carried = carried.as_ref().map(|ty| self.type_of(name, &[], ty)).transpose()?;
                self.add_case(&name.text, self.exceptions, carried, Type::Exception);
                self.exceptions += 1;
            }
            Declaration::Local { hidden, shown } => {
                for (name, entry) in self.declare_apart(hidden, shown)? {
                    self.bind(&name, entry);
                }
            }
            Declaration::Structure(structure, body) => {
                for (name, entry) in self.declare_apart(&[], body)? {
                    self.bind(&format!("{}.{name}", structure.text), entry);
                }
            }
            Declaration::Open(structure) => {
                let members = self.members_of(&structure.text);
                if members.is_empty() {
                    let message = format!("there is no structure `{}`", structure.text);
                    return Err(Flaw::new(structure.at, message));
                }
                members.into_iter().for_each(|(name, entry)| self.bind(&name, entry));
            }
        }
        Ok(())
    }

    /// Carries out both lists, takes their values out of scope again, and gives those of `shown`.
    fn declare_apart(
        &mut self,
        hidden: &[Declaration],
        shown: &[Declaration],
    ) -> Declared<Vec<(String, Entry)>> {
        let start = self.history.len();
        let mut declare_all = |declarations: &[Declaration]| {
            with_stack(|| declarations.iter().try_for_each(|inner| self.declare(inner)))
                .map(|()| self.history.len())
        };
        let outcome = declare_all(hidden).and_then(|middle| declare_all(shown).map(|_| middle));
        let exported = outcome.map(|middle| {
            let names = self.history[middle..].iter().map(|(name, _)| name);
            names.filter_map(|name| Some((name.clone(), self.values.get(name)?.clone()))).collect()
        });
        for (name, earlier) in self.history.split_off(start).into_iter().rev() {
            match earlier {
                Some(entry) => self.values.insert(name, entry),
                None => self.values.remove(&name),
            };
        }
        exported
    }

    fn define(&mut self, definition: &Definition) -> Declared {
        let at = match definition {
            Definition::Val(_, term) => term.at,
            Definition::Functions(functions) => functions[0].0.at,
        };
        let mut context = Context::default();
        let (expr, names) = Checker::new(self, &mut context).top_level(at, definition)?;
        if let Definition::Val(pattern, _) = definition
            && let [(name, scheme)] = &names[..]
            && matches!(pattern.kind, PatternKind::Name(..) | PatternKind::Typed(..))
            && self.take_override(at, name, &scheme.ty)?
        {
            return Ok(());
        }
        let failed = |error| Flaw::new(at, format!("this value cannot be computed: {error}"));
        let values = Machine::constant().evaluate_once(&expr).map_err(failed)?;
        let mut traits = context.traits;
        if matches!(definition, Definition::Val(..))
            && !names.iter().any(|(_, scheme)| scheme.ty.holds_function())
        {
            // Whatever it does has been done.
            let Traits { draws, has_output, writes, .. } = traits;
            self.declared.include(Traits { draws, has_output, writes, ..Traits::default() });
            traits = Traits { draws: false, has_output: false, writes: 0, ..traits };
        }
        if let (Definition::Val(_, term), [(name, _)]) = (definition, &names[..])
            && term.callee() == Some("ref")
        {
            self.references.push(name.clone());
            traits.reads |= self.reference_named(name).unwrap_or(0);
        }
        for ((name, scheme), (value, _)) in names.into_iter().zip(values.runs().map_err(failed)?) {
            if !self.take_override(at, &name, &scheme.ty)? {
                self.bind(&name, Entry::Value(value.clone(), scheme, traits));
            }
        }
        Ok(())
    }

    /// Binds `name` to the user's replacement for it, if there is one.
    fn take_override(&mut self, at: usize, name: &str, ty: &Type) -> Declared<bool> {
        let mut replacement = None;
        for (_, text, used) in self.overrides.iter_mut().filter(|(target, ..)| target == name) {
            *used = true;
            replacement = Some(text.clone());
        }
        let Some(text) = replacement else { return Ok(false) };
        let mut context = Context::default();
        let earlier = self.remarks.take();
        let (value, ty) = Parser::whole(&text, Parser::term)
            .and_then(|term| {
                let compiled = self.compile(&term, Want::Type(ty), &mut context)?;
                Ok((compiled.constant(term.at)?, compiled.scheme))
            })
            .map_err(|flaw| Flaw::new(at, format!("--set {name}={text}: {}", flaw.message)))?;
        // These point into the replacement's text, and the reader knows only the model's.
        let own = self.remarks.take().into_iter();
        let own = own.map(|remark| Flaw::new(at, format!("--set {name}: {}", remark.message)));
        self.remarks.add(earlier.into_iter().chain(own));
        self.bind(name, Entry::Value(value, ty, context.traits));
        Ok(true)
    }

    /// The value of a term without variables.
    pub fn constant(&self, term: &Term, ty: &Type) -> Declared<Value> {
        self.compile(term, Want::Type(ty), &mut Context::default())?.constant(term.at)
    }

    pub fn set_named(&self, name: &Name) -> Declared<Arc<ColourSet>> {
        self.colour_set(&name.text).map_err(|why| Flaw::new(name.at, why))
    }

    fn range(&self, bounds: &Bounds, ty: &Type) -> Declared<RangeInclusive<Value>> {
        let (low, high) = (self.constant(&bounds[0], ty)?, self.constant(&bounds[1], ty)?);
        if low > high {
            let (low, high) = (ty.show(&low), ty.show(&high));
            return Err(Flaw::new(bounds[0].at, format!("the range {low}..{high} is empty")));
        }
        Ok(low..=high)
    }

    fn lengths(&self, bounds: Option<&Bounds>) -> Declared<RangeInclusive<i64>> {
        let Some(bounds) = bounds else { return Ok(0..=i64::MAX) };
        match self.range(bounds, &Type::Int)?.into_inner() {
            (Value::Int(low), Value::Int(high)) => Ok(low..=high),
            _ => Err(Flaw::new(bounds[0].at, "expected a range of lengths")),
        }
    }

    fn characters(&self, bounds: &Bounds) -> Declared<RangeInclusive<char>> {
        if let (Value::Str(low), Value::Str(high)) = self.range(bounds, &Type::Str)?.into_inner()
            && let (Ok(low), Ok(high)) = (low.parse(), high.parse())
        {
            return Ok(low..=high);
        }
        Err(Flaw::new(bounds[0].at, "expected a range of single characters, such as \"a\"..\"z\""))
    }

    fn build_set(&mut self, name: &Name, body: &SetTerm, timed: bool) -> Declared<Arc<ColourSet>> {
        let mut declared_fields = None;
        let (ty, shape) = match body {
            SetTerm::Alias(base) => {
                let base = self.set_named(base)?;
                declared_fields = Some(base.declared_fields().to_vec());
                (base.ty.clone(), base.shape.clone())
            }
            SetTerm::Renamed(base, names) => {
                let base = self.set_named(base)?;
                let colours = base.colours().ok().filter(|colours| colours.len() == names.len());
                let colours = colours.ok_or_else(|| Flaw::new(name.at, "name each colour once"))?;
                for (name, colour) in names.iter().zip(colours.iter()) {
                    self.add_constant(&name.text, colour.clone(), base.ty.clone());
                }
                (base.ty.clone(), base.shape.clone())
            }
            SetTerm::Range(base, bounds) => match self.set_named(base)?.ty.clone() {
                ty @ (Type::Int | Type::Real) => {
                    (ty.clone(), Shape::Range(self.range(bounds, &ty)?))
                }
                _ => return Err(Flaw::new(base.at, "only int, real and string have ranges")),
            },
            SetTerm::Text { characters, length } => {
                let characters = self.characters(characters)?;
                (Type::Str, Shape::Text { characters, length: self.lengths(length.as_ref())? })
            }
            SetTerm::Enumeration(constants) => {
                distinct(constants.iter())?;
                let constants = constants.iter().map(|constant| constant.text.clone()).collect();
                return Ok(ColourSet::enumeration(&name.text, timed, constants));
            }
            SetTerm::Index(constructor, bounds) => (
                Type::data(&name.text, Constructors::Index(constructor.text.clone())),
                Shape::Range(self.range(bounds, &Type::Int)?),
            ),
            SetTerm::Record(written) => {
                let fields = written.iter().map(|(label, set)| Ok((label, self.set_named(set)?)));
                let mut fields = fields.collect::<Declared<Vec<_>>>()?;
                fields.sort_by_key(|(label, _)| *label);
                let position = |label| fields.partition_point(|(other, _)| *other < label);
                declared_fields = Some(written.iter().map(|(label, _)| position(label)).collect());
                let types = fields.iter().map(|(label, set)| ((*label).clone(), set.ty.clone()));
                let ty = Type::Record(types.collect());
                (ty, Shape::Product(fields.into_iter().map(|(_, set)| set).collect()))
            }
            SetTerm::List(element, length) => {
                let (element, length) = (self.set_named(element)?, self.lengths(length.as_ref())?);
                (Type::list(element.ty.clone()), Shape::List { element, length })
            }
            SetTerm::Union(cases) => {
                distinct(cases.iter().map(|(name, _)| name))?;
                let sets = cases.iter().map(|(_, set)| set.as_ref().map(|set| self.set_named(set)));
                let sets = sets.map(Option::transpose).collect::<Declared<Vec<_>>>()?;
                let constructors = cases.iter().zip(&sets).map(|((name, _), set)| {
                    (name.text.clone(), set.as_ref().map(|set| set.ty.clone()))
                });
                let ty = Type::data(&name.text, Constructors::Union(constructors.collect()));
                (ty, Shape::Union(sets))
            }
            SetTerm::SubsetBy(base, test) => {
                let base = self.set_named(base)?;
                let test = self.constant(test, &Type::function(base.ty.clone(), Type::Bool))?;
                (base.ty.clone(), Shape::Satisfying(base, test))
            }
            SetTerm::SubsetWith(base, members) => {
                let base = self.set_named(base)?;
                let listed = self.constant(members, &Type::list(base.ty.clone()))?.to_multiset();
                let listed = listed.map_err(|error| Flaw::new(members.at, error.to_string()))?;
                let members = listed.entries().iter().map(|(colour, _)| colour.clone()).collect();
                (base.ty.clone(), Shape::Members(base, members))
            }
        };
        let set =
            ColourSet::new(&name.text, timed, ty, shape).map_err(|why| Flaw::new(name.at, why))?;
        Ok(match declared_fields {
            Some(fields) => set.declared_as(fields),
            None => set,
        })
    }
}

pub(super) fn distinct<'a>(mut names: impl Iterator<Item = &'a Name>) -> Declared {
    let mut seen = rustc_hash::FxHashSet::default();
    match names.find(|name| !seen.insert(&name.text)) {
        Some(name) => {
            Err(Flaw::new(name.at, format!("the constructor {} occurs twice", name.text)))
        }
        None => Ok(()),
    }
}
