//! PNML: place/transition nets in the dialects of the common editors, and symmetric nets.
//!
//! The `type` of a net is not trusted, since editors write all manner of things there. Each label
//! is read for what it is, and one that is not known to be harmless is refused.

mod dialects;
mod graph;
pub(super) mod positions;
mod snakes;
mod sorts;
mod terms;
mod tokens;
mod vetting;
mod weights;

use rustc_hash::FxHashMap;

use super::xml::{self, Node, XmlError};
use super::{ModelError, Source};
use crate::lang::{Edition, Machine, quote};
use crate::net::{
    ArcTerm, Direction, Net, NetBuilder, PlaceId, Transition, TransitionBuilder, Written,
};
use dialects::ArcKind;
use graph::{Arc, Graph, Vertex};
use sorts::Declarations;
use terms::Terms;
use tokens::Classes;

type Read<T = ()> = Result<T, XmlError>;

struct Reader<'a> {
    graph: &'a Graph<'a>,
    declarations: Declarations<'a>,
    classes: Classes,
    edition: Edition,
    /// By place.
    capacities: Vec<Option<u64>>,
}

pub(super) fn read<'a>(source: &Source, root: Node<'a, 'a>) -> Result<Net, ModelError> {
    let locate = |error| source.xml_error(error);
    let nets: Vec<Node<'_, '_>> = xml::children(root, "net").collect();
    if nets.is_empty() {
        return Err(locate(XmlError::at(root, "there is no <net> here")));
    }
    if let (Some(shared), 2..) = (xml::child(root, "shared-place"), nets.len()) {
        return Err(locate(XmlError::at(shared, "nets that share places are not supported")));
    }
    let ids: Vec<_> = nets.iter().map(|net| net.attribute("id")).collect();
    let element = nets[source.choose(&ids)?];
    let graph = Graph::of(element).map_err(locate)?;
    let mut builder = NetBuilder::new(source.scope());
    build(element, &graph, &mut builder).map_err(locate)?;
    let name = label(element, "name").unwrap_or_else(|| source.stem().to_owned());
    let mut net = builder.finish(&name).map_err(|why| source.error(why))?;
    if source.reading.edition == Edition::First {
        net.warnings.extend(difference_from_today(source, element, &graph, &net));
    }
    if let Some(goal) = final_markings(element, &graph, &net).map_err(locate)? {
        net.set_goal(&goal).map_err(|flaw| source.error(flaw.message))?;
    }
    Ok(net)
}

fn build<'a>(element: Node<'a, 'a>, graph: &'a Graph<'a>, net: &mut NetBuilder) -> Read {
    net.warnings = dialects::review(graph)?;
    let edition = net.scope.edition;
    if edition > Edition::First {
        net.warnings.extend(vetting::check(graph)?);
    }
    let mut reader = Reader {
        graph,
        edition,
        declarations: Declarations::of(graph, &mut net.scope)?,
        classes: Classes::of(element, &mut net.scope),
        capacities: Vec::new(),
    };
    for (place, name) in graph.places.iter().zip(graph::names(&graph.places, &mut net.warnings)) {
        reader.place(place, name, net)?;
    }
    let names = graph::names(&graph.transitions, &mut net.warnings);
    for ((transition, name), arcs) in graph.transitions.iter().zip(names).zip(&graph.arcs) {
        reader.transition(transition, name, arcs, net)?;
    }
    Ok(())
}

/// Reads the net again in today's edition, and gives a warning if that is refused or has other arcs.
fn difference_from_today<'a>(
    source: &Source,
    element: Node<'a, 'a>,
    graph: &'a Graph<'a>,
    old: &Net,
) -> Option<String> {
    let mut builder = NetBuilder::new(source.scope());
    builder.scope.edition = Edition::default();
    if let Err(refusal) = build(element, graph, &mut builder) {
        return Some(source.outdated(&refusal));
    }
    let today = builder.finish(&old.name).ok()?;
    let arcs = |transition: &Transition| -> Vec<_> {
        transition.arcs.iter().map(|arc| (arc.place, arc.direction, arc.tokens.copies())).collect()
    };
    let differs = |(old, new): (&Transition, &Transition)| {
        arcs(old) != arcs(new)
            || old.inhibitors != new.inhibitors
            || old.limits != new.limits
            || old.resets != new.resets
    };
    let changed =
        &graph.transitions[old.transitions.iter().zip(&today.transitions).position(differs)?];
    let message =
        format!("an arc of {} has a kind or a weight that was passed over", changed.title());
    Some(source.outdated(&XmlError::at(changed.element, message)))
}

impl<'a> Reader<'a> {
    fn place(&mut self, vertex: &Vertex<'a>, name: &str, net: &mut NetBuilder) -> Read {
        let element = vertex.element;
        let set = match xml::child(element, "type") {
            Some(sort) => self.declarations.sort(structure(sort)?)?,
            None => self.classes.set.clone(),
        };
        let place = net.add_place(name, set.clone());
        vertex.aliases().for_each(|alias| net.alias_place(place, alias));
        self.capacities.push(dialects::capacity(element)?);
        let marking = self.marking(element, &set)?;
        marking.iter().try_for_each(|tokens| {
            let value = Machine::constant().evaluate(tokens.expr());
            value.and_then(|value| net.mark_with(place, value, tokens.copies())).map_err(|why| {
                XmlError::at(element, format!("initial marking of place {name}: {why}"))
            })
        })
    }

