//! The heap's pages come and go with its size.

use crate::CPUS;
use core::ptr;
use g1gc::{Array, Collection, Error, Heap, Ref};
use g1gc_boards::{
    cores,
    paging::{PAGE, is_readable, mapped_bytes},
    println,
};

/// The tables and the regions may each start and end inside a page.
const SLACK: usize = 4 * PAGE;

/// The first heap of the run, so nothing has been mapped before it.
pub fn grow_and_shrink(heap: &Heap) -> Result<(), Error> {
    const CHUNKS: usize = 1500;
    let needed = || heap.stats().committed_bytes + heap.geometry().metadata_bytes;
    let (at_first, m) = (mapped_bytes(), &mut heap.attach()?);
    assert!(at_first <= needed() + SLACK, "{at_first} bytes are mapped in a new heap");

    let chunks = m.alloc(Array::new(CHUNKS, None::<Ref<Array<u8>>>))?;
    for index in 0..CHUNKS {
        let chunk = m.alloc(Array::new(500, index as u8))?;
        chunks.get(m).set_at(index, Some(chunk.get(m)));
    }
    let last = chunks.get(m).at(CHUNKS - 1).expect("it was just set");
    let address = last.pin()?.as_ptr().addr().get();
    // Reading it also leaves its translation with each processor.
    let assert_readable = |expected: bool| {
        cores::run(CPUS, &|cpu| {
            assert!(is_readable(ptr::without_provenance(address)) == expected, "on CPU {cpu}");
        });
    };
    assert_readable(true);
    let at_most = mapped_bytes();

    drop(chunks);
    m.collect(Collection::Full);
    assert_readable(false);
    let at_last = mapped_bytes();
    assert!(at_last <= needed() + SLACK && at_last < at_most / 3, "{at_last} bytes stay mapped");
    println!("paging: {at_first} bytes mapped at first, then {at_most}, then {at_last}");
    Ok(())
}

pub fn page_aligned_buffer(heap: &Heap) -> Result<(), Error> {
    let buffer = heap.attach()?.alloc_buffer(100, PAGE)?;
    assert!(buffer.as_ptr().addr().get().is_multiple_of(PAGE) && buffer.len() == PAGE);
    println!("buffer: a page at {:p}", buffer.as_ptr().cast::<u8>());
    Ok(())
}
