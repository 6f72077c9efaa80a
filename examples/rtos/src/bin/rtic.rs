//! RTIC 2 with the heap as a shared resource. A task attaches inside the lock, so a pause holds up
//! only the tasks up to the heap's ceiling.

#![no_std]
#![no_main]
#![allow(missing_docs, reason = "RTIC's macro leaves some items without")]

#[rtic::app(device = g1gc_rtos::device, peripherals = false, dispatchers = [UART0_RX, UART0_TX])]
mod app {
    use g1gc::{Error, Heap, Mutator};
    use g1gc_rtos::{
        control,
        device::{self, timer1},
        packets::{self, History, Packet},
        sleep,
        store::Store,
    };

    #[shared]
    struct Shared {
        heap: Heap,
        store: Store,
    }

    #[local]
    struct Local {
        history: History,
        due_ns: u64,
    }

    fn with_mutator<T>(heap: &Heap, job: impl FnOnce(&mut Mutator) -> Result<T, Error>) -> T {
        sleep::end();
        heap.attach().and_then(|mut m| job(&mut m)).unwrap_or_else(|error| panic!("{error}"))
    }

    #[init]
    fn init(cx: init::Context) -> (Shared, Local) {
        let heap = g1gc_rtos::boot();
        let (store, history) = with_mutator(&heap, |m| Ok((Store::new(m, 1)?, History::new(m)?)));
        timer1::start(packets::PERIOD);
        let due_ns = g1gc_boards::now();
        device::start_systick(cx.core.SYST, control::PERIOD);
        (Shared { heap, store }, Local { history, due_ns })
    }

    /// Above the heap's ceiling.
    #[task(binds = SysTick, priority = 4, local = [due_ns])]
    fn steer(cx: steer::Context) {
        *cx.local.due_ns += control::PERIOD.as_nanos() as u64;
        control::record(*cx.local.due_ns);
        sleep::sample();
        sleep::end();
        if sleep::is_busy() {
            // If the last batch is still under way, this one is dropped.
            let _ = churn::spawn();
        }
    }

    /// Above the ceiling too: the pool needs no lock.
    #[task(binds = TIMER1, priority = 3)]
    fn sensor(_: sensor::Context) {
        timer1::acknowledge();
        packets::receive(keep::spawn);
    }

    #[task(priority = 2, shared = [heap], local = [history])]
    async fn keep(mut cx: keep::Context, packet: Packet) {
        cx.shared.heap.lock(|heap| with_mutator(heap, |m| cx.local.history.add(m, packet)));
    }

    #[task(priority = 1, shared = [heap, store])]
    async fn churn(cx: churn::Context) {
        (cx.shared.heap, cx.shared.store)
            .lock(|heap, store| with_mutator(heap, |m| store.update(m, 16)));
    }

    #[idle(shared = [heap, store])]
    fn idle(mut cx: idle::Context) -> ! {
        let mut idle_pauses = 0;
        while !sleep::is_over() {
            let (wants_more, pauses) = cx.shared.heap.lock(|heap| g1gc_rtos::idle(heap));
            idle_pauses += pauses;
            if !wants_more {
                sleep::until_woken();
            }
        }
        (cx.shared.heap, cx.shared.store).lock(|heap, store| {
            store.check(&heap.attach().expect("the lock keeps other mutators out"));
            g1gc_rtos::finish(heap, idle_pauses)
        })
    }
}
