//! References and finalizers. When they fire is the collector's choice, between two bounds: never
//! for an object that was always strongly reachable, and at the latest in a full collection.

use super::{
    Pair,
    graph::{Graph, Id, Kind, Reach, Shadow, Val},
    objects::{Node, expect},
    ops::Place,
};
use g1gc::{Any, Ephemeron, Error, Gc, Int, Mutator, Ref, Reference, Slot, Value};
use std::{any::type_name, cell::RefCell};

thread_local! {
    /// The nodes whose finalizers ran, and whether each found room on the value stack.
    static FINALIZED: RefCell<Vec<(Id, bool)>> = const { RefCell::new(Vec::new()) };
}

fn revive(m: &mut Mutator, node: Ref<Node>) {
    let id = node.get(m).get(Node::STAMP) as u32 as Id;
    let is_revived = m.stack().push(node.get(m).into()).is_ok();
    FINALIZED.with_borrow_mut(|finalized| finalized.push((id, is_revived)));
}

/// A run that failed may have left some.
pub fn forget_finalized() {
    FINALIZED.take();
}

fn count_finalizer(object: &mut Shadow) {
    object.finalizers = object.finalizers.checked_sub(1).expect("a finalizer ran twice");
}

pub fn assert_all_finalized(graph: &mut Graph) {
    FINALIZED.take().into_iter().for_each(|(id, _)| count_finalizer(&mut graph.objects[id]));
    assert!(graph.objects.iter().all(|object| object.finalizers == 0), "a finalizer never ran");
}

/// The target and the value of a reference or an ephemeron, each with what it should be.
pub fn read<'m>(graph: &mut Graph, object: Gc<'m, Any>, id: Id) -> Option<[(Value<'m>, Val); 2]> {
    let Shadow { kind, link, .. } = graph.objects[id];
    let entry = match kind {
        Kind::Ephemeron => expect::<Ephemeron<Any>>(object).entry(),
        _ => expect::<Reference<Any>>(object).target().map(|target| (target, Value::Null)),
    };
    match (entry, link) {
        (None, Some((target, _))) if kind != Kind::Phantom => {
            assert!(graph.objects[target].has_lapsed, "{kind:?} {id} lost live object {target}");
            graph.objects[id].link = None;
            None
        }
        (None, _) => None,
        (Some((target, value)), Some((id, val))) if kind != Kind::Phantom => {
            Some([(target.into(), Val::Object(id)), (value, val)])
        }
        (Some(_), _) => panic!("{kind:?} {id} should give no target"),
    }
}

impl Pair<'_> {
    /// A reference or an ephemeron, if there is an object at `target`.
    pub(super) fn new_weak(
        &mut self,
        choice: u8,
        target: Place,
        value: Place,
    ) -> Result<(Slot, Val), Error> {
        let Some((target, target_id)) = self.object_at(target) else { return self.hold(value) };
        let (target, id) = (target.hold()?, self.graph.next_id());
        let kind = [Kind::Soft, Kind::Weak, Kind::Phantom, Kind::Ephemeron][choice as usize % 4];
        let mut shadow = Shadow { kind, link: Some((target_id, Val::Null)), ..Shadow::default() };
        let mut reference = match kind {
            Kind::Soft => Reference::soft(target),
            Kind::Weak => Reference::weak(target),
            Kind::Phantom => Reference::phantom(target),
            _ => {
                let (value, val) = self.hold(value)?;
                let entry = self.alloc(Ephemeron::new(target, value))?;
                shadow.link = Some((target_id, val));
                return Ok((entry.into(), Val::Object(self.graph.add(shadow))));
            }
        };
        if choice & 4 != 0 {
            let tag = Slot::Int(Int::new(id as i32).expect("a small id"));
            reference = reference.with_queue(self.queue.get(&self.m).hold()?, tag);
            shadow.awaits_queue = true;
        }
        Ok((self.alloc(reference)?.into(), Val::Object(self.graph.add(shadow))))
    }

    /// What the first reference in the object at `place` still refers to.
    pub(super) fn follow_weak(&mut self, place: Place, part: u8) -> Result<(Slot, Val), Error> {
        let Some((holder, id)) = self.object_at(place) else { return self.hold(place) };
        let is_weak =
            |val: &Val| val.object().is_some_and(|id| self.graph.objects[id].link.is_some());
        let slots = &self.graph.objects[id].slots;
        let Some(index) = slots.iter().position(is_weak) else { return self.hold(place) };
        let (Value::Object(weak), Val::Object(id)) =
            (super::objects::slot(holder, index), slots[index])
        else {
            panic!("slot {index} of object {id} should hold a reference");
        };
        let weak = weak.hold()?;
        let link = read(&mut self.graph, weak.get(&self.m), id);
        let (value, val) = link.unwrap_or_default()[usize::from(part % 2)];
        Ok((value.hold()?, val))
    }

    pub(super) fn add_finalizer(&mut self, place: Place) -> Result<(), Error> {
        let Some((object, id)) = self.object_at(place) else { return Ok(()) };
        let Some(node) = object.downcast::<Node>().map(Gc::hold) else { return Ok(()) };
        self.m.add_finalizer(&node?, revive)?;
        self.graph.objects[id].finalizers += 1;
        Ok(())
    }

    pub(super) fn run_finalizers(&mut self) -> usize {
        // A pause can come between two of them.
        self.graph.note_lapses(self.roots());
        let count = self.m.run_finalizers().expect("roots to spare");
        let finalized = FINALIZED.take();
        assert_eq!(count, finalized.len());
        for (id, is_revived) in finalized {
            assert!(self.graph.objects[id].has_lapsed, "live object {id} was finalized");
            count_finalizer(&mut self.graph.objects[id]);
            self.stack.extend(is_revived.then_some(Val::Object(id)));
        }
        count
    }

    pub(super) fn drain_queue(&mut self) -> usize {
        let mut count = 0;
        while let Some(reference) = self.queue.get(&self.m).poll() {
            let Value::Int(id) = reference.tag() else { panic!("{reference:?} lost its tag") };
            let shadow = &mut self.graph.objects[id.get() as Id];
            assert!(std::mem::take(&mut shadow.awaits_queue), "{id:?} was enqueued twice");
            assert_eq!(reference.target(), None);
            if let Some((target, _)) = shadow.link.take() {
                assert!(self.graph.objects[target].has_lapsed, "{id:?} lost live object {target}");
            }
            count += 1;
        }
        count
    }

    /// Once a full collection has nothing to hand over, it has left just what is softly reachable.
    pub(super) fn take_census(&mut self) {
        let census = loop {
            let census = self.m.census::<16>();
            self.compare();
            if self.drain_queue() + self.run_finalizers() == 0 {
                break census;
            }
        };

        let is_live = self.graph.reachable(self.roots(), Reach::Soft);
        let mut nodes = 0;
        for (id, object) in self.graph.objects.iter().enumerate() {
            let is_settled = match object.link {
                _ if !is_live[id] => object.finalizers == 0,
                Some(_) if object.kind == Kind::Phantom && !object.awaits_queue => true,
                Some((target, _)) => is_live[target],
                None => !object.awaits_queue,
            };
            assert!(is_settled, "object {id} should be cleared, enqueued or finalized: {object:?}");
            nodes += usize::from(is_live[id] && object.kind == Kind::Node);
        }
        let entry = census.entries().iter().find(|entry| entry.name == type_name::<Node>());
        assert_eq!(entry.map_or(0, |entry| entry.objects), nodes, "nodes in the census");
    }
}
