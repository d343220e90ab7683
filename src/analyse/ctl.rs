//! CTL, by labelling sets of nodes.
//!
//! A path is maximal: it is endless, or ends in a dead marking. So in a dead marking `EX` is false
//! and `EG p` is `p`, as in the Model Checking Contest. On a partial store each formula has two
//! sets, of the nodes where it surely holds and of those where it may.

use super::backward::Backward;
use super::bits::Bits;
use super::components::for_each_component;
use super::graph::{Derived, Graph};
use super::parents::Parents;
use super::paths::shortest_path;
use super::scans::Labels;
use super::{Stored, Trace};
use crate::lang::{Expr, Prim, Temporal, Value, with_stack};
use crate::space::Position;
use crate::{Error, Result};

#[derive(Clone)]
pub enum Ctl {
    Constant(bool),
    /// A condition on one marking, by its number among the question's.
    Atom(usize),
    Not(Box<Ctl>),
    All(Vec<Ctl>),
    Next(Box<Ctl>),
    /// Some path keeps to `stay` until it meets `target` or, with `may_stay`, to its end.
    Path {
        stay: Box<Ctl>,
        target: Box<Ctl>,
        may_stay: bool,
    },
}

/// A formula that asks only whether some marking meets a condition. Every stored marking is
/// reachable, so one scan decides it.
pub struct Reachability {
    pub sought: Expr,
    /// The verdict if such a marking is stored: true for `EF`, false for `AG`.
    pub if_found: bool,
}

impl Reachability {
    pub fn of(expr: &Expr) -> Option<Self> {
        match expr {
            Expr::Prim(Prim::Not, parts) => {
                let inner = with_stack(|| Self::of(&parts[0]))?;
                Some(Self { if_found: !inner.if_found, ..inner })
            }
            Expr::Temporal(_, parts) if parts[0].mentions().temporal => None,
            Expr::Temporal(Temporal::Ef, parts) => {
                Some(Self { sought: parts[0].clone(), if_found: true })
            }
            Expr::Temporal(Temporal::Ag, parts) => {
                let sought = match &parts[0] {
                    Expr::Prim(Prim::Not, inner) => inner[0].clone(),
                    _ => Expr::Prim(Prim::Not, parts.clone()),
                };
                Some(Self { sought, if_found: false })
            }
            _ => None,
        }
    }

    pub fn verdict(&self, stored: &Stored, is_found: bool) -> Option<bool> {
        (is_found || stored.is_complete()).then_some(is_found == self.if_found)
    }
}

impl Ctl {
    /// Adds the formula's conditions on one marking to `atoms`.
    pub fn of(expr: &Expr, atoms: &mut Vec<Expr>) -> Result<Self> {
        if let Expr::Const(Value::Bool(truth)) = expr {
            return Ok(Self::Constant(*truth));
        }
        if !expr.mentions().temporal {
            atoms.push(expr.clone());
            return Ok(Self::Atom(atoms.len() - 1));
        }
        let mut each = |parts: &[Expr]| {
            with_stack(|| {
                parts.iter().map(|part| Self::of(part, atoms)).collect::<Result<Vec<_>>>()
            })
        };
        let constant = Self::Constant;
        let path = |stay, target, may_stay| Self::Path {
            stay: Box::new(stay),
            target: Box::new(target),
            may_stay,
        };
        let unsupported = || {
            Error::new(
                "CTL operators can be combined only with not, andalso, orelse and each other",
            )
        };
        let (operator, parts) = match expr {
            Expr::AndAlso(parts) => return Ok(Self::All(each(parts)?)),
            Expr::OrElse(parts) => {
                return Ok(
                    Self::All(each(parts)?.into_iter().map(Self::negated).collect()).negated()
                );
            }
            Expr::Prim(Prim::Not, parts) => (None, parts),
            Expr::Temporal(operator, parts) => (Some(operator), parts),
            _ => return Err(unsupported()),
        };
        let mut parts = each(parts)?;
        let (last, first) =
            (parts.pop().ok_or_else(unsupported)?, parts.pop().unwrap_or_else(|| constant(true)));
        Ok(match operator {
            None => last.negated(),
            Some(Temporal::Ex) => Self::Next(Box::new(last)),
            Some(Temporal::Ax) => Self::Next(Box::new(last.negated())).negated(),
            Some(Temporal::Ef | Temporal::Eu) => path(first, last, false),
            Some(Temporal::Ag) => path(first, last.negated(), false).negated(),
            Some(Temporal::Eg) => path(last, constant(false), true),
            Some(Temporal::Af) => path(last.negated(), constant(false), true).negated(),
            Some(Temporal::Au) => {
                path(last.clone().negated(), Self::All(vec![first.negated(), last.negated()]), true)
                    .negated()
            }
        })
    }

