//! Queries: the markings where a condition holds, a number's extremes, or a CTL formula's verdict.

use super::bits::Bits;
use super::ctl::{Checker, Ctl};
use super::graph::Derived;
use super::{Stored, Trace};
use crate::lang::{Expr, Multiset, Prim, Value};
use crate::space::{Evaluator, Formula, Halt, NodeId, Position};
use crate::{Error, Result};

#[derive(Clone, Copy, Debug, Default)]
pub struct QueryOptions {
    /// How many markings to list.
    pub limit: usize,
    pub trace: bool,
}

pub struct Match {
    pub node: NodeId,
    pub marking: Vec<Multiset>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub struct Extreme {
    pub value: i128,
    pub node: NodeId,
}

#[derive(Default)]
pub struct QueryAnswer {
    /// The stored markings where the condition is known to hold; for a number, all of them.
    pub count: u64,
    pub matches: Vec<Match>,
    /// For CTL: whether it holds in the initial marking, or `None` where a partial store cannot tell.
    pub verdict: Option<Option<bool>>,
    /// For a number: the least and the greatest.
    pub extremes: Option<[Extreme; 2]>,
    pub trace: Option<Trace>,
}

pub fn query(stored: &Stored, text: &str, options: QueryOptions) -> Result<QueryAnswer> {
    let compiled = stored.store.coder.model.net.compile_query(text).map_err(Error::new)?;
    let (expr, mut answer) = (&compiled.expr, QueryAnswer::default());
    let listed = if compiled.is_bool() && expr.mentions().temporal {
        let (formula, mut derived) = (Ctl::of(expr)?, Derived::open(stored)?);
        let checker = Checker { graph: derived.graph()? };
        let (holding, verdict) = checker.decide(&formula)?;
        answer.trace = verdict
            .filter(|_| options.trace)
            .map(|truth| checker.explain(&formula, truth))
            .transpose()?
            .flatten();
        (answer.count, answer.verdict) = (holding.count(), Some(verdict));
        holding.iter().take(options.limit).collect()
    } else if compiled.is_bool() {
        let (count, first) = count_where(stored, expr, options.limit)?;
        answer.count = count;
        answer.trace =
            if options.trace && count > 0 { Trace::to_nearest(stored, expr, None)? } else { None };
        first
    } else if compiled.is_int() && !expr.mentions().temporal {
        (answer.count, answer.extremes) = (stored.nodes.count(), extremes(stored, expr)?);
        if let Some(greatest) = answer
            .extremes
            .filter(|_| options.trace)
            .and_then(|[_, greatest]| i64::try_from(greatest.value).ok())
        {
            let is_greatest =
                Expr::Prim(Prim::Equal, vec![expr.clone(), Expr::Const(Value::Int(greatest))]);
            answer.trace = Trace::to_nearest(stored, &is_greatest, None)?;
        }
        answer
            .extremes
            .iter()
            .flatten()
            .filter_map(|extreme| stored.nodes.position_of(extreme.node))
            .take(options.limit)
            .collect()
    } else {
        return Err(Error::new(format!(
            "`{text}` is neither a condition nor an integer; for a place, try `size {text}`"
        )));
    };
    let mut finder = stored.nodes.finder();
    for (done, position) in (0..).zip(listed) {
        stored.tick("listing markings", done)?;
        let marking = stored.marking(&stored.nodes.chain(&mut finder, position)?)?;
        answer.matches.push(Match { node: stored.nodes.id_at(position), marking });
    }
    if answer.extremes.is_none() {
        answer.matches.sort_by_key(|found| found.node);
    }
    Ok(answer)
}

/// An unexpanded marking is not called dead, nor alive if it is not. Where that decides a
/// condition, the answer is `if_unknown`.
#[inline]
pub(super) fn holds(
    evaluator: &mut Evaluator,
    stored: &Stored,
    chain: &[u64],
    is_unexpanded: bool,
    if_unknown: bool,
) -> std::result::Result<bool, Halt> {
    let coder = &stored.store.coder;
    evaluator.set_expanded(!is_unexpanded);
    let truth = evaluator.holds(coder, chain)?;
    if !is_unexpanded || truth == if_unknown {
        return Ok(truth);
    }
    evaluator.set_expanded(true);
    match evaluator.holds(coder, chain) {
        Err(Halt::Failed(error)) if error.stop().is_some() => Err(Halt::Failed(error)),
        truth => Ok(truth.unwrap_or(if_unknown)),
    }
}

/// Hands `take` the positions where `condition` holds, a stretch at a time and in order.
fn find(
    stored: &Stored,
    condition: &Expr,
    if_unknown: bool,
    take: impl FnMut(Vec<Position>) -> Result<()>,
) -> Result<()> {
    let mentions = condition.mentions();
    let unexpanded =
        (mentions.dead || !mentions.enabled.is_empty()).then(|| stored.unexpanded()).transpose()?;
    let work = |evaluator: &mut Evaluator, positions| {
        let mut found = Vec::new();
        stored.scan(positions, |position, chain| {
            let is_unexpanded = unexpanded.is_some_and(|unexpanded| unexpanded.has(position));
            found.extend(
                holds(evaluator, stored, chain, is_unexpanded, if_unknown)?.then_some(position),
            );
            Ok(())
        })?;
        Ok(found)
    };
    stored
        .sweep(
            ("testing markings", 0, 16),
            || Evaluator::of(condition, &stored.store.coder, stored.store.budget()),
            work,
            take,
        )
        .map(drop)
}

/// How many there are, and the first `limit`.
pub(super) fn count_where(
    stored: &Stored,
    condition: &Expr,
    limit: usize,
) -> Result<(u64, Vec<Position>)> {
    let (mut count, mut first) = (0, Vec::new());
    find(stored, condition, false, |found| {
        count += found.len() as u64;
        first.extend(found.into_iter().take(limit - first.len()));
        Ok(())
    })?;
    Ok((count, first))
}

pub(super) fn positions_where(stored: &Stored, condition: &Expr, if_unknown: bool) -> Result<Bits> {
    let mut bits = stored.bits()?;
    find(stored, condition, if_unknown, |found| {
        for position in found {
            bits.add(position);
        }
        Ok(())
    })?;
    Ok(bits)
}

pub(super) fn extremes(stored: &Stored, number: &Expr) -> Result<Option<[Extreme; 2]>> {
    let (coder, unexpanded) = (&stored.store.coder, stored.unexpanded()?);
    let widened = |known: Option<[Extreme; 2]>, [low, high]: [Extreme; 2]| {
        let is_higher = |old: Extreme| (high.value, old.node) > (old.value, high.node);
        Some(known.map_or([low, high], |[least, greatest]| {
            [least.min(low), if is_higher(greatest) { high } else { greatest }]
        }))
    };
    let make =
        || (Evaluator::new(Formula::integer(number, coder), coder, stored.store.budget()), None);
    let workers =
        stored.visit_all("evaluating markings", make, |(evaluator, known), position, chain| {
            evaluator.set_expanded(!unexpanded.has(position));
            *known = widened(
                *known,
                [Extreme {
                    value: evaluator.value(coder, chain)?,
                    node: stored.nodes.id_at(position),
                }; 2],
            );
            Ok(())
        })?;
    Ok(workers.into_iter().filter_map(|(_, known)| known).fold(None, widened))
}
