//! CTL, by labelling sets of nodes.
//!
//! A path is maximal: it is endless, or ends in a dead marking. So in a dead marking `EX` is false
//! and `EG p` is `p`, as in the Model Checking Contest. On a partial store each formula has two
//! sets, of the nodes where it surely holds and of those where it may.

use super::Trace;
use super::bits::Bits;
use super::components::for_each_component;
use super::graph::Graph;
use super::paths::shortest_path;
use super::query::positions_where;
use crate::lang::{Expr, Prim, Temporal, Value, with_stack};
use crate::space::Position;
use crate::{Error, Result};

#[derive(Clone)]
pub enum Ctl {
    Atom(Expr),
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

impl Ctl {
    pub fn of(expr: &Expr) -> Result<Self> {
        if !expr.mentions().temporal {
            return Ok(Self::Atom(expr.clone()));
        }
        let each =
            |parts: &[Expr]| with_stack(|| parts.iter().map(Self::of).collect::<Result<Vec<_>>>());
        let constant = |truth| Self::Atom(Expr::Const(Value::Bool(truth)));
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
    pub graph: Graph<'a>,
}

impl Checker<'_> {
    /// Where the formula surely holds, and its verdict for the initial marking if that is known.
    pub fn decide(&self, formula: &Ctl) -> Result<(Bits, Option<bool>)> {
        let (stored, sure) = (self.graph.stored, self.set_of(formula, false)?);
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
    fn set_of(&self, formula: &Ctl, hopeful: bool) -> Result<Bits> {
        let (stored, mut spare) = (self.graph.stored, Vec::new());
        stored.check_stop()?;
        with_stack(|| match formula {
            Ctl::Atom(Expr::Const(Value::Bool(truth))) => {
                Ok(if *truth { stored.bits()?.complement() } else { stored.bits()? })
            }
            Ctl::Atom(condition) => positions_where(stored, condition, hopeful),
            Ctl::Not(inner) => Ok(self.set_of(inner, !hopeful)?.complement()),
            Ctl::All(parts) => parts.iter().try_fold(stored.bits()?.complement(), |all, part| {
                Ok(all.combine(&self.set_of(part, hopeful)?, |a, b| a & b))
            }),
            Ctl::Next(inner) => {
                let (inner, mut set) = (self.set_of(inner, hopeful)?, stored.bits()?);
                for node in 0..stored.nodes.count() {
                    stored.tick("checking CTL", node)?;
                    let mut children = self.graph.children(node, &mut spare)?;
                    if children.is_open && hopeful || children.any(|child| inner.has(child)) {
                        set.add(node);
                    }
                }
                Ok(set)
            }
            Ctl::Path { stay, target, may_stay } => {
                let mut set = self.set_of(target, hopeful)?;
                let within =
                    self.set_of(stay, hopeful)?.combine(&set, |stay, target| stay & !target);
                // The members of a component share their verdict, and those below it have theirs.
                for_each_component(
                    self.graph,
                    |node| within.has(node),
                    |members, _| {
                        let mut holds = *may_stay && members.len() > 1;
                        for &node in members {
                            stored.heed(node)?;
                            let mut children = self.graph.children(node, &mut spare)?;
                            holds = holds
                                || children.is_open && hopeful
                                || *may_stay && children.is_dead()
                                || children
                                    .any(|child| set.has(child) || *may_stay && child == node);
                        }
                        for &node in members.iter().filter(|_| holds) {
                            set.add(node);
                        }
                        Ok(())
                    },
                )?;
                Ok(set)
            }
        })
    }

    /// A witness or counterexample, where one path can show the initial marking's verdict.
    pub fn explain(&self, formula: &Ctl, truth: bool) -> Result<Option<Trace>> {
        let (mut path, mut loops_from) = (vec![self.graph.stored.nodes.initial()], None);
        let is_shown = self.extend(formula, truth, &mut path, &mut loops_from)?;
        is_shown
            .then(|| Ok(Trace { loops_from, ..Trace::through(self.graph.stored, &path)? }))
            .transpose()
    }

    /// Goes on from the path's last node, where the formula has this `truth`. Tells whether it could.
    fn extend(
        &self,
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
                path.extend(self.graph.children(node, &mut spare)?.find(|&child| set.has(child)));
                inner
            }
            (Ctl::Path { stay, target, .. }, true) => {
                let (stay, targets) = (self.set_of(stay, false)?, self.set_of(target, false)?);
                let Some(found) =
                    shortest_path(self.graph, node, |at| stay.has(at), |at| targets.has(at))?
                else {
                    *loops_from = self.walk_within(&self.set_of(formula, false)?, path)?;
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
    fn walk_within(&self, set: &Bits, path: &mut Vec<Position>) -> Result<Option<usize>> {
        let (mut met, first, mut spare) = (self.graph.stored.bits()?, path.len() - 1, Vec::new());
        let mut node = path[first];
        while met.add(node) {
            self.graph.stored.heed(path.len() as u64)?;
            let children = self.graph.children(node, &mut spare)?.filter(|&child| set.has(child));
            let Some(next) = children.min_by_key(|&child| !met.has(child)) else { return Ok(None) };
            path.push(next);
            node = next;
        }
        Ok(path[first..].iter().position(|&earlier| earlier == node).map(|offset| first + offset))
    }
}
