//! Mutators that rewire one shared graph without locks, and check all that they read.
//!
//! Whatever the order of their stores, these hold, unless the collector loses or splits an object:
//! a node's children are one level below it, its payload matches its stamp, it points back at the
//! one array of hubs, and a tally that one mutator writes never misses a count.

use core::num::NonZeroU32;
use fastrand::Rng;
use g1gc::{Array, Collection, Ephemeron, Error, Gc, Mutator, Ref, Reference, Root, Trace};
use spin::mutex::SpinMutex;

/// The level of a hub. Levels bound the live data, at seven nodes a hub.
const TOP: u32 = 2;

type Hubs = Array<Option<Ref<Node>>, Shared>;

#[derive(Trace)]
struct Shared {
    tallies: Ref<Array<Option<Ref<Tally>>>>,
}

#[derive(Trace)]
struct Tally {
    steps: u32,
}

#[derive(Trace)]
struct Node {
    level: u32,
    stamp: u32,
    payload: Ref<Array<u32>>,
    /// The payload's identity hash, if the stamp is odd.
    hash: u32,
    hubs: Ref<Hubs>,
    left: Option<Ref<Node>>,
    right: Option<Ref<Node>>,
}

pub(crate) struct Race {
    hubs: Root<Hubs>,
    /// A hub on its way from one mutator to another.
    baton: SpinMutex<Option<Root<Node>>>,
}

impl Race {
    pub(crate) fn new(m: &mut Mutator, hubs: usize, mutators: usize) -> Result<Self, Error> {
        let tallies = m.alloc(Array::new(mutators, None))?;
        let array = m.alloc(Array::with_head(Shared { tallies }, hubs, None))?;
        let race = Self { hubs: array.get(m).root()?, baton: SpinMutex::new(None) };
        let mut rng = Rng::with_seed(0);
        for index in 0..hubs {
            let hub = race.grow(m, &mut rng, TOP)?;
            array.get(m).set_at(index, Some(hub.get(m)));
        }
        Ok(race)
    }

    /// Plays mutator `me`, and gives its tally.
    pub(crate) fn run(
        &self,
        m: &mut Mutator,
        me: usize,
        seed: NonZeroU32,
        steps: u32,
    ) -> Result<u32, Error> {
        let rng = &mut Rng::with_seed(seed.get().into());
        let mut hidden = self.grow(m, rng, TOP)?;
        let mut weak = m.alloc(Reference::weak(hidden.get(m).hold()?))?;
        let mut entry = m.alloc(Ephemeron::new(hidden.get(m).hold()?, Default::default()))?;
        let mut buffer = None;
        for step in 0..steps {
            self.count(m, me, step)?;
            let level = rng.u32(..=TOP);
            match rng.u32(..1000) {
                0..300 => {
                    let fresh = self.grow(m, rng, level)?;
                    self.exchange(m, rng, fresh.get(m));
                }
                300..600 => {
                    let shared = self.pick(m, rng, level);
                    self.exchange(m, rng, shared);
                }
                // For a while only this root, which marking does not scan again, may lead to it.
                600..750 => hidden.set(self.exchange(m, rng, hidden.get(m))),
                750..800 => {
                    if let Some(revived) = weak.get(m).target() {
                        self.exchange(m, rng, revived);
                    }
                    weak = m.alloc(Reference::weak(self.pick(m, rng, level).hold()?))?;
                }
                800..830 => self.pass_baton(m, rng)?,
                830..850 => m.blocking(core::hint::spin_loop),
                850..860 => _ = m.step(),
                860 if rng.u8(..8) == 0 => m.collect(Collection::Full),
                861 => m.collect(Collection::StartMarking),
                862..870 => {
                    if let Some((key, value)) = entry.get(m).entry() {
                        assert!(value.downcast().is_none_or(|own| own == key), "an entry changed");
                        assert!(entry.get(m).has_key(Some(key)), "an entry lost a live key");
                        self.exchange(m, rng, key);
                    }
                    let key = self.pick(m, rng, level);
                    entry = m.alloc(Ephemeron::new(key.hold()?, key.hold()?.into()))?;
                }
                870..874 => {
                    let payload = m.alloc(Array::new(2, step))?;
                    m.add_finalizer(&payload, |m, payload| {
                        assert_eq!(payload.get(m).at(0), payload.get(m).at(1), "revived too late");
                    })?;
                    m.run_finalizers()?;
                }
                874 => {
                    let fresh = m.alloc_buffer(32, 32)?;
                    fresh.write(0, &step.to_le_bytes());
                    if let Some((address, old, then)) =
                        buffer.replace((fresh.as_ptr(), fresh, step))
                    {
                        assert_eq!(old.as_ptr(), address, "a pinned buffer moved");
                        assert!(
                            old.get(m).iter().take(4).eq(then.to_le_bytes()),
                            "a buffer changed"
                        );
                    }
                }
                875..880 => {
                    let hubs = self.hubs.get(m);
                    let len = hubs.len().min(4);
                    let mut start = || rng.usize(..=hubs.len() - len);
                    let (from, to) = (start(), start());
                    hubs.copy_from(to, hubs, from..from + len);
                }
                _ => self.check(m, self.pick(m, rng, level), level),
            }
        }
        Ok(steps)
    }

