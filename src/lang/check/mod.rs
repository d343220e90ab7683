//! Infers a term's type and builds its [`Expr`] in the same walk.

mod dead_clauses;
mod effects;
mod functions;
mod names;
mod patterns;
mod terms;
mod usefulness;

use std::sync::Arc;

use super::fold::Folder;
use super::parser::{MAX_NESTING, too_deep};
use super::scope::Entry;
use super::syntax::{Definition, Term, TermKind, TypeTerm};
use super::types::{Class, Label, Scheme};
use super::unify::{Clash, Unifier};
use super::{
    ColourSet, Expr, Flaw, Machine, PlaceId, Prim, Scope, Traits, TransitionId, Type, Value,
    with_stack,
};

type Checked<T> = Result<T, Flaw>;

/// A variable of a transition.
#[derive(Clone, Debug)]
pub struct Variable {
    pub name: String,
    pub set: Arc<ColourSet>,
}

/// The places and transitions that a query may name.
pub trait NetNames {
    fn place(&self, name: &str) -> Option<(PlaceId, Type)>;
    fn transition(&self, name: &str) -> Option<TransitionId>;
    fn names(&self) -> Vec<&str>;
}

/// What a term may refer to beyond the scope, and what it was found to use.
#[derive(Default)]
pub struct Context<'a> {
    /// In a transition, the variables met so far. Elsewhere variables are an error.
    pub variables: Option<Vec<Variable>>,
    pub net: Option<&'a dyn NetNames>,
    pub traits: Traits,
}

impl Context<'_> {
    /// The expression for a variable, which is added if it is new. Nothing outside a transition.
    pub fn variable(&mut self, variable: Variable) -> Option<Expr> {
        let variables = self.variables.as_mut()?;
        let known = variables.iter().position(|known| known.name == variable.name);
        let slot = known.unwrap_or_else(|| {
            variables.push(variable);
            variables.len() - 1
        });
        Some(Expr::Var(slot as u32))
    }
}

