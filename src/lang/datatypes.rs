//! `type` and `datatype` declarations, with parameters and recursion.

use std::sync::Arc;

use super::check::Checker;
use super::declare::distinct;
use super::scope::{Construct, Entry, TypeEntry};
use super::syntax::{Datatype, Name, TypeTerm};
use super::types::{Class, Constructors, Data, Scheme};
use super::{Context, Flaw, Scope, Type, Value};

impl Scope {
    /// The written type, with [`Type::Generic`] for each of `parameters`.
    pub(super) fn type_of(
        &self,
        owner: &Name,
        parameters: &[String],
        written: &TypeTerm,
    ) -> Result<Type, Flaw> {
        let mut known =
            (0..).zip(parameters).map(|(at, name)| (name.clone(), Type::Generic(at))).collect();
        let ty = Checker::new(self, &mut Context::default()).annotation(written, &mut known)?;
        match known.get(parameters.len()) {
            Some((name, _)) => Err(Flaw::new(
                owner.at,
                format!("the type variable {name} is no parameter of `{}`", owner.text),
            )),
            None => Ok(ty),
        }
    }

    pub(super) fn declare_datatypes(&mut self, group: &[Datatype]) -> Result<(), Flaw> {
        let mentions_group =
            |ty: &TypeTerm| group.iter().any(|other| ty.mentions(&other.name.text));
        let is_recursive = group
            .iter()
            .flat_map(|own| &own.cases)
            .filter_map(|(_, carried)| carried.as_ref())
            .any(mentions_group);
        let mut types = Vec::new();
        for Datatype { name, parameters, cases } in group {
            distinct(cases.iter().map(|(name, _)| name))?;
            // Only a type that is known before its constructors can be in them.
            let is_plain = !is_recursive && parameters.is_empty();
            let case = |(case, carried): &(Name, Option<TypeTerm>)| {
                let carried =
                    carried.as_ref().filter(|_| is_plain).map(|ty| self.type_of(name, &[], ty));
                Ok((case.text.clone(), carried.transpose()?))
            };
            let constructors =
                Constructors::Union(cases.iter().map(case).collect::<Result<_, Flaw>>()?);
            let data = Arc::new(Data { name: name.text.clone(), constructors });
            let ty = if is_plain {
                Type::Data(data)
            } else {
                Type::Applied(data, (0..parameters.len() as u32).map(Type::Generic).collect())
            };
            self.types.insert(name.text.clone(), TypeEntry::of(ty.clone(), parameters.len()));
            types.push(ty);
        }
        for (Datatype { name, parameters, cases }, ty) in group.iter().zip(types) {
            for (tag, (case, carried)) in (0..).zip(cases) {
                let (construct, ty) = match carried {
                    None => (Construct::Constant(Value::tagged(tag, Value::Unit)), ty.clone()),
                    Some(carried) => {
                        let construct = if mentions_group(carried) {
                            Construct::Nest(tag)
                        } else {
                            Construct::Tag(tag)
                        };
                        (
                            construct,
                            Type::function(self.type_of(name, parameters, carried)?, ty.clone()),
                        )
                    }
                };
                self.bind(
                    &case.text,
                    Entry::Constructor(
                        construct,
                        Scheme { parameters: vec![Class::Any; parameters.len()], ty },
                    ),
                );
            }
        }
        Ok(())
    }
}

impl TypeTerm {
    fn mentions(&self, wanted: &str) -> bool {
        match self {
            Self::Variable(_) => false,
            Self::Named(name, arguments) => {
                name.text == wanted || arguments.iter().any(|ty| ty.mentions(wanted))
            }
            Self::Record(fields) => fields.iter().any(|(_, ty)| ty.mentions(wanted)),
            Self::Function(parts) => parts.iter().any(|ty| ty.mentions(wanted)),
        }
    }
}

impl Type {
    /// With `arguments` for its parameters.
    pub(super) fn applied_to(&self, arguments: &[Self]) -> Self {
        let apply = |part: &Self| part.applied_to(arguments);
        match self {
            Self::Generic(at) => arguments[*at as usize].clone(),
            Self::Record(fields) => {
                Self::Record(fields.iter().map(|(label, ty)| (label.clone(), apply(ty))).collect())
            }
            Self::List(element) => Self::list(apply(element)),
            Self::Option(element) => Self::Option(apply(element).into()),
            Self::Function(parts) => Self::function(apply(&parts[0]), apply(&parts[1])),
            Self::Applied(data, own) => {
                Self::Applied(data.clone(), own.iter().map(apply).collect())
            }
            _ => self.clone(),
        }
    }

    pub(super) fn holds_function(&self) -> bool {
        matches!(self, Self::Function(_) | Self::Applied(..))
            || self.parts().any(Self::holds_function)
    }

    /// Whether it has at most `budget` parts. Abbreviations can double it with each declaration.
    pub(super) fn fits(&self, budget: &mut usize) -> bool {
        budget.checked_sub(1).is_some_and(|left| {
            *budget = left;
            self.parts().all(|part| part.fits(budget))
        })
    }
}
