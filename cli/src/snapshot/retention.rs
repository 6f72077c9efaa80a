//! What keeps each object alive.
//!
//! A root or an object *retains* all that would die without it. In the graph's terms, it dominates
//! it.

use std::collections::{BTreeMap, VecDeque};

use petgraph::{
    algo::dominators::simple_fast,
    graph::{DiGraph, NodeIndex},
    visit::DfsPostOrder,
};

use super::{Amount, ObjectId, Root, Snapshot, sum_by_name};

pub(crate) struct Retention<'a> {
    snapshot: &'a Snapshot,
    /// For each object, then each root, then the program as a whole.
    retained: Vec<Amount>,
    /// For each object, the nearest object that retains it.
    holders: Vec<Option<ObjectId>>,
    /// For each object, the last step of a shortest path from a root.
    arrivals: Vec<Option<Arrival>>,
}

#[derive(Clone, Copy)]
struct Arrival {
    root: usize,
    /// The object before and its slot, unless the root holds this one itself.
    from: Option<(ObjectId, u32)>,
}

/// An object on a path, and the slot by which the one before refers to it.
pub(crate) struct Step {
    pub slot: Option<u32>,
    pub object: ObjectId,
}

impl<'a> Retention<'a> {
    pub(crate) fn of(snapshot: &'a Snapshot) -> Self {
        let (objects, roots) = (snapshot.objects.len(), snapshot.roots.len());
        let (node, program) = (NodeIndex::new, NodeIndex::new(objects + roots));
        let mut graph = DiGraph::<(), ()>::new();
        (0..=program.index()).for_each(|_| _ = graph.add_node(()));
        for (from, object) in snapshot.objects.iter().enumerate() {
            graph.extend_with_edges(
                object.references.iter().map(|(_, to)| (node(from), node(to.0))),
            );
        }
        for (index, root) in (objects..).zip(&snapshot.roots) {
            graph.extend_with_edges([(program, node(index)), (node(index), node(root.target.0))]);
        }

        let dominators = simple_fast(&graph, program);
        let mut retained = Vec::from_iter(snapshot.objects.iter().map(super::Object::amount));
        retained.resize(graph.node_count(), Amount::default());
        // In this order each node comes before its dominator.
        let mut order = DfsPostOrder::new(&graph, program);
        while let Some(next) = order.next(&graph) {
            if let Some(dominator) = dominators.immediate_dominator(next) {
                let amount = retained[next.index()];
                retained[dominator.index()] += amount;
            }
        }
        let holder = |id: ObjectId| {
            let dominator = dominators.immediate_dominator(node(id.0))?.index();
            (dominator < objects).then_some(ObjectId(dominator))
        };
        let holders = snapshot.ids().map(holder).collect();
        Self { snapshot, retained, holders, arrivals: shortest_paths(snapshot) }
    }

    pub(crate) fn retained(&self, object: ObjectId) -> Amount {
        self.retained[object.0]
    }

    /// What the roots of each name retain, each by itself.
    pub(crate) fn by_root(&self) -> BTreeMap<&'a str, Amount> {
        let names = self.snapshot.roots.iter().map(|root| root.name.as_str());
        sum_by_name(names.zip(self.retained[self.snapshot.objects.len()..].iter().copied()))
    }

    /// Whether an object of the same type retains it, as with all but the first of a linked list.
    pub(crate) fn is_inner(&self, object: ObjectId) -> bool {
        let name = |id: ObjectId| &self.snapshot[id].type_name;
        self.holders[object.0].is_some_and(|holder| name(holder) == name(object))
    }

    /// The root of [`path`](Self::path).
    pub(crate) fn root(&self, object: ObjectId) -> Option<&'a Root> {
        Some(&self.snapshot.roots[self.arrivals[object.0]?.root])
    }

    /// A shortest path from the first root that leads there, which has a name if any such root has.
    pub(crate) fn path(&self, object: ObjectId) -> Vec<Step> {
        let from = |id: ObjectId| self.arrivals[id.0].and_then(|arrival| arrival.from);
        let back = std::iter::successors(Some(object), |&id| Some(from(id)?.0));
        let mut steps =
            Vec::from_iter(back.map(|object| Step { slot: from(object).map(|it| it.1), object }));
        steps.reverse();
        steps
    }
}

/// Breadth first from each root in turn.
fn shortest_paths(snapshot: &Snapshot) -> Vec<Option<Arrival>> {
    let mut arrivals = vec![None; snapshot.objects.len()];
    for (root, Root { target, .. }) in snapshot.roots.iter().enumerate() {
        let mut queue = VecDeque::from([(*target, None)]);
        while let Some((id, from)) = queue.pop_front() {
            if arrivals[id.0].is_none() {
                arrivals[id.0] = Some(Arrival { root, from });
                queue.extend(
                    snapshot[id].references.iter().map(|&(slot, to)| (to, Some((id, slot)))),
                );
            }
        }
    }
    arrivals
}
