//! The shadow: what the heap should hold, in plain Rust.

/// An object's index in the [`Graph`].
pub type Id = usize;

/// What a slot should hold.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum Val {
    #[default]
    Null,
    Int(i16),
    Constant(u8),
    Object(Id),
}

impl Val {
    pub fn object(self) -> Option<Id> {
        if let Self::Object(id) = self { Some(id) } else { None }
    }
}

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum Kind {
    #[default]
    Node,
    Vector,
    Text,
    Buffer,
    Soft,
    Weak,
    Phantom,
    Ephemeron,
}

#[derive(Debug, Default)]
pub struct Shadow {
    pub kind: Kind,
    pub slots: Vec<Val>,
    pub bytes: Vec<u8>,
    /// A reference's target and an ephemeron's value, until it is seen to be cleared.
    pub link: Option<(Id, Val)>,
    /// It is a reference that has a queue, and has not come out of it.
    pub awaits_queue: bool,
    pub hash: Option<u32>,
    /// Its finalizers that have not run.
    pub finalizers: usize,
    /// Some pause may have found it not strongly reachable.
    pub has_lapsed: bool,
}

/// Which references a walk follows.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Reach {
    /// Those that the collector must.
    Strong,
    /// Those that a full collection does while there is room.
    Soft,
}

#[derive(Default)]
pub struct Graph {
    pub objects: Vec<Shadow>,
}

impl Graph {
    pub fn next_id(&self) -> Id {
        self.objects.len()
    }

    pub fn add(&mut self, object: Shadow) -> Id {
        self.objects.push(object);
        self.objects.len() - 1
    }

    /// Notes what a pause would now be free to collect.
    pub fn note_lapses(&mut self, roots: Vec<Id>) {
        let is_strong = self.reachable(roots, Reach::Strong);
        for (object, is_strong) in self.objects.iter_mut().zip(is_strong) {
            object.has_lapsed |= !is_strong;
        }
    }

    /// For each object, whether it can be reached from `roots`.
    pub fn reachable(&self, roots: Vec<Id>, reach: Reach) -> Vec<bool> {
        let mut is_reached = vec![false; self.objects.len()];
        let (mut grey, mut entries) = (roots, Vec::new());
        while !grey.is_empty() {
            while let Some(id) = grey.pop() {
                if std::mem::replace(&mut is_reached[id], true) {
                    continue;
                }
                let object = &self.objects[id];
                grey.extend(object.slots.iter().filter_map(|slot| slot.object()));
                let Some((target, value)) = object.link else { continue };
                match (object.kind, reach) {
                    (Kind::Soft, Reach::Soft) => grey.push(target),
                    // It may have been cleared unseen, before its key was revived.
                    (Kind::Ephemeron, Reach::Strong) if self.objects[target].has_lapsed => {}
                    (Kind::Ephemeron, _) => entries.push((target, value)),
                    _ => {}
                }
            }
            let with_keys = entries.extract_if(.., |(key, _)| is_reached[*key]);
            grey.extend(with_keys.filter_map(|(_, value)| value.object()));
        }
        is_reached
    }
}
