//! Heaps in the kinds of RAM that chips have, on stand-ins that have the same faults.

#![cfg(all(target_os = "linux", target_arch = "x86_64"))]

use g1gc::{Array, Collection, Config, ConfigError, Heap, Plan, Ref, Trace, take_block};
use g1gc_std::StdPort;
use std::{
    mem::MaybeUninit,
    sync::atomic::{AtomicUsize, Ordering::SeqCst},
};

type Outcome = Result<(), Box<dyn std::error::Error>>;
type Bytes = &'static mut [MaybeUninit<u8>];

/// RAM that counts the atomic read-modify-writes that it gets. It is read-only, so that each write
/// traps; the handler looks at the instruction, and lets it through for one step.
mod external {
    use super::*;
    use libc::{PROT_READ, PROT_WRITE, REG_EFL, REG_RIP, c_int, c_void, siginfo_t, ucontext_t};

    pub const BYTES: usize = 128 << 10;
    const SINGLE_STEP: i64 = 1 << 8;

    static START: AtomicUsize = AtomicUsize::new(0);
    pub static ATOMICS: AtomicUsize = AtomicUsize::new(0);

    /// A `lock` prefix, or an exchange with memory, which needs none.
    fn is_atomic(code: [u8; 4]) -> bool {
        let is_width = |byte: &u8| matches!(byte, 0x66 | 0x40..=0x4f);
        matches!(code.into_iter().find(|byte| !is_width(byte)), Some(0xf0 | 0x86 | 0x87))
    }

    extern "C" fn on_trap(signal: c_int, _: *mut siginfo_t, context: *mut c_void) {
        // SAFETY: the kernel passes the thread's registers, one of which points to code.
        unsafe {
            let registers = &mut (*context.cast::<ucontext_t>()).uc_mcontext.gregs;
            let is_write = signal == libc::SIGSEGV;
            if is_write && is_atomic(*(registers[REG_RIP as usize] as *const [u8; 4])) {
                ATOMICS.fetch_add(1, SeqCst);
            }
            let flags = &mut registers[REG_EFL as usize];
            *flags = if is_write { *flags | SINGLE_STEP } else { *flags & !SINGLE_STEP };
            let access = if is_write { PROT_READ | PROT_WRITE } else { PROT_READ };
            libc::mprotect(START.load(SeqCst) as *mut c_void, BYTES, access);
        }
    }

    pub fn map() -> Bytes {
        // SAFETY: the mapping is new and is never unmapped, and the handler makes it writable.
        unsafe {
            let mut action: libc::sigaction = std::mem::zeroed();
            action.sa_sigaction = (on_trap as *const ()).addr();
            action.sa_flags = libc::SA_SIGINFO;
            for signal in [libc::SIGSEGV, libc::SIGTRAP] {
                libc::sigaction(signal, &action, std::ptr::null_mut());
            }
            let kind = libc::MAP_PRIVATE | libc::MAP_ANONYMOUS;
            let start = libc::mmap(std::ptr::null_mut(), BYTES, PROT_READ, kind, -1, 0);
            assert_ne!(start, libc::MAP_FAILED);
            START.store(start.expose_provenance(), SeqCst);
            std::slice::from_raw_parts_mut(start.cast(), BYTES)
        }
    }
}

#[derive(Trace)]
enum Link {
    End,
    Next(u32, Ref<Link>),
}

/// Does all that changes a word which another thread may be changing too.
fn exercise(heap: &Heap) -> Outcome {
    let m = &mut heap.attach()?;
    let (mut list, mut hashes) = (m.alloc(Link::End)?, Vec::new());
    for number in 0..150 {
        hashes.push((list.get(m).identity_hash(), list.get(m).hold()?));
        list = m.alloc(Link::Next(number, list))?;
    }
    let (key, value) = (m.alloc(Array::new(1, 0u8))?, m.alloc(Link::End)?);
    let ephemeron = m.alloc(g1gc::Ephemeron::new(key, value.into()))?;
    let native = m.alloc_native(7)?;
    for collection in [Collection::Young, Collection::StartMarking, Collection::Full] {
        m.collect(collection);
        while m.step() {}
        hashes[0].1.get(m).store(LinkView::End);
        hashes.iter_mut().for_each(|(_, root)| root.set(root.get(m)));
    }
    assert!(hashes.iter().all(|(hash, root)| root.get(m).identity_hash() == *hash));
    assert!(ephemeron.get(m).entry().is_none() && native.get(m).take() == Ok(7));
    assert!(matches!(list.get(m).load(), LinkView::Next(149, _)));
    Ok(())
}

