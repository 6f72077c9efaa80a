//! The heap's list of its weak maps, by which dead entries go though the program never touches the
//! map again.
//!
//! The collector cannot unlink them, since a mutator that is alone uses a map with no lock. So
//! after references have been cleared, mutators go round all weak maps, a few buckets at a time.
//! The lock of the reference lists guards the roster.

use super::table::{Buckets, Node, Table};
use crate::{
    Trace,
    api::{
        error::Error,
        heap::mutator::Mutator,
        lifetime::reference::Ephemeron,
        objects::{
            gc::{Any, Gc},
            handle::Ref,
            value::Slot,
        },
    },
    heap::{
        addr::Word, locals::ThreadLocals, reference::TARGET, reference_lists::Tidy, roots::Global,
    },
};
use core::ops::Range;

/// A step sweeps a bucket for this many bytes of the mutator's last TLAB. That is sized for the
/// pause goal, and so the step is too.
const BYTES_PER_BUCKET: u32 = 128;
const FEWEST_BUCKETS: u32 = 4;
const MOST_BUCKETS: u32 = 1024;

/// Every weak map has one layout, whatever its types.
pub type Entries = Buckets<Ref<Ephemeron<Any>>, ()>;
pub type Entry = Node<Ref<Ephemeron<Any>>, ()>;

/// Whether an entry's key is not known to be dead. It keeps nothing alive.
pub fn has_key(entry: Gc<'_, Entry>) -> bool {
    !entry.get(Node::KEY).has_key(None)
}

/// It exists only while it has a member.
#[derive(Trace)]
struct Roster {
    /// The maps that this round has yet to finish, and the others.
    due: Option<Ref<Member>>,
    done: Option<Ref<Member>>,
    /// The buckets below this are yet to be swept in the first map that is due. The sweep goes
    /// downwards, so that entries of merged buckets land in one that is yet to come.
    end: u32,
}

#[derive(Trace)]
struct Member {
    next: Option<Ref<Member>>,
    map: Ref<Ephemeron<Entries>>,
}

fn roster(locals: &ThreadLocals) -> Option<Gc<'_, Roster>> {
    let at = locals.words.referent(locals.memory.roots.global(Global::WeakMaps).get())?;
    // SAFETY: only `enrol` puts an object in that root.
    Some(unsafe { Gc::new(locals, at) })
}

pub fn enrol(m: &mut Mutator, map: &Ref<Entries>) -> Result<(), Error> {
    let map = m.alloc(Ephemeron::new(map.get(m).hold()?, Slot::Null))?;
    let member = m.alloc(Member { next: None, map })?;
    let spare = m.alloc(Roster { due: None, done: None, end: u32::MAX })?;
    let (locals, member) = (m.locals(), member.get(m));
    locals.memory.references.tidy.install(&TIDY);
    let _lists = locals.memory.references.lists.lock();
    let roster = roster(locals).unwrap_or(spare.get(m));
    member.set(Member::NEXT, roster.get(Roster::DONE));
    roster.set(Roster::DONE, Some(member));
    locals.memory.roots.global(Global::WeakMaps).set(roster.word());
    Ok(())
}

static TIDY: Tidy = |locals| match claim(locals) {
    Piece::Buckets(map, buckets) => {
        buckets.rev().map(|bucket| Table(map).sweep_bucket(bucket as usize, has_key)).sum::<usize>()
            > 0
    }
    Piece::DeadMap => true,
    Piece::Nothing => false,
};

/// A step's share of a round.
enum Piece<'m> {
    Buckets(Gc<'m, Entries>, Range<u32>),
    /// It has been taken off the roster.
    DeadMap,
    Nothing,
}

fn claim(locals: &ThreadLocals) -> Piece<'_> {
    let (memory, references) = (locals.memory, &locals.memory.references);
    let _lists = references.lists.lock();
    let Some(roster) = roster(locals) else {
        references.has_cleared.set(false);
        references.is_tidying.set(false);
        return Piece::Nothing;
    };
    let Some(member) = roster.get(Roster::DUE) else {
        let begins = references.has_cleared.is_on();
        references.is_tidying.set(begins);
        if begins {
            references.has_cleared.set(false);
            roster.set(Roster::DUE, roster.get(Roster::DONE));
            roster.set(Roster::DONE, None);
        }
        return Piece::Nothing;
    };
    // A read that kept the map alive would do so in every cycle.
    let map = locals.words.referent(locals.peek_weak(member.get(Member::MAP).addr() + TARGET));
    // SAFETY: the key is a weak map. Even if it is unreachable, nothing of it is freed before the
    // remark, which waits for this mutator; and no reference to it is stored anywhere.
    let map = map.map(|map| unsafe { Gc::<Entries>::new(locals, map) });
    let end = map.map_or(0, |map| roster.get(Roster::END).min(Table(map).buckets() as u32));
    let taken = memory.taken.get();
    let count = taken.wrapping_sub(references.tidied_at.replace(taken)) / BYTES_PER_BUCKET;
    let start = end.saturating_sub(count.clamp(FEWEST_BUCKETS, MOST_BUCKETS));
    roster.set(Roster::END, if start == 0 { u32::MAX } else { start });
    if start == 0 {
        roster.set(Roster::DUE, member.get(Member::NEXT));
    }
    let Some(map) = map else {
        if roster.get(Roster::DUE).or(roster.get(Roster::DONE)).is_none() {
            memory.roots.global(Global::WeakMaps).set(Word::NULL);
        }
        return Piece::DeadMap;
    };
    if start == 0 {
        member.set(Member::NEXT, roster.get(Roster::DONE));
        roster.set(Roster::DONE, Some(member));
    }
    Piece::Buckets(map, start..end)
}