    fn negated(self) -> Self {
        if let Self::Not(inner) = self { *inner } else { Self::Not(Box::new(self)) }
    }
}

pub struct Checker<'a> {
    stored: &'a Stored,
    derived: Derived<'a>,
    backward: Option<Backward<'a>>,
    parents: Option<Parents>,
    sure: Labels,
    /// Where the atoms may hold, if the store is partial.
    hopeful: Option<Labels>,
}

impl<'a> Checker<'a> {
    pub fn new(stored: &'a Stored, atoms: &[Expr]) -> Result<Self> {
        Ok(Self {
            stored,
            derived: Derived::open(stored)?,
            backward: Backward::of(stored),
            parents: None,
            sure: Labels::of(stored, atoms, false)?,
            hopeful: (!stored.is_complete())
                .then(|| Labels::of(stored, atoms, true))
                .transpose()?,
        })
    }

    pub fn finish(mut self) -> Result<()> {
        self.derived.finish()
    }

    /// Where the formula surely holds, and its verdict for the initial marking if that is known.
    pub fn decide(&mut self, formula: &Ctl) -> Result<(Bits, Option<bool>)> {
        let (stored, sure) = (self.stored, self.set_of(formula, false)?);
        let verdict = match stored.nodes.count() > 0 && sure.has(stored.nodes.initial()) {
            true => Some(true),
            false if stored.is_complete() => Some(false),
            false => (stored.nodes.count() > 0
                && !self.set_of(formula, true)?.has(stored.nodes.initial()))
            .then_some(false),
        };
        Ok((sure, verdict))
    }

    /// With `hopeful`, whatever is not stored is taken to make the formula true.
    fn set_of(&mut self, formula: &Ctl, hopeful: bool) -> Result<Bits> {
        let stored = self.stored;
        stored.check_stop()?;
        with_stack(|| match formula {
            Ctl::Constant(true) => Ok(stored.bits()?.complement()),
            Ctl::Constant(false) => stored.bits(),
            Ctl::Atom(number) => {
                let labels = self.hopeful.as_ref().filter(|_| hopeful).unwrap_or(&self.sure);
                labels.set(stored, *number)
            }
            Ctl::Not(inner) => Ok(self.set_of(inner, !hopeful)?.complement()),
            Ctl::All(parts) => parts.iter().try_fold(stored.bits()?.complement(), |all, part| {
                Ok(all.combine(&self.set_of(part, hopeful)?, |a, b| a & b))
            }),
            Ctl::Next(inner) => {
                let inner = self.set_of(inner, hopeful)?;
                if let Some(backward) = self.backward.as_ref().filter(|_| !self.derived.has_arcs())
                {
                    return backward.preimage(inner);
                }
                match self.parents()? {
                    Some(parents) => parents.preimage(stored, &inner),
                    None => next(self.derived.graph()?, &inner, hopeful),
                }
            }
            Ctl::Path { stay, target, may_stay } => {
                let (stay, target) = (self.set_of(stay, hopeful)?, self.set_of(target, hopeful)?);
                if let Some(backward) =
                    self.backward.as_ref().filter(|_| !may_stay && !self.derived.has_arcs())
                {
                    return self.derived.until(backward, stay, target);
                }
                match self.parents()? {
                    Some(parents) if *may_stay => parents.weak_until(stored, stay, &target),
                    Some(parents) => parents.until(stored, &stay, target),
                    None => path(self.derived.graph()?, stay, target, *may_stay, hopeful),
                }
            }
        })
    }

    /// The arcs in memory, if they fit.
    fn parents(&mut self) -> Result<Option<&Parents>> {
        if self.parents.is_none() && Parents::fit(self.stored) {
            self.parents = Some(Parents::of(self.derived.graph()?)?);
        }
        Ok(self.parents.as_ref())
    }

