//! The threads that wait for another, in all heaps of the program.
//!
//! A thread with mutators in two heaps counts as running in one while it waits in the other. No
//! heap alone can see that two such threads wait for each other.

use super::{
    port::{Port, ThreadId},
    seqlock::{Held, SeqLock},
};
use core::{
    cell::Cell,
    ptr,
    sync::atomic::{AtomicPtr, Ordering::Relaxed},
};

/// It lies on its thread's stack. Other threads use it only under the list's lock.
struct Waiter<'a> {
    thread: ThreadId,
    waits_for: &'a (dyn Fn(ThreadId) -> bool + Sync),
    next: AtomicPtr<Waiter<'static>>,
    is_reached: Cell<bool>,
}

// Relaxed throughout: the list's lock gives the order.
static FIRST: AtomicPtr<Waiter<'static>> = AtomicPtr::new(ptr::null_mut());

/// The list, while its lock is held.
struct List {
    _held: Held<'static>,
}

impl List {
    fn lock(port: &'static dyn Port) -> Self {
        Self { _held: SeqLock::of(0).lock(port) }
    }

    fn iter(&self) -> impl Iterator<Item = &Waiter<'_>> {
        // SAFETY: a waiter leaves the list before it goes, and needs the lock for that.
        let follow = |link: &AtomicPtr<Waiter<'static>>| unsafe { link.load(Relaxed).as_ref() };
        core::iter::successors(follow(&FIRST), move |waiter| follow(&waiter.next))
    }

    /// Whether `from` waits for `goal`, directly or through others.
    fn leads(&self, from: &Waiter<'_>, goal: ThreadId) -> bool {
        self.iter().filter(|it| it.thread != from.thread).any(|next| {
            (from.waits_for)(next.thread)
                && (next.thread == goal
                    || (!next.is_reached.replace(true) && self.leads(next, goal)))
        })
    }
}

/// A waiter's place in the list, which it gives up when this is dropped.
pub struct Listed<'a> {
    waiter: &'a Waiter<'a>,
    port: &'static dyn Port,
}

impl Listed<'_> {
    /// Whether this thread waits for one that in the end waits for it.
    pub fn is_deadlocked(&self) -> bool {
        let list = List::lock(self.port);
        list.iter().for_each(|waiter| waiter.is_reached.set(false));
        list.leads(self.waiter, self.waiter.thread)
    }

    /// Whether that thread waits too, in any heap.
    pub fn is_waiting(&self, thread: ThreadId) -> bool {
        List::lock(self.port).iter().any(|waiter| waiter.thread == thread)
    }
}

impl Drop for Listed<'_> {
    #[inline(never)]
    fn drop(&mut self) {
        let list = List::lock(self.port);
        let mut links = [&FIRST].into_iter().chain(list.iter().map(|waiter| &waiter.next));
        if let Some(link) = links.find(|link| ptr::addr_eq(link.load(Relaxed), self.waiter)) {
            link.store(self.waiter.next.load(Relaxed), Relaxed);
        }
    }
}

/// Lists the calling thread for the length of `wait`. Any thread may call `waits_for` meanwhile.
#[inline(never)]
pub fn while_listed(
    port: &'static dyn Port,
    waits_for: &(dyn Fn(ThreadId) -> bool + Sync),
    wait: &mut dyn FnMut(&Listed<'_>),
) {
    let (thread, list) = (port.thread(), List::lock(port));
    let next = AtomicPtr::new(FIRST.load(Relaxed));
    let waiter = &Waiter { thread, waits_for, next, is_reached: Cell::new(false) };
    FIRST.store(ptr::from_ref(waiter).cast_mut().cast(), Relaxed);
    drop(list);
    wait(&Listed { waiter, port });
}
