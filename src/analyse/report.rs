//! The standard report. Each section is computed once, and kept.

use serde::{Deserialize, Serialize};

use super::backward::Backward;
use super::graph::{Derived, Graph};
use super::survey::Survey;
use super::{Bounds, Components, Effort, Fairness, Stored, Trace};
use crate::Result;
use crate::lang::Expr;
use crate::net::TransitionId;
use crate::space::NodeId;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Section {
    Bounds,
    Dead,
    Components,
    SOld,
    Fairness(Effort),
}

impl Section {
    /// In the order in which each makes the next cheaper.
    pub const ALL: [Self; 5] =
        [Self::Bounds, Self::Dead, Self::Components, Self::SOld, Self::Fairness(Effort::Bounded)];
}

#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Deadlocks {
    /// The first few dead markings.
    pub nodes: Vec<NodeId>,
    pub trace: Option<Trace>,
    /// Those that no expanded marking enables.
    pub dead_transitions: Vec<TransitionId>,
}

#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub struct Findings {
    pub bounds: Option<Bounds>,
    pub deadlocks: Option<Deadlocks>,
    pub s_old_nodes: Option<u64>,
    pub components: Option<Components>,
    /// Only a complete store can tell.
    pub fairness: Option<Fairness>,
    survey: Option<Survey>,
}

impl Findings {
    fn has(&self, section: Section) -> bool {
        match section {
            Section::Bounds => self.bounds.is_some(),
            Section::Dead => self.deadlocks.is_some(),
            Section::SOld => self.s_old_nodes.is_some(),
            Section::Components => self.components.is_some(),
            Section::Fairness(effort) => self
                .fairness
                .as_ref()
                .is_some_and(|found| effort == Effort::Bounded || found.is_settled()),
        }
    }
}

/// The findings of `sections`, and any others that are known already.
pub fn report(stored: &Stored, sections: &[Section]) -> Result<Findings> {
    let mut derived = Derived::open(stored)?;
    for &section in sections {
        if derived.findings.has(section) {
            continue;
        }
        match section {
            Section::Bounds => derived.findings.bounds = Some(Bounds::of(stored)?),
            Section::Dead => {
                derived.findings.deadlocks = Some(find_deadlocks(stored, &mut derived)?)
            }
            Section::SOld => {
                derived.findings.s_old_nodes = Some(match Backward::of(stored) {
                    Some(backward) => backward.count_s_old()?,
                    None => count_s_old(derived.graph()?)?,
                })
            }
            Section::Components => {
                derived.findings.components = Some(find_components(stored, &mut derived)?)
            }
            Section::Fairness(_) if !stored.is_complete() => continue,
            Section::Fairness(effort) => {
                let survey = survey(stored, &mut derived)?;
                let Findings { components, fairness, .. } = &derived.findings;
                let found =
                    Fairness::of(stored, &survey, components.as_ref(), fairness.clone(), effort)?;
                derived.findings.fairness = Some(found);
            }
        }
        derived.commit()?;
    }
    derived.finish()?;
    Ok(derived.findings)
}

fn survey(stored: &Stored, derived: &mut Derived) -> Result<Survey> {
    let survey = derived.findings.survey.take().map_or_else(|| Survey::of(stored), Ok)?;
    Ok(derived.findings.survey.insert(survey).clone())
}

fn find_deadlocks(stored: &Stored, derived: &mut Derived) -> Result<Deadlocks> {
    let survey = survey(stored, derived)?;
    let mut nodes: Vec<NodeId> = survey.dead.iter().map(|&at| stored.nodes.id_at(at)).collect();
    nodes.sort_unstable();
    let transitions = stored.store.coder.model.transitions();
    let dead_transitions = transitions.filter(|&id| !survey.has_fired(id)).collect();
    let trace = if nodes.is_empty() {
        None
    } else {
        Trace::to_nearest(stored, &Expr::Dead, Some(derived))?
    };
    Ok(Deadlocks { nodes, trace, dead_transitions })
}

/// Every node is reachable from the initial one. So those that lead back to it are its component,
/// which in a reversible net is the only one, and no arcs are needed.
fn find_components(stored: &Stored, derived: &mut Derived) -> Result<Components> {
    let may_be_reversible = stored.store.manifest.exploration.counts().dead == 0;
    if let Some(backward) =
        Backward::of(stored).filter(|_| may_be_reversible && !derived.has_arcs())
    {
        let mut initial = stored.bits()?;
        initial.add(stored.nodes.initial());
        let returning = derived.until(&backward, stored.bits()?.complement(), initial)?;
        if returning.count() == stored.nodes.count() {
            return Ok(Components::single(stored, &survey(stored, derived)?));
        }
    }
    Components::of(derived.graph()?)
}

/// The markings that are reached more than once, the start counting as one arrival.
fn count_s_old(graph: Graph) -> Result<u64> {
    let stored = graph.stored;
    let (mut once, mut twice, mut spare) = (stored.bits()?, stored.bits()?, Vec::new());
    for node in 0..stored.nodes.count() {
        stored.tick("counting S-old nodes", node)?;
        for child in graph.children(node, &mut spare)? {
            if !once.add(child) || child == stored.nodes.initial() {
                twice.add(child);
            }
        }
    }
    Ok(twice.count())
}