#[test]
fn objects_that_lie_apart_see_no_read_modify_write() -> Outcome {
    let config = Config::new().classic_g1(true).parallel_threads(2).concurrent_threads(0);
    let tables = g1gc_std::block(config.table_bytes(external::BYTES, 2)?).ok_or("no block")?;
    let heap = Heap::with_two_memories(tables, external::map(), &StdPort, &config)?;
    exercise(&heap)?;
    assert_eq!(external::ATOMICS.load(SeqCst), 0);

    // The stand-in does notice them: in one block, the locks are there too.
    let [_, objects] = heap.close_two_memories().expect("no root is left");
    let heap = Heap::new(objects, &StdPort, &config)?;
    drop(heap.attach()?);
    assert_ne!(external::ATOMICS.load(SeqCst), 0);
    Ok(())
}

/// The barrier changes the key's header, under the lock of the enum that it is called for. G1's does
/// so for the enum that lets go of the key, and the other for the enum that takes it.
#[test]
fn an_enum_may_let_go_of_a_key_that_an_ephemeron_waits_for() -> Outcome {
    for plan in [Plan::CLASSIC, Plan::COMPACT] {
        let config = Config::new().max_mutators(2).concurrent_threads(0).plan(plan);
        let config = config.initiating_occupancy_percent(100).adaptive_occupancy(false);
        let [tables, objects] = [192 << 10, 1 << 20].map(|bytes| g1gc_std::block(bytes).unwrap());
        let heap = Heap::with_two_memories(tables, objects, &StdPort, &config)?;
        let m = &mut heap.attach()?;
        // So many that some holder and its key have addresses that choose the same lock.
        let ephemerons = m.alloc(Array::new(2000, None))?;
        let (mut holders, mut kept) = (Vec::new(), Vec::new());
        for index in 0..2000 {
            let key = m.alloc(Link::End)?;
            m.alloc(Array::new(index % 61, 0u64))?;
            let (held, value) = (key.get(m).hold()?, m.alloc(Link::End)?);
            let ephemeron = m.alloc(g1gc::Ephemeron::new(key, value.into()))?;
            ephemerons.get(m).set_at(index, Some(ephemeron.get(m)));
            // A weak reference keeps the marker from the holder, and so from the key.
            let holder = m.alloc(Link::Next(0, held))?;
            kept.push(holder.get(m).hold()?);
            holders.push((m.alloc(g1gc::Reference::weak(holder))?, m.alloc(Link::End)?));
        }
        m.collect(Collection::Full);
        drop(kept);
        m.collect(Collection::StartMarking);
        while heap.stats().phase < g1gc::Phase::Remark {
            m.step();
        }
        for (holder, taker) in &holders {
            let holder = holder.get(m).target().ok_or("it was cleared before the remark")?;
            taker.get(m).store(holder.load());
            holder.store(LinkView::End);
        }
        while m.step() {}
        assert!(ephemerons.get(m).iter().flatten().all(|it| it.entry().is_some()), "{plan:?}");
        m.verify()?;
    }
    Ok(())
}

#[test]
fn tables_that_are_too_small_are_refused_and_both_blocks_come_back() -> Outcome {
    let needed = Config::new().table_bytes(64 << 10, 1)?;
    let config = Config::new().parallel_threads(1);
    let [tables, objects] = [needed - 1, 64 << 10].map(|bytes| g1gc_std::block(bytes).unwrap());
    let error = Heap::with_two_memories(tables, objects, &StdPort, &config).unwrap_err();
    assert!(
        matches!(error.cause(), ConfigError::TablesTooSmall { needed: said, .. } if said == needed)
    );
    let [tables, objects] = error.into_two_memories();
    assert_eq!([tables.len(), objects.len()], [needed - 1, 64 << 10]);
    exercise(&Heap::with_two_memories(
        g1gc_std::block(needed).unwrap(),
        objects,
        &StdPort,
        &config,
    )?)
}

#[test]
fn a_block_can_be_taken_from_ram_that_start_up_leaves_dirty() -> Outcome {
    unsafe extern "C" {
        static mut __start_dirty: u8;
        static mut __stop_dirty: u8;
    }
    // SAFETY: the linker puts these at the two ends of the section, and nobody has taken it yet.
    unsafe {
        let (start, end) = (&raw mut __start_dirty, &raw mut __stop_dirty);
        start.write_bytes(0xff, end.addr() - start.addr());
    }
    let take = || {
        take_block!(
            #[unsafe(link_section = "dirty")]
            64 << 10
        )
    };
    exercise(&Heap::new(take().ok_or("it seems taken")?, &StdPort, &Config::new().verify())?)?;
    assert!(take().is_none());
    Ok(())
}