/// What a term must be.
#[derive(Clone, Copy)]
pub enum Want<'a> {
    Anything,
    Type(&'a Type),
    /// One colour of this set, or a multiset of them.
    Tokens(&'a ColourSet),
    /// A truth value, or a list of them that must all hold.
    Guard,
    Delay,
}

pub struct Compiled {
    pub expr: Expr,
    /// For [`Want::Tokens`], whether the term is a multiset.
    pub is_multiset: bool,
    pub(super) scheme: Scheme,
}

impl Compiled {
    pub fn ty(&self) -> &Type {
        &self.scheme.ty
    }

    /// The value of a term without variables, which starts at `at`.
    pub fn constant(&self, at: usize) -> Checked<Value> {
        let value = Machine::constant().evaluate_once(&self.expr);
        value.map_err(|error| Flaw::new(at, format!("this value cannot be computed: {error}")))
    }
}

impl Scope {
    pub fn compile(
        &self,
        term: &Term,
        want: Want<'_>,
        context: &mut Context<'_>,
    ) -> Checked<Compiled> {
        let before = (context.variables.clone(), context.traits);
        self.compile_preferring(false, term, want, context).or_else(|flaw| {
            // In CPN Tools a variable stays one on arcs, although a later function has its name.
            if before.0.is_none()
                || self
                    .variables
                    .keys()
                    .all(|name| matches!(self.values.get(name), Some(Entry::Variable(_))))
            {
                return Err(flaw);
            }
            (context.variables, context.traits) = before;
            self.compile_preferring(true, term, want, context).map_err(|_| flaw)
        })
    }

    fn compile_preferring(
        &self,
        prefers_variables: bool,
        term: &Term,
        want: Want<'_>,
        context: &mut Context<'_>,
    ) -> Checked<Compiled> {
        let mut checker = Checker { prefers_variables, ..Checker::new(self, context) };
        let checked = checker.wanted(term, want);
        let (mut expr, ty, is_multiset) = checker.unless_unusable(checked)?;
        checker.finish(&mut expr)?;
        Ok(Compiled { expr, is_multiset, scheme: checker.close(term.at, &ty)? })
    }
}

pub(super) struct Checker<'a, 'n> {
    scope: &'a Scope,
    context: &'a mut Context<'n>,
    unifier: Unifier,
    /// The position of each is its slot.
    locals: Vec<(String, Scheme)>,
    /// Each field selection: where it is, its label, and the record's type.
    selections: Vec<(usize, Label, Type)>,
    /// Uses of names that cannot be evaluated. Checking goes on, so that all are reported.
    unusable: Vec<Flaw>,
    /// Warnings, which the scope gets if the whole term is sound.
    remarks: Vec<Flaw>,
    /// The innermost `fun` or `val` around the term being checked.
    owner: Option<String>,
    depth: usize,
    prefers_variables: bool,
}

impl<'a, 'n> Checker<'a, 'n> {
    pub(super) fn new(scope: &'a Scope, context: &'a mut Context<'n>) -> Self {
        Self {
            scope,
            context,
            unifier: Unifier::default(),
            locals: Vec::new(),
            selections: Vec::new(),
            unusable: Vec::new(),
            remarks: Vec::new(),
            owner: None,
            depth: 0,
            prefers_variables: false,
        }
    }

    /// The names that a definition binds, and an expression for the list of their values.
    pub(super) fn top_level(
        mut self,
        at: usize,
        definition: &Definition,
    ) -> Checked<(Expr, Vec<(String, Scheme)>)> {
        let checked = self.definition(definition);
        let binder = self.unless_unusable(checked)?;
        let mut expr =
            binder.around(Expr::List((0..self.locals.len() as u32).map(Expr::Local).collect()));
        self.finish(&mut expr)?;
        let names = std::mem::take(&mut self.locals).into_iter().map(|(name, scheme)| {
            let ty = self.instantiate(at, &scheme)?;
            Ok((name, self.close(at, &ty)?))
        });
        Ok((expr, names.collect::<Checked<_>>()?))
    }

    /// The scheme that a written type stands for.
    pub(super) fn signature(mut self, at: usize, written: &TypeTerm) -> Checked<Scheme> {
        let ty = self.annotation(written, &mut Vec::new())?;
        self.close(at, &ty)
    }

    fn wanted(&mut self, term: &Term, want: Want<'_>) -> Checked<(Expr, Type, bool)> {
        let (mut expr, ty) = self.infer(term)?;
        let mut is_multiset = false;
        match want {
            Want::Anything => {}
            Want::Type(wanted) => {
                // A polymorphic type's parameters are numbered from zero, in order of appearance.
                let parameters = vec![Class::Any; count_parameters(wanted)];
                let wanted =
                    self.instantiate(term.at, &Scheme { parameters, ty: wanted.clone() })?;
                self.expect(term.at, &ty, &wanted)?;
            }
            Want::Delay => self.expect_time(term.at, &ty)?,
            Want::Guard if self.unifier.unify(&ty, &Type::Bool).is_ok() => {}
            Want::Guard => {
                self.expect(term.at, &ty, &Type::list(Type::Bool))?;
                expr = match expr {
                    Expr::List(conjuncts) => Expr::AndAlso(conjuncts),
                    list => Expr::Prim(
                        Prim::All,
                        vec![Expr::Const(Expr::Local(0).into_function()), list],
                    ),
                };
            }
            Want::Tokens(set) => {
                // On a place of lists, `[]` is a token while `empty` is no token.
                let first = is_written_as_multiset(term);
                let fits = [first, !first].into_iter().find(|multiset| {
                    let wanted =
                        if *multiset { Type::list(set.ty.clone()) } else { set.ty.clone() };
                    self.unifier.unify(&ty, &wanted).is_ok()
                });
                is_multiset = fits.ok_or_else(|| {
                    let (name, colour, found) = (&set.name, &set.ty, self.unifier.describe(&ty));
                    let message = format!(
                        "expected a colour of {name} ({colour}) or a multiset of them, found {found}"
                    );
                    Flaw::new(term.at, message)
                })?;
                // As tokens, all the colours of a set are the same in any order.
                if is_multiset && is_all_of_a_set(term) {
                    self.remarks.clear();
                }
            }
        }
        Ok((expr, ty, is_multiset))
    }

    /// An unusable name explains any type error near it, so it is reported first.
    fn unless_unusable<T>(&mut self, checked: Checked<T>) -> Checked<T> {
        let Some(first) = self.unusable.first() else { return checked };
        let mut messages: Vec<&str> = Vec::new();
        for flaw in &self.unusable {
            if !messages.contains(&flaw.message.as_str()) && messages.len() < 8 {
                messages.push(&flaw.message);
            }
        }
        Err(Flaw::new(first.at, messages.join("; ")))
    }

    fn finish(&mut self, expr: &mut Expr) -> Checked<()> {
        let positions = self.selections.iter().map(|(at, label, record)| {
            let position = match self.unifier.head(record) {
                Type::Record(fields) => fields.binary_search_by(|field| field.0.cmp(label)).ok(),
                _ => None,
            };
            let advice = "the type of this record is unknown; annotate it, as in (x : Job)";
            position.map(|position| position as u32).ok_or_else(|| Flaw::new(*at, advice))
        });
        Folder::new(&positions.collect::<Checked<Vec<_>>>()?).fold(expr, true);
        self.scope.remarks.add(self.remarks.drain(..));
        Ok(())
    }

    /// Numbers a field selection. Folding replaces the number with the field's position.
    fn select(&mut self, at: usize, label: &Label, record: &Type) -> u32 {
        self.selections.push((at, label.clone(), record.clone()));
        self.selections.len() as u32 - 1
    }

    fn nested<T>(&mut self, at: usize, rule: impl FnOnce(&mut Self) -> Checked<T>) -> Checked<T> {
        // An infix operator is two levels here, an application and a pair.
        if self.depth >= 2 * MAX_NESTING {
            return Err(too_deep(at));
        }
        let outer = self.depth;
        self.depth += 1;
        let checked = with_stack(|| rule(self));
        self.depth = outer;
        checked
    }

    fn fresh(&mut self) -> Type {
        self.unifier.fresh(Class::Any)
    }

    fn instantiate(&mut self, at: usize, scheme: &Scheme) -> Checked<Type> {
        self.unifier.instantiate(scheme).map_err(|_| too_large(at))
    }

    fn close(&mut self, at: usize, ty: &Type) -> Checked<Scheme> {
        self.unifier.generalise(ty, 0).map_err(|_| too_large(at))
    }

    fn expect(&mut self, at: usize, found: &Type, wanted: &Type) -> Checked<()> {
        match self.unifier.unify(found, wanted) {
            Ok(()) => Ok(()),
            Err(Clash::TooLarge) => Err(too_large(at)),
            Err(Clash::Mismatch) => {
                let (wanted, found) = (self.unifier.describe(wanted), self.unifier.describe(found));
                Err(Flaw::new(at, format!("type error: expected {wanted}, found {found}")))
            }
        }
    }

    fn expect_time(&mut self, at: usize, ty: &Type) -> Checked<()> {
        let number = self.unifier.fresh(Class::Number);
        self.expect(at, ty, &number)
    }
}

fn too_large(at: usize) -> Flaw {
    Flaw::new(at, "the type of this expression is too large")
}

fn count_parameters(ty: &Type) -> usize {
    match ty {
        Type::Generic(position) => *position as usize + 1,
        _ => ty.parts().map(count_parameters).max().unwrap_or(0),
    }
}

fn is_all_of_a_set(term: &Term) -> bool {
    let TermKind::Apply(parts) = &term.kind else { return false };
    matches!(&parts[1].kind, TermKind::Record(fields) if fields.is_empty())
        && term.callee().is_some_and(|name| name.ends_with(".all"))
}

fn is_written_as_multiset(term: &Term) -> bool {
    with_stack(|| match &term.kind {
        TermKind::Name(name) => name == "empty",
        TermKind::If(parts) => parts[1..].iter().any(is_written_as_multiset),
        TermKind::Case(_, clauses) => clauses.iter().any(|c| is_written_as_multiset(&c.body)),
        TermKind::Let(_, body) => is_written_as_multiset(body),
        TermKind::Union(parts) => parts.iter().any(is_written_as_multiset),
        _ => term.callee() == Some("`"),
    })
}
