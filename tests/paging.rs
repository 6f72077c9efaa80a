//! Heaps on a port that really pages: a byte that it has not committed cannot be touched.

#![cfg(target_os = "linux")]

use g1gc::{
    Array, Collection, Config, ConfigError, Heap, Mutator, Plan, Ref,
    port::{Port, ThreadId},
};
use g1gc_std::{MockPort, StdPort};
use std::{mem::MaybeUninit, ptr::NonNull};

type Outcome = Result<(), Box<dyn std::error::Error>>;
type Bytes = &'static mut [MaybeUninit<u8>];
type Table = Array<Option<Ref<Array<u8>>>>;

const BLOCK: usize = 2 << 20;

struct Pager;

fn protect(start: usize, end: usize, access: libc::c_int) -> bool {
    // SAFETY: the pages are those of a test's own mapping.
    start >= end || unsafe { libc::mprotect(start as *mut _, end - start, access) == 0 }
}

// SAFETY: `commit` rounds outwards and changes no contents, and `release` rounds inwards.
unsafe impl Port for Pager {
    fn now(&self) -> u64 {
        0
    }

    fn thread(&self) -> ThreadId {
        StdPort.thread()
    }

    fn page_size(&self) -> usize {
        StdPort.page_size()
    }

    fn commit(&self, range: NonNull<[u8]>) -> bool {
        let (start, page) = (range.addr().get(), self.page_size());
        protect(start / page * page, start + range.len(), libc::PROT_READ | libc::PROT_WRITE)
    }

    unsafe fn release(&self, range: NonNull<[u8]>) {
        let (start, page) = (range.addr().get(), self.page_size());
        // SAFETY: the caller's promise.
        unsafe { StdPort.release(range) };
        protect(start.next_multiple_of(page), (start + range.len()) / page * page, libc::PROT_NONE);
    }
}

/// Addresses with no memory behind them, `skip` bytes into a page.
fn reserve(bytes: usize, skip: usize) -> Bytes {
    let flags = libc::MAP_PRIVATE | libc::MAP_ANONYMOUS;
    // SAFETY: the mapping is new, and is never unmapped.
    unsafe {
        let start = libc::mmap(std::ptr::null_mut(), skip + bytes, libc::PROT_NONE, flags, -1, 0);
        assert_ne!(start, libc::MAP_FAILED);
        libc::madvise(start, skip + bytes, libc::MADV_NOHUGEPAGE);
        std::slice::from_raw_parts_mut(start.byte_add(skip).cast(), bytes)
    }
}

fn resident_bytes(start: usize) -> usize {
    let page = StdPort.page_size();
    let mut pages = vec![0u8; BLOCK / page];
    // SAFETY: it writes one byte for each page.
    assert_eq!(unsafe { libc::mincore((start / page * page) as _, BLOCK, pages.as_mut_ptr()) }, 0);
    pages.iter().filter(|&&state| state & 1 == 1).count() * page
}

fn fill(m: &mut Mutator) -> Result<Ref<Table>, g1gc::Error> {
    let table = m.alloc(Array::new(10_000, None))?;
    for index in 0..10_000 {
        let bytes = m.alloc(Array::new(80, 7u8))?;
        table.get(m).set_at(index, Some(bytes.get(m)));
    }
    Ok(table)
}

#[test]
fn pages_go_back_whatever_the_size_and_the_place_of_a_region() -> Outcome {
    let page = StdPort.page_size();
    for plan in Plan::ALL {
        for (region, skip) in [(512, 0), (page / 2, 64), (page, 1000), (4 * page, 1000)] {
            let (block, config) = (reserve(BLOCK, skip), Config::new().plan(plan).min_heap(0));
            let start = block.as_ptr().addr();
            let heap = Heap::new(block, &Pager, &config.region_size(region))?;
            let m = &mut heap.attach()?;
            for _ in 0..2 {
                let table = fill(m)?;
                assert!(resident_bytes(start) > 800_000);
                drop(table);
                m.collect(Collection::Full);
                let needed = heap.stats().committed_bytes + heap.geometry().metadata_bytes;
                let resident = resident_bytes(start);
                assert!(resident <= needed + 4 * page, "{plan:?}, {region}: {resident} > {needed}");
                assert!(resident < 400_000, "{plan:?}, {region}: {resident}");
            }
            m.verify()?;
        }
    }
    Ok(())
}

#[test]
fn both_of_two_memories_are_committed() -> Outcome {
    let (tables, objects) = (reserve(BLOCK / 4, 1000), reserve(BLOCK + 64, 0));
    let heap = Heap::with_two_memories(tables, objects, &Pager, &Config::new())?;
    let m = &mut heap.attach()?;
    let _table = fill(m)?;
    m.collect(Collection::Full);
    Ok(m.verify()?)
}

#[test]
fn tables_that_the_port_refuses_make_no_heap() {
    let port = MockPort::leak();
    port.fail_commits(0..1);
    let error = Heap::new(g1gc_std::block(BLOCK).unwrap(), port, &Config::new()).unwrap_err();
    assert_eq!(error.cause(), ConfigError::NotCommitted);
    assert!(Heap::new(error.into_block(), port, &Config::new()).is_ok());
}
