//! The operations. Any six bytes are one: a code, and operands that are reduced to fit.

use super::{
    OP_BYTES, Pair, Part,
    graph::{Id, Kind, Shadow, Val},
    objects::{self, CONSTANTS, Text, Vector, expect},
};
use g1gc::{Any, Collection, Error, Gc, Int, Slot, Value};
use std::time::Duration;

const MAX_PINS: usize = 3;

/// A root, and a path from it.
#[derive(Clone, Copy)]
pub struct Place(u8, u8);

impl Pair<'_> {
    pub(super) fn perform(&mut self, op: [u8; OP_BYTES]) -> Result<(), Error> {
        let [code, a, b, c, d, n] = op;
        let (here, there) = (Place(a, b), Place(c, d));
        let (id, len) = (self.graph.next_id(), usize::from(n));
        let made = match code {
            0..24 => self.make(objects::node(id, self.hold(here)?, self.hold(there)?))?,
            24..32 => {
                let (fill, val) = self.hold(there)?;
                self.make(objects::vector(id, len >> (d % 4), fill, val))?
            }
            32..44 => self.make(objects::text(id, (len * 8) >> (d % 8), c))?,
            44..60 => self.new_weak(n, there, here)?,
            60..68 => self.follow_weak(there, n)?,
            68..92 => self.hold(there)?,
            92..96 => (Slot::Int(Int::from(!i16::from(c))), Val::Int(!i16::from(c))),
            96..99 => (Slot::from(&CONSTANTS[usize::from(c % 2)]), Val::Constant(c % 2)),
            99..106 => (Slot::Null, Val::Null),
            106..110 => return self.grow_tangle(here, n, c),
            110..120 => return self.grow_bush(here, len >> (d % 3), c),
            120..128 => return self.grow_list(here, len / 2, c),
            128 if n >= 128 => return self.overflow_log(here, c),
            128..140 => return self.make_garbage(len),
            140..146 if self.part == Part::Guest => return Ok(()),
            140..146 => return self.add_finalizer(here),
            146..148 => return self.alloc_buffer(len << (d % 3), 1 << (c % 10)),
            148..150 => return self.pin(here),
            150..154 => return self.own(here, c, n),
            _ => {
                self.perform_in_place(code, here, there, n);
                return Ok(());
            }
        };
        if n % 4 != 0 {
            self.store(here, code ^ n, &made);
        }
        self.registers[usize::from(d / 64)] = made;
        Ok(())
    }

    /// The operations that cannot fail.
    fn perform_in_place(&mut self, code: u8, here: Place, there: Place, n: u8) {
        match code {
            ..172 => self.swap(here, there, n),
            172..182 => self.copy_or_fill(here, there, n),
            182..188 => self.write_text(here, n),
            188..192 => self.hash(here),
            192..197 if !self.stack.is_empty() => {
                let ((value, val), index) = (self.at(here), self.stack_index(n));
                self.m.stack().set_at(index, value);
                self.stack[index] = val;
            }
            192..202 => {
                for path in 0..=n >> (there.1 % 8) {
                    let (value, val) = self.at(Place(here.0, here.1 ^ path));
                    let fits = self.m.stack().push(value).is_ok();
                    self.stack.extend(fits.then_some(val));
                }
            }
            202..205 => {
                let len = self.stack_index(n);
                self.m.stack().truncate(len);
                self.stack.truncate(len);
            }
            205..211 => drop(self.pins.pop()),
            211..214 if self.part == Part::Guest => {}
            211..214 => _ = self.run_finalizers(),
            214..217 => _ = self.drain_queue(),
            217..238 => _ = self.m.step(),
            238..241 => _ = self.m.idle(Duration::from_micros(n.into())),
            241..249 => self.m.collect(Collection::Young),
            249..254 => self.m.collect(Collection::StartMarking),
            255 if self.part == Part::Alone => self.take_census(),
            254.. => self.m.collect(Collection::Full),
        }
    }

    /// Makes room after an allocation has failed.
    pub(super) fn shed(&mut self, first: u8) {
        self.compare();
        (self.registers, self.pins) = Default::default();
        self.owned.fill_with(|| None);
        self.stack.truncate(self.stack.len() / 2);
        self.m.stack().truncate(self.stack.len());
        let (table, slots) =
            (self.table.0.get(&self.m), &mut self.graph.objects[self.table.1].slots);
        for index in (usize::from(first % 2)..slots.len()).step_by(2) {
            objects::set_slot(table, index, Value::Null);
            slots[index] = Val::Null;
        }
    }

    /// Spreads the bytes over a stack of any depth.
    fn stack_index(&self, byte: u8) -> usize {
        usize::from(byte) * self.stack.len() / 256
    }

    /// Replaces a run of the owned roots.
    fn own(&mut self, Place(root, path): Place, first: u8, count: u8) -> Result<(), Error> {
        for step in 0..=count % 16 {
            let index = usize::from(first.wrapping_add(step)) % self.owned.len();
            let object = self.object_at(Place(root, path ^ step));
            self.owned[index] = object.map(|(object, id)| Ok((object.root()?, id))).transpose()?;
        }
        Ok(())
    }

    /// The value that the path ends at. It stops before a slot that holds no object.
    fn at(&self, Place(root, path): Place) -> (Value<'_>, Val) {
        let (m, index) = (&self.m, usize::from(root % 16));
        let owned = &self.owned[usize::from(path) % self.owned.len()];
        let (mut value, mut val) = match (index, owned, self.pins.first()) {
            (0..4, ..) => (self.registers[index].0.get(m), self.registers[index].1),
            (4, Some((root, id)), _) => (root.get(m).into(), Val::Object(*id)),
            (5, _, Some((pin, id, _))) => (pin.get(m).into(), Val::Object(*id)),
            (6, ..) if !self.stack.is_empty() => {
                let index = self.stack_index(path);
                (m.stack().at(index), self.stack[index])
            }
            _ => (self.table.0.get(m).into(), Val::Object(self.table.1)),
        };
        for step in 0..root / 64 {
            let (Value::Object(object), Val::Object(id)) = (value, val) else { break };
            let slots = &self.graph.objects[id].slots;
            let index = usize::from(path.rotate_left(step.into())) % slots.len().max(1);
            let Some(&next @ Val::Object(_)) = slots.get(index) else { break };
            (value, val) = (objects::slot(object, index), next);
        }
        (value, val)
    }

    pub(super) fn object_at(&self, place: Place) -> Option<(Gc<'_, Any>, Id)> {
        match self.at(place) {
            (Value::Object(object), Val::Object(id)) => Some((object, id)),
            (value, Val::Object(id)) => panic!("{value:?} should be object {id}"),
            _ => None,
        }
    }

    /// An object with slots, and one of them. The table stands in for any other value.
    fn slot_at(&self, place: Place, index: u8) -> (Gc<'_, Any>, Id, usize) {
        let slots = |id: Id| self.graph.objects[id].slots.len();
        let holder = self.object_at(place).filter(|&(_, id)| slots(id) > 0);
        let (object, id) = holder.unwrap_or((self.table.0.get(&self.m), self.table.1));
        (object, id, usize::from(index) % slots(id))
    }

    pub(super) fn hold(&self, place: Place) -> Result<(Slot, Val), Error> {
        let (value, val) = self.at(place);
        Ok((value.hold()?, val))
    }

    fn make<T: g1gc::Object>(
        &mut self,
        (value, shadow): (T, Shadow),
    ) -> Result<(Slot, Val), Error> {
        Ok((self.alloc(value)?.into(), Val::Object(self.graph.add(shadow))))
    }

    fn store(&mut self, place: Place, index: u8, (slot, val): &(Slot, Val)) {
        let (object, id, index) = self.slot_at(place, index);
        objects::set_slot(object, index, slot.get(&self.m));
        self.graph.objects[id].slots[index] = *val;
    }

    /// Can hide a white object in a black one.
    fn swap(&mut self, here: Place, there: Place, index: u8) {
        let (a, a_id, a_index) = self.slot_at(here, index);
        let (b, b_id, b_index) = self.slot_at(there, index / 2);
        let a_value = objects::slot(a, a_index);
        objects::set_slot(a, a_index, objects::slot(b, b_index));
        objects::set_slot(b, b_index, a_value);
        let objects = &mut self.graph.objects;
        let a_val = objects[a_id].slots[a_index];
        objects[a_id].slots[a_index] = objects[b_id].slots[b_index];
        objects[b_id].slots[b_index] = a_val;
    }

    /// A vector of new nodes, wider than any queue.
    fn grow_bush(&mut self, place: Place, len: usize, index: u8) -> Result<(), Error> {
        let id = self.graph.next_id();
        self.registers[0] = self.make(objects::vector(id, len, Slot::Null, Val::Null))?;
        self.store(place, index, &self.hold(Place(0, 0))?);
        for index in 0..=len as u8 {
            // Many old slots then point to one region.
            let shared = if index % 4 == 0 { self.hold(Place(1, 0))? } else { Default::default() };
            let leaf =
                self.make(objects::node(self.graph.next_id(), shared, Default::default()))?;
            self.store(Place(0, 0), index, &leaf);
        }
        Ok(())
    }

    /// A bush whose nodes lead to each other, so that a trace gets deeper than any queue.
    fn grow_tangle(&mut self, place: Place, len: u8, index: u8) -> Result<(), Error> {
        self.grow_bush(place, len.into(), index)?;
        // One step from register 0.
        let leaf = |index| Place(64, index);
        for index in 0..=len {
            self.store(leaf(index), 0, &self.hold(leaf(index.wrapping_add(1)))?);
            self.store(leaf(index), 1, &self.hold(leaf(index.wrapping_mul(7) ^ 3))?);
        }
        Ok(())
    }

    fn grow_list(&mut self, place: Place, len: usize, index: u8) -> Result<(), Error> {
        for _ in 0..len {
            let (id, rest) = (self.graph.next_id(), self.hold(Place(2, 0))?);
            self.registers[2] = self.make(objects::node(id, rest, Default::default()))?;
        }
        self.store(place, index, &self.hold(Place(2, 0))?);
        Ok(())
    }

    /// Overwrites more white objects at once than the SATB queue holds.
    fn overflow_log(&mut self, place: Place, index: u8) -> Result<(), Error> {
        self.grow_bush(place, 40, index)?;
        for collection in [Collection::Full, Collection::StartMarking] {
            self.m.collect(collection);
            self.compare();
        }
        self.copy_or_fill(Place(0, 0), Place(0, 0), u8::MAX);
        Ok(())
    }

    fn make_garbage(&mut self, count: usize) -> Result<(), Error> {
        (0..count / 4).try_for_each(|len| self.alloc(objects::text(0, len, 0xEE).0).map(drop))
    }

    fn copy_or_fill(&mut self, here: Place, there: Place, count: u8) {
        let (to, to_id, start) = self.slot_at(here, here.1 / 16);
        let (from, from_id, from_start) = self.slot_at(there, there.1 / 16);
        let Some(to) = to.downcast::<Vector>() else { return };
        let (start, from_start) = (start.min(to.len()), from_start.saturating_sub(1));
        let count = usize::from(count).min(to.len() - start);
        let vals = match from.downcast::<Vector>() {
            Some(from) if !there.1.is_multiple_of(4) => {
                let end = from.len().min(from_start + count);
                to.copy_from(start, from, from_start..end);
                self.graph.objects[from_id].slots[1 + from_start..1 + end].to_vec()
            }
            _ => {
                let (value, val) = self.at(there);
                to.fill(start..start + count, value);
                vec![val; count]
            }
        };
        self.graph.objects[to_id].slots[1 + start..][..vals.len()].copy_from_slice(&vals);
    }

    fn write_text(&mut self, place: Place, byte: u8) {
        let Some((object, id)) = self.object_at(place) else { return };
        let Shadow { kind: Kind::Text, bytes, .. } = &self.graph.objects[id] else { return };
        let range = bytes.len() / 3..bytes.len();
        expect::<Text>(object).fill(range.clone(), byte);
        self.graph.objects[id].bytes[range].fill(byte);
    }

    fn hash(&mut self, place: Place) {
        let Some((object, id)) = self.object_at(place) else { return };
        let hash = object.identity_hash();
        assert_eq!(*self.graph.objects[id].hash.get_or_insert(hash), hash);
    }

    fn pin(&mut self, place: Place) -> Result<(), Error> {
        let Some((object, id)) = self.object_at(place) else { return Ok(()) };
        self.pins.insert(0, (object.pin()?, id, format!("{object:?}")));
        self.pins.truncate(MAX_PINS);
        Ok(())
    }

    fn alloc_buffer(&mut self, len: usize, align: usize) -> Result<(), Error> {
        let buffer = self.m.alloc_buffer(len, align);
        self.compare_if_collected();
        let buffer = buffer?;
        assert_eq!(buffer.as_ptr().addr().get() % align, 0);
        let mut bytes = vec![0; len.next_multiple_of(align)];
        bytes[..len / 2].fill(len as u8);
        buffer.write(0, &bytes[..len / 2]);
        let id = self.graph.add(Shadow { kind: Kind::Buffer, bytes, ..Shadow::default() });
        self.registers[3] = (buffer.get(&self.m).hold()?.into(), Val::Object(id));
        self.pin(Place(3, 0))
    }
}
