//! Strongly connected components, and what follows from them: home markings and live transitions.

use ctss_storage::Scratch;
use serde::{Deserialize, Serialize};

use super::Stored;
use super::graph::Graph;
use super::survey::{LISTED, Survey};
use crate::Result;
use crate::net::TransitionId;
use crate::space::{Expander, Halt, NodeId, Position};

#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub struct Components {
    pub count: u64,
    /// The arcs between different components.
    pub arcs: u64,
    /// The components that no arc leaves.
    pub terminal: u64,
    /// How many markings can be reached from every marking, and the first few. Only a complete
    /// store can tell, here and for the live transitions.
    pub home: Option<(u64, Vec<NodeId>)>,
    pub live: Option<Vec<TransitionId>>,
}

impl Components {
    /// Of a complete store in which every marking leads to every other.
    pub(super) fn single(stored: &Stored, survey: &Survey) -> Self {
        let (total, transitions) = (stored.nodes.count(), stored.store.coder.model.transitions());
        Self {
            count: 1,
            arcs: 0,
            terminal: 1,
            home: Some((total, (0..total).take(LISTED).map(NodeId).collect())),
            live: Some(transitions.filter(|&id| survey.has_fired(id)).collect()),
        }
    }

    pub(super) fn of(graph: Graph) -> Result<Self> {
        let stored = graph.stored;
        let (coder, mut finder, mut spare) =
            (&stored.store.coder, stored.nodes.finder(), Vec::new());
        let (mut expander, mut enabled) =
            (Expander::new(coder, stored.store.budget(), false), Vec::new());
        let (mut found, mut home) = (Self::default(), (0, Vec::new()));
        let mut live: Vec<TransitionId> = coder.model.transitions().collect();
        for_each_component(
            graph,
            |_| true,
            |members, labels| {
                let (mut leaving, mut is_open) = (0, false);
                for (done, &node) in (1..).zip(members) {
                    stored.tick("examining a component", done)?;
                    let children = graph.children(node, &mut spare)?;
                    is_open |= children.is_open;
                    leaving += children
                        .filter(|&child| labels[child as usize] != labels[node as usize])
                        .count() as u64;
                }
                (found.count, found.arcs) = (found.count + 1, found.arcs + leaving);
                if leaving > 0 || is_open {
                    return Ok(());
                }
                found.terminal += 1;
                let mut first: Vec<NodeId> =
                    members.iter().take(LISTED).map(|&node| stored.nodes.id_at(node)).collect();
                first.extend(
                    members
                        .binary_search(&stored.nodes.initial())
                        .ok()
                        .filter(|&at| at >= LISTED)
                        .map(|_| NodeId(0)),
                );
                first.sort_unstable();
                home = if found.terminal == 1 {
                    (members.len() as u64, first)
                } else {
                    (0, Vec::new())
                };
                // A transition is live if it can fire in every terminal component.
                let mut unseen = live.clone();
                for (done, &node) in (1..).zip(members) {
                    if unseen.is_empty() {
                        break;
                    }
                    stored.tick("looking for live transitions", done)?;
                    expander
                        .enabled(coder, &stored.nodes.chain(&mut finder, node)?, &mut enabled)
                        .map_err(Halt::into_error)?;
                    for &id in &enabled {
                        if let Ok(at) =
                            unseen.binary_search(&expander.firing(coder, id).effect.transition)
                        {
                            unseen.remove(at);
                        }
                    }
                }
                live.retain(|transition| unseen.binary_search(transition).is_err());
                Ok(())
            },
        )?;
        Ok(if stored.is_complete() {
            Self { home: Some(home), live: Some(live), ..found }
        } else {
            found
        })
    }
}

/// Visits the components of the nodes that are `within`, each after all that it leads to, with its
/// sorted members and an array in which they, and no other nodes, have the same label.
///
/// This is Pearce's form of Tarjan's algorithm, which needs one word for each node: the order of
/// its visit, then the lowest order that it reaches, and at last its component's label.
pub fn for_each_component(
    graph: Graph,
    within: impl Fn(Position) -> bool,
    mut visit: impl FnMut(&[Position], &[u64]) -> Result<()>,
) -> Result<()> {
    let (stored, count) = (graph.stored, graph.stored.nodes.count());
    let array = |words| {
        Scratch::<u64>::zeroed(
            count as usize * words,
            stored.store.folder.path(),
            stored.store.budget(),
        )
    };
    // A frame is a node, then the bytes of its arcs that are done, with a flag once it is no root.
    let (mut labels, mut frames, mut pending) = (array(1)?, array(2)?, array(1)?);
    let (mut visited, mut next_label, mut waiting, mut spare) = (0, u64::MAX, 0, Vec::new());
    for start in 0..count {
        stored.heed(start)?;
        let (mut depth, mut entering) =
            (0, (labels[start as usize] == 0 && within(start)).then_some(start));
        while entering.is_some() || depth > 0 {
            if let Some(node) = entering.take() {
                stored.tick("finding components", visited)?;
                visited += 1;
                (labels[node as usize], frames[2 * depth], frames[2 * depth + 1]) =
                    (visited, node, 0);
                depth += 1;
            }
            let (node, state) = (frames[2 * depth - 2], frames[2 * depth - 1]);
            let mut children = graph.children(node, &mut spare)?;
            let (all, mut is_root) = (children.bytes.len(), state & 1 == 0);
            children.bytes = &children.bytes[(state >> 1) as usize..];
            while let (left, Some(child), None) = (children.bytes.len(), children.next(), entering)
            {
                match labels[child as usize] {
                    0 if within(child) => {
                        (entering, frames[2 * depth - 1]) =
                            (Some(child), ((all - left) as u64) << 1 | u64::from(!is_root))
                    }
                    label if label != 0 && label < labels[node as usize] => {
                        (labels[node as usize], is_root) = (label, false)
                    }
                    _ => {}
                }
            }
            if entering.is_some() {
                continue;
            }
            stored.heed(depth as u64)?;
            depth -= 1;
            pending[waiting] = node;
            waiting += 1;
            if is_root {
                let members = pending[..waiting]
                    .iter()
                    .rev()
                    .take_while(|&&member| labels[member as usize] >= labels[node as usize])
                    .count();
                waiting -= members;
                let members = &mut pending[waiting..waiting + members];
                sort_heeding(stored, members)?;
                members.iter().for_each(|&member| labels[member as usize] = next_label);
                next_label -= 1;
                visit(members, &labels)?;
            }
        }
    }
    Ok(())
}

/// Quicksort about the median, which comes up for air: a component may hold every marking.
fn sort_heeding(stored: &Stored, members: &mut [Position]) -> Result<()> {
    if members.len() <= 1 << 20 {
        members.sort_unstable();
        return Ok(());
    }
    stored.check_stop()?;
    let (lower, _, upper) = members.select_nth_unstable(members.len() / 2);
    sort_heeding(stored, lower)?;
    sort_heeding(stored, upper)
}