    /// A witness or counterexample, where one path can show the initial marking's verdict.
    pub fn explain(&mut self, formula: &Ctl, truth: bool) -> Result<Option<Trace>> {
        let (mut path, mut loops_from) = (vec![self.stored.nodes.initial()], None);
        let is_shown = self.extend(formula, truth, &mut path, &mut loops_from)?;
        is_shown
            .then(|| Ok(Trace { loops_from, ..Trace::through(self.stored, &path)? }))
            .transpose()
    }

    /// Goes on from the path's last node, where the formula has this `truth`. Tells whether it could.
    fn extend(
        &mut self,
        formula: &Ctl,
        truth: bool,
        path: &mut Vec<Position>,
        loops_from: &mut Option<usize>,
    ) -> Result<bool> {
        let (node, mut spare) = (path[path.len() - 1], Vec::new());
        let onward = match (formula, truth) {
            (Ctl::Not(inner), _) => {
                return with_stack(|| self.extend(inner, !truth, path, loops_from));
            }
            (Ctl::All(parts), _) => {
                for part in parts {
                    if (truth || !self.set_of(part, true)?.has(node))
                        && with_stack(|| self.extend(part, truth, path, loops_from))?
                    {
                        return Ok(true);
                    }
                }
                return Ok(false);
            }
            (Ctl::Next(inner), true) => {
                let set = self.set_of(inner, false)?;
                path.extend(
                    self.derived.graph()?.children(node, &mut spare)?.find(|&child| set.has(child)),
                );
                inner
            }
            (Ctl::Path { stay, target, .. }, true) => {
                let (stay, targets) = (self.set_of(stay, false)?, self.set_of(target, false)?);
                let Some(found) = shortest_path(
                    self.derived.graph()?,
                    node,
                    |at| stay.has(at),
                    |at| targets.has(at),
                )?
                else {
                    let holding = self.set_of(formula, false)?;
                    *loops_from = self.walk_within(&holding, path)?;
                    return Ok(true);
                };
                path.extend(&found[1..]);
                target
            }
            _ => return Ok(false),
        };
        with_stack(|| self.extend(onward, true, path, loops_from)).map(|_| true)
    }

    /// Walks on until a node is dead or repeats, and tells from which step the path then loops.
    fn walk_within(&mut self, set: &Bits, path: &mut Vec<Position>) -> Result<Option<usize>> {
        let (mut met, first, mut spare) = (self.stored.bits()?, path.len() - 1, Vec::new());
        let (mut node, graph) = (path[first], self.derived.graph()?);
        while met.add(node) {
            self.stored.heed(path.len() as u64)?;
            let children = graph.children(node, &mut spare)?.filter(|&child| set.has(child));
            let Some(next) = children.min_by_key(|&child| !met.has(child)) else { return Ok(None) };
            path.push(next);
            node = next;
        }
        Ok(path[first..].iter().position(|&earlier| earlier == node).map(|offset| first + offset))
    }
}

fn next(graph: Graph, inner: &Bits, hopeful: bool) -> Result<Bits> {
    let (mut set, mut spare) = (graph.stored.bits()?, Vec::new());
    for node in 0..graph.stored.nodes.count() {
        graph.stored.tick("checking CTL", node)?;
        let mut children = graph.children(node, &mut spare)?;
        if children.is_open && hopeful || children.any(|child| inner.has(child)) {
            set.add(node);
        }
    }
    Ok(set)
}

/// The nodes of [`Ctl::Path`]. The members of a component share their verdict, and the components
/// below it have theirs when it is visited.
fn path(graph: Graph, stay: Bits, target: Bits, may_stay: bool, hopeful: bool) -> Result<Bits> {
    let within = stay.combine(&target, |stay, target| stay & !target);
    let (mut set, mut spare) = (target, Vec::new());
    let judge = |members: &[Position], _: &[u64]| {
        let mut holds = may_stay && members.len() > 1;
        for &node in members {
            if holds {
                break;
            }
            graph.stored.heed(node)?;
            let mut children = graph.children(node, &mut spare)?;
            holds = children.is_open && hopeful
                || may_stay && children.is_dead()
                || children.any(|child| set.has(child) || may_stay && child == node);
        }
        for &node in members.iter().filter(|_| holds) {
            set.add(node);
        }
        Ok(())
    };
    for_each_component(graph, |node| within.has(node), judge)?;
    Ok(set)
}
