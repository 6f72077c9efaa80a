//! Each processor has a parked mutator, and enters the heap for the length of a system call.

use crate::CPUS;
use core::sync::atomic::{AtomicBool, AtomicU32, Ordering::SeqCst};
use g1gc::{Array, Collection, Error, Heap, Mutator, Ref, Root, Trace};
use g1gc_boards::{cores, now, println};
use spin::mutex::SpinMutex;

const CALLS: u32 = 20_000;
const FILES: usize = 64;

#[derive(Trace)]
struct File {
    number: u32,
    /// Filled with the number's low byte.
    name: Ref<Array<u8>>,
}

struct Files {
    table: Root<Array<Option<Ref<File>>>>,
    opened: u32,
}

/// A processor that spins for `files` does not poll. If the holder paused, each would wait for the
/// other, so it only tries to allocate.
fn try_open(m: &Mutator, files: &SpinMutex<Files>) -> Result<(), Error> {
    let mut files = files.lock();
    let number = files.opened;
    let name = m.try_alloc(Array::new(40, number as u8))?;
    let file = m.try_alloc(File { number, name })?;
    files.table.get(m).set_at(number as usize % FILES, Some(file.get(m)));
    files.opened += 1;
    Ok(())
}

/// Gives the times that it had to let go of the lock to collect.
fn open(m: &mut Mutator, files: &SpinMutex<Files>) -> Result<u32, Error> {
    let mut retries = 0;
    loop {
        match try_open(m, files) {
            Err(Error::WouldStall | Error::RootTableFull) => m.set_aside(128)?,
            outcome => return outcome.map(|()| retries),
        }
        retries += 1;
    }
}

pub fn serve(heap: &Heap) -> Result<(), Error> {
    let mut first = heap.attach()?;
    let table = first.alloc(Array::new(FILES, None))?.get(&first).root()?;
    drop(first);
    let (files, retries) = (SpinMutex::new(Files { table, opened: 0 }), AtomicU32::new(0));
    cores::run(CPUS, &|_| {
        let mut parked = heap.attach().expect("a place for each processor").park();
        for _ in 0..CALLS {
            retries.fetch_add(open(&mut parked.enter(), &files).expect("room"), SeqCst);
        }
    });

    let (Files { table, opened }, m) = (files.into_inner(), heap.attach()?);
    assert_eq!(opened, CALLS * CPUS as u32);
    for number in opened - FILES as u32..opened {
        let file = table.get(&m).at(number as usize % FILES).expect("every slot was set");
        assert_eq!((file.get(File::NUMBER), file.get(File::NAME).at(39)), (number, number as u8));
    }
    let (retries, pauses) = (retries.into_inner(), heap.stats().pauses.count);
    assert!(retries > 0 && pauses > 0);
    println!("system calls: {opened} under a spinlock, {retries} retried, {pauses} pauses");
    Ok(())
}

/// The second processor halts without leaving the heap. Only the port's `hurry` wakes it.
pub fn hurry_an_idle_processor(heap: &Heap) -> Result<(), Error> {
    const PAUSES: u64 = 20;
    let is_attached = AtomicBool::new(false);
    cores::run(CPUS, &|cpu| {
        let mut m = heap.attach().expect("a place for each processor");
        if cpu == 0 {
            while !is_attached.load(SeqCst) {
                core::hint::spin_loop();
            }
            (0..PAUSES).for_each(|_| m.collect(Collection::Full));
            return;
        }
        is_attached.store(true, SeqCst);
        while heap.stats().full < PAUSES {
            cores::halt();
            m.poll();
        }
    });
    println!("hurry: {PAUSES} pauses woke a halted processor");
    Ok(())
}

/// Under `--icount`, a nanosecond is an instruction.
pub fn count_instructions(heap: &Heap, places: usize) -> Result<(), Error> {
    const ROUNDS: u64 = 1000;
    const MOST: u64 = 100;
    let (mut parked, start) = (heap.attach()?.park(), now());
    (0..ROUNDS).for_each(|_| drop(parked.enter()));
    let each = (now() - start) / ROUNDS;
    println!("entering and leaving: {each} instructions, with places for {places} mutators");
    assert!(each <= MOST);
    Ok(())
}