    fn transition(
        &self,
        vertex: &Vertex<'a>,
        name: &str,
        arcs: &[Arc<'a>],
        net: &mut NetBuilder,
    ) -> Read {
        let mut transition = TransitionBuilder::new(net, name);
        let mut written = Written::default();
        let mut growth: FxHashMap<PlaceId, i128> = FxHashMap::default();
        for arc in arcs {
            let place = arc.place;
            let set = &net.place(place).set;
            let (kind, tokens) = self.arc(arc, set, &mut transition)?;
            let weight = |purpose: &str| {
                let wrong = || XmlError::at(arc.element, format!("{purpose} needs a fixed weight"));
                weights::total(&tokens).ok_or_else(wrong)
            };
            let direction = match kind {
                ArcKind::Moves(direction) => direction,
                ArcKind::Reset => {
                    transition.reset(place);
                    continue;
                }
                // Colours do not count: TAPAAL and PIPE compare the place's number of tokens.
                ArcKind::Inhibitor => {
                    transition.limit(place, weight("an inhibitor arc")?);
                    continue;
                }
            };
            if self.capacities[place.index()].is_some() && direction != Direction::Read {
                let weight = i128::from(weight("an arc of a place with a capacity")?);
                *growth.entry(place).or_default() +=
                    if direction == Direction::Out { weight } else { -weight };
            }
            let text = xml::child(arc.element, "hlinscription")
                .and_then(|label| xml::child(label, "text"));
            written.arcs.extend(text.map(|text| (place, direction, xml::text(text))));
            for tokens in tokens {
                transition.add_arc(ArcTerm { place, direction, tokens, delay: None });
            }
        }
        for (place, growth) in growth.into_iter().filter(|(_, growth)| *growth > 0) {
            let capacity = i128::from(self.capacities[place.index()].unwrap_or_default());
            transition.limit(place, (capacity - growth + 1).max(0) as u64);
        }
        for condition in xml::children(vertex.element, "condition") {
            let guard = Terms::new(&self.declarations, Some(&mut transition)).guard(condition)?;
            transition.add_guard(guard);
            written.guard = xml::child(condition, "text").map(xml::text).unwrap_or_default();
        }
        if let Some(priority) = dialects::priority(vertex.element, self.graph)? {
            transition.set_priority(priority);
        }
        let mut transition = transition.finish();
        transition.written = written;
        let id = net.add_transition(transition);
        vertex.aliases().for_each(|alias| net.alias_transition(id, alias));
        Ok(())
    }
}

/// The goal that `<finalmarkings>` describes, or that the places' own `<finalMarking>`s do. ProM
/// writes a marking without tokens for none.
fn final_markings(element: Node<'_, '_>, graph: &Graph<'_>, net: &Net) -> Read<Option<String>> {
    let own = graph.places.iter().map(|place| {
        label(place.element, "finalMarking").map_or(Ok(0), |n| tokens::count(place.element, &n))
    });
    let mut goals = Vec::from_iter(exactly(net, own.collect::<Read<_>>()?));
    for marking in xml::children(element, "finalmarkings").flat_map(xml::elements) {
        let mut counts = vec![0; net.places.len()];
        for entry in xml::children(marking, "place") {
            let place = graph.place(entry, xml::attribute(entry, "idref")?)?;
            counts[place.index()] = tokens::count(entry, &content(entry).unwrap_or("1".into()))?;
        }
        goals.extend(exactly(net, counts));
    }
    goals.dedup();
    Ok((!goals.is_empty()).then(|| goals.join(" orelse ")))
}

/// The condition that each place has its count of tokens, unless all are zero.
fn exactly(net: &Net, counts: Vec<u64>) -> Option<String> {
    counts.iter().any(|count| *count > 0).then(|| {
        let sizes = net.places.iter().zip(counts);
        let sizes = sizes.map(|(p, count)| format!("size (place {}) = {count}", quote(&p.name)));
        sizes.collect::<Vec<_>>().join(" andalso ")
    })
}

/// A label's text, wherever its dialect puts it, unless it is blank.
fn content(label: Node<'_, '_>) -> Option<String> {
    let holder = xml::child(label, "text").or_else(|| xml::child(label, "value"));
    let text = match (holder, label.attribute("value")) {
        (None, Some(value)) => value.trim().to_owned(),
        _ => xml::text(holder.unwrap_or(label)),
    };
    (!text.is_empty()).then_some(text)
}

/// A label of a node or arc. TAPAAL writes them as attributes.
fn label(owner: Node<'_, '_>, name: &'static str) -> Option<String> {
    let attribute = || owner.attribute(name).map(str::trim).filter(|text| !text.is_empty());
    xml::child(owner, name).and_then(content).or_else(|| attribute().map(str::to_owned))
}

/// The sort or term of a high-level label. Its text is only a comment.
fn structure<'a>(label: Node<'a, 'a>) -> Read<Node<'a, 'a>> {
    xml::child(label, "structure").and_then(|holder| holder.first_element_child()).ok_or_else(
        || {
            let name = xml::name(label);
            XmlError::at(
                label,
                format!("<{name}> has no <structure>, and its text has no set syntax"),
            )
        },
    )
}