    /// Checks the whole graph, and then the heap.
    pub(crate) fn check_all(&self, m: &mut Mutator) {
        self.hubs.get(m).iter().for_each(|hub| self.check(m, hub.expect(COMPLETE), TOP));
        m.verify().unwrap_or_else(|corruption| panic!("{corruption}"));
    }

    /// A new subtree.
    fn grow(&self, m: &mut Mutator, rng: &mut Rng, level: u32) -> Result<Ref<Node>, Error> {
        let mut child = || level.checked_sub(1).map(|below| self.grow(m, rng, below)).transpose();
        let (left, right) = (child()?, child()?);
        let stamp = rng.u32(..);
        let payload = m.alloc(Array::new(payload_len(stamp), !stamp))?;
        let hubs = self.hubs.get(m).hold()?;
        let hash = if stamp % 2 == 1 { payload.get(m).identity_hash() } else { 0 };
        m.alloc(Node { level, stamp, payload, hash, hubs, left, right })
    }

    /// Some node at `level`.
    fn pick<'m>(&self, m: &'m Mutator, rng: &mut Rng, level: u32) -> Gc<'m, Node> {
        let hubs = self.hubs.get(m);
        let hub = hubs.at(rng.usize(..hubs.len())).expect(COMPLETE);
        (level..TOP).fold(hub, |node, _| {
            node.get(if rng.bool() { Node::LEFT } else { Node::RIGHT }).expect(COMPLETE)
        })
    }

    /// Stores `node` in some slot of its level, and gives what that held a moment before.
    fn exchange<'m>(&self, m: &'m Mutator, rng: &mut Rng, node: Gc<'m, Node>) -> Gc<'m, Node> {
        let level = node.get(Node::LEVEL);
        self.check(m, node, level);
        let evicted;
        if level == TOP {
            let hubs = self.hubs.get(m);
            let index = rng.usize(..hubs.len());
            evicted = hubs.at(index);
            hubs.set_at(index, Some(node));
        } else {
            let parent = self.pick(m, rng, level + 1);
            let side = if rng.bool() { Node::LEFT } else { Node::RIGHT };
            evicted = parent.get(side);
            parent.set(side, Some(node));
        }
        evicted.expect(COMPLETE)
    }

    fn pass_baton(&self, m: &Mutator, rng: &mut Rng) -> Result<(), Error> {
        let given = self.pick(m, rng, TOP).root()?;
        if let Some(taken) = self.baton.try_lock().and_then(|mut baton| baton.replace(given)) {
            self.exchange(m, rng, taken.get(m));
        }
        Ok(())
    }

    /// Counts a step in a shared object, which is replaced now and then so that it keeps moving.
    fn count(&self, m: &mut Mutator, me: usize, step: u32) -> Result<(), Error> {
        if step.is_multiple_of(512) {
            let tally = m.alloc(Tally { steps: step })?;
            self.hubs.get(m).get(Shared::TALLIES).set_at(me, Some(tally.get(m)));
        }
        m.poll();
        let tally = self.hubs.get(m).get(Shared::TALLIES).at(me).expect(COMPLETE);
        assert_eq!(tally.get(Tally::STEPS), step, "a store was lost");
        tally.set(Tally::STEPS, step + 1);
        Ok(())
    }

    fn check(&self, m: &Mutator, node: Gc<'_, Node>, level: u32) {
        let (stamp, payload) = (node.get(Node::STAMP), node.get(Node::PAYLOAD));
        assert_eq!(node.get(Node::LEVEL), level, "a slot leads to the wrong object");
        assert!(node.get(Node::HUBS) == self.hubs.get(m), "the hubs are in two places");
        let is_intact = payload.len() == payload_len(stamp) && payload.iter().all(|w| w == !stamp);
        assert!(is_intact, "a payload was overwritten");
        assert!(
            stamp % 2 == 0 || payload.identity_hash() == node.get(Node::HASH),
            "a hash changed"
        );
        for side in [Node::LEFT, Node::RIGHT] {
            match level.checked_sub(1) {
                Some(below) => self.check(m, node.get(side).expect(COMPLETE), below),
                None => assert!(node.get(side).is_none(), "a leaf has a child"),
            }
        }
    }
}

const COMPLETE: &str = "a slot lost its object";

/// A few words, or rarely enough to be humongous among small regions.
fn payload_len(stamp: u32) -> usize {
    if stamp >> 24 == 0 { 150 } else { stamp as usize % 8 }
}
