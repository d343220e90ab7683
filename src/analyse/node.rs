//! One node with its neighbours, and the stamps that its arrivals carry.

use ctss_storage::Finder;

use super::Stored;
use super::graph::Derived;
use crate::firing::{Effect, TimedMarking};
use crate::lang::Multiset;
use crate::net::Time;
use crate::optimise::Replay;
use crate::space::{Expander, FiringId, Halt, NodeId, Position, possible_parents, steps_between};
use crate::{Error, Result};

/// Finds the stored children of chains. One for each thread.
pub struct Walker {
    expander: Expander,
    finder: Finder,
    enabled: Vec<FiringId>,
    child: Vec<u64>,
    children: Vec<(FiringId, Position)>,
}

impl Walker {
    pub fn new(stored: &Stored) -> Self {
        let (enabled, child, children) = Default::default();
        Self {
            expander: Expander::new(&stored.store.coder, stored.store.budget(), false),
            finder: stored.nodes.finder(),
            enabled,
            child,
            children,
        }
    }

    /// Tells whether the node is open: it may have children that are not stored.
    pub fn find_children(
        &mut self,
        stored: &Stored,
        chain: &[u64],
        is_unexpanded: bool,
    ) -> std::result::Result<bool, Halt> {
        let coder = &stored.store.coder;
        self.children.clear();
        if is_unexpanded {
            return Ok(true);
        }
        self.expander.enabled(coder, chain, &mut self.enabled)?;
        for &id in &self.enabled {
            self.child.clear();
            self.child.extend_from_slice(chain);
            self.expander.apply(coder, id, &mut self.child)?;
            self.children.extend(
                stored
                    .nodes
                    .position(&mut self.finder, &self.child)?
                    .map(|position| (id, position)),
            );
        }
        Ok(self.children.len() < self.enabled.len())
    }

    pub fn children(&self) -> &[(FiringId, Position)] {
        &self.children
    }

    pub fn effect<'a>(&'a self, stored: &'a Stored, id: FiringId) -> &'a Effect {
        &self.expander.firing(&stored.store.coder, id).effect
    }
}

/// An arc, and the node at its other end.
pub struct Link {
    pub node: NodeId,
    pub effect: Effect,
}

/// The stamps after a stored path.
pub struct Arrival {
    /// The path's last arc; `None` for the start.
    pub from: Option<Link>,
    pub steps: usize,
    pub latest_end: Time,
    pub tokens: TimedMarking,
}

pub struct NodeView {
    pub node: NodeId,
    pub marking: Vec<Multiset>,
    /// Whether it may have children that are not stored yet.
    pub is_open: bool,
    pub children: Vec<Link>,
    /// The first few arcs that lead here, and how many there are.
    pub parents: Vec<Link>,
    pub parent_count: u64,
    /// Along the path on which it was first found.
    pub stored_path: Arrival,
    /// Through each of the first few parents, if the net is timed and the node is S-old.
    pub arrivals: Vec<Arrival>,
}

impl NodeView {
    pub fn is_s_old(&self) -> bool {
        self.parent_count + u64::from(self.node.0 == 0) > 1
    }

    pub fn of(stored: &Stored, node: NodeId, limit: usize) -> Result<Self> {
        let (coder, nodes) = (&stored.store.coder, &stored.nodes);
        let position = nodes.position_of(node).ok_or_else(|| {
            Error::new(format!(
                "there is no node {}: the store holds {} markings, numbered from 0",
                node.0,
                nodes.count()
            ))
        })?;
        let (chain, mut walker) = (stored.chain(position)?, Walker::new(stored));
        let is_open = walker
            .find_children(stored, &chain, stored.unexpanded()?.has(position))
            .map_err(Halt::into_error)?;
        let link = |&(id, child): &(FiringId, Position)| Link {
            node: nodes.id_at(child),
            effect: walker.effect(stored, id).clone(),
        };
        let children = walker.children().iter().map(link).collect();

        let (mut parents, mut parent_count) = (Vec::new(), 0);
        for_each_candidate(stored, position, &chain, |parent| {
            stored.check_stop()?;
            let steps = steps_between(
                coder,
                &mut walker.expander,
                &nodes.chain(&mut walker.finder, parent)?,
                &chain,
            )?;
            parent_count += steps.len() as u64;
            parents.extend(
                steps
                    .into_iter()
                    .map(|step| Link { node: nodes.id_at(parent), effect: step.effect })
                    .take(limit - parents.len()),
            );
            Ok(())
        })?;

        let path_to = |chain: &[u64]| {
            Ok::<Vec<_>, Error>(
                stored.path_to(chain)?.into_iter().map(|step| step.effect).collect(),
            )
        };
        let arrive = |effects: Vec<Effect>, from| {
            let replay =
                Replay::of(coder, &effects.iter().collect::<Vec<_>>())?.ok_or_else(|| {
                    stored.store.folder.inconsistent("a stored path cannot be replayed")
                })?;
            let ends = replay
                .starts
                .iter()
                .zip(&effects)
                .map(|(start, effect)| Time(start.0 + effect.duration.0));
            Ok::<_, Error>(Arrival {
                from,
                steps: effects.len(),
                latest_end: ends.max().unwrap_or_default(),
                tokens: replay.marking,
            })
        };
        let (marking, stored_path) = (stored.marking(&chain)?, arrive(path_to(&chain)?, None)?);
        let mut view = Self {
            node,
            marking,
            is_open,
            children,
            parents,
            parent_count,
            stored_path,
            arrivals: Vec::new(),
        };
        if coder.model.net.is_timed() && view.is_s_old() {
            view.arrivals.extend((node.0 == 0).then(|| arrive(Vec::new(), None)).transpose()?);
            for Link { node, effect } in &view.parents {
                let mut effects =
                    path_to(&stored.chain(nodes.position_of(*node).unwrap_or_default())?)?;
                effects.push(effect.clone());
                view.arrivals
                    .push(arrive(effects, Some(Link { node: *node, effect: effect.clone() }))?);
            }
        }
        Ok(view)
    }
}

/// Visits the expanded nodes that may have an arc to this one. Undoing each rule spares the pass
/// that writes the arcs, where the rules are the whole net.
fn for_each_candidate(
    stored: &Stored,
    position: Position,
    chain: &[u64],
    mut visit: impl FnMut(Position) -> Result<()>,
) -> Result<()> {
    let (unexpanded, mut finder, mut spare) =
        (stored.unexpanded()?, stored.nodes.finder(), Vec::new());
    if let Some(chains) = possible_parents(&stored.store.coder, chain) {
        for parent in chains.chunks_exact(chain.len()) {
            stored
                .nodes
                .position(&mut finder, parent)?
                .filter(|&parent| !unexpanded.has(parent))
                .map_or(Ok(()), &mut visit)?;
        }
        return Ok(());
    }
    let mut derived = Derived::open(stored)?;
    let graph = derived.graph()?;
    for parent in 0..stored.nodes.count() {
        stored.tick("looking for parents", parent)?;
        if graph.children(parent, &mut spare)?.any(|child| child == position) {
            visit(parent)?;
        }
    }
    Ok(())
}
