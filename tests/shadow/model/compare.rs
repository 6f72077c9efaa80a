//! Walks the heap and the shadow in step.

use super::{
    Pair,
    graph::{Graph, Id, Kind, Val},
    objects::{self, Head, Label, Node, Text, Vector, expect, stamp},
    weak,
};
use g1gc::{Any, Array, Gc, Int, Phase, Stats, Value};

/// Not the count of pauses, which another thread raises only once the world runs again.
fn progress(stats: &Stats) -> (u64, Phase) {
    let marking = stats.initial_marks + stats.remarks + stats.cleanups;
    (stats.young + stats.mixed + stats.full + marking, stats.phase)
}

impl Pair<'_> {
    pub(super) fn compare_if_collected(&mut self) {
        let stats = self.heap.stats();
        if progress(&stats) != self.compared_at {
            self.compare();
        }
    }

    pub(super) fn compare(&mut self) {
        let stats = self.heap.stats();
        self.compared_at = progress(&stats);
        self.graph.note_lapses(self.roots());

        let m = &self.m;
        let mut walk = Walk {
            found: vec![None; self.graph.objects.len()],
            graph: &mut self.graph,
            grey: Vec::new(),
            // A read would keep the target alive, and marking would never clear anything.
            reads_weak: !(Phase::RootRegionScan..=Phase::Remark).contains(&stats.phase),
        };
        for (root, id) in self.owned.iter().flatten().chain([&self.table]) {
            walk.meet(root.get(m).into(), Val::Object(*id));
        }
        for (register, val) in &self.registers {
            walk.meet(register.get(m), *val);
        }
        assert_eq!(m.stack().len(), self.stack.len());
        for (index, val) in self.stack.iter().enumerate() {
            walk.meet(m.stack().at(index), *val);
        }
        for (pin, id, address) in &self.pins {
            assert_eq!(format!("{:?}", pin.get(m)), *address, "a pinned object moved");
            walk.meet(pin.get(m).into(), Val::Object(*id));
        }
        while let Some((object, id)) = walk.grey.pop() {
            walk.visit(object, id);
        }
    }
}

struct Walk<'a, 'm> {
    graph: &'a mut Graph,
    /// Where each object was first met.
    found: Vec<Option<Gc<'m, Any>>>,
    grey: Vec<(Gc<'m, Any>, Id)>,
    reads_weak: bool,
}

impl<'m> Walk<'_, 'm> {
    fn meet(&mut self, value: Value<'m>, val: Val) {
        match (value, val) {
            (Value::Object(object), Val::Object(id)) => match self.found[id].replace(object) {
                Some(before) => assert_eq!(object, before, "object {id} is in two places"),
                None => self.grey.push((object, id)),
            },
            (_, Val::Object(id)) => panic!("{value:?} should be object {id}"),
            (_, Val::Null) => assert_eq!(value, Value::Null),
            (_, Val::Int(int)) => assert_eq!(value, Value::Int(Int::from(int))),
            (_, Val::Constant(number)) => assert_eq!(value.constant(), Some(&number)),
        }
    }

    fn visit(&mut self, object: Gc<'m, Any>, id: Id) {
        let shadow = &self.graph.objects[id];
        if let Some(hash) = shadow.hash {
            assert_eq!(object.identity_hash(), hash, "the hash of object {id} changed");
        }
        let is_intact = match shadow.kind {
            Kind::Node => expect::<Node>(object).get(Node::STAMP) == stamp(id),
            Kind::Vector => {
                let vector = expect::<Vector>(object);
                vector.get(Head::STAMP) == stamp(id) && 1 + vector.len() == shadow.slots.len()
            }
            Kind::Text => {
                let text = expect::<Text>(object);
                text.get(Label::ID) == id as u32 && text.iter().eq(shadow.bytes.iter().copied())
            }
            Kind::Buffer => expect::<Array<u8>>(object).iter().eq(shadow.bytes.iter().copied()),
            Kind::Soft | Kind::Weak | Kind::Phantom | Kind::Ephemeron => {
                let link = self.reads_weak.then(|| weak::read(self.graph, object, id)).flatten();
                return link.into_iter().flatten().for_each(|(value, val)| self.meet(value, val));
            }
        };
        assert!(is_intact, "{object:?} should be object {id}: {shadow:?}");
        for index in 0..shadow.slots.len() {
            self.meet(objects::slot(object, index), self.graph.objects[id].slots[index]);
        }
    }
}
