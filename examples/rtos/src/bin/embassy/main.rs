//! Embassy. The tasks of the thread executor share the heap: each attaches between two `.await`s,
//! and keeps only owned roots across them. The control task has an interrupt executor to itself.

#![no_std]
#![no_main]

mod time;

use cortex_m::peripheral::{NVIC, Peripherals, scb::SystemHandler};
use cortex_m_rt::{exception, interrupt};
use embassy_executor::{InterruptExecutor, SpawnError, SpawnToken, Spawner};
use embassy_futures::yield_now;
use embassy_sync::{
    blocking_mutex::raw::CriticalSectionRawMutex,
    channel::{Channel, TrySendError},
    signal::Signal,
};
use embassy_time::{Duration, Instant, Timer, with_timeout};
use g1gc::{Error, Heap, Mutator};
use g1gc_rtos::{
    control,
    device::{self, Interrupt, interrupt},
    packets::{self, History, Packet},
    sleep,
    store::Store,
};
use static_cell::StaticCell;

static URGENT: InterruptExecutor = InterruptExecutor::new();
static PACKETS: Channel<CriticalSectionRawMutex, Packet, 4> = Channel::new();
/// Tells the idle task that there may be work for it.
static HEAP_USED: Signal<CriticalSectionRawMutex, ()> = Signal::new();
static CHECKED: Channel<CriticalSectionRawMutex, (), CHURNERS> = Channel::new();

const CHURNERS: usize = 2;
/// The collector gets an idle call this often even if no task uses the heap.
const TIDY_PERIOD: Duration = Duration::from_millis(1);

/// The closure cannot await, so no task can hold a mutator while another runs.
fn with_mutator<T>(heap: &Heap, job: impl FnOnce(&mut Mutator) -> Result<T, Error>) -> T {
    sleep::end();
    HEAP_USED.signal(());
    heap.attach().and_then(|mut m| job(&mut m)).unwrap_or_else(|error| panic!("{error}"))
}

#[embassy_executor::task]
async fn steer() {
    let mut due = Instant::now();
    loop {
        due += Duration::from_micros(control::PERIOD.as_micros() as u64);
        Timer::at(due).await;
        control::record(due.as_nanos());
        sleep::sample();
    }
}

#[embassy_executor::task]
async fn keep(heap: &'static Heap) {
    let mut history = with_mutator(heap, History::new);
    loop {
        let packet = PACKETS.receive().await;
        with_mutator(heap, |m| history.add(m, packet));
    }
}

#[embassy_executor::task(pool_size = CHURNERS)]
async fn churn(heap: &'static Heap, seed: u32) {
    let mut store = with_mutator(heap, |m| Store::new(m, seed));
    while sleep::is_busy() {
        // Only this root keeps the record while the task sleeps and others collect.
        let record = with_mutator(heap, |m| store.make(m)?.get(m).root());
        Timer::after_micros(150 + u64::from(seed) * 23).await;
        with_mutator(heap, |m| {
            store.replace(m, record.get(m));
            store.update(m, 12)
        });
    }
    store.check(&heap.attach().expect("no other task is attached"));
    CHECKED.send(()).await;
    HEAP_USED.signal(());
}

#[embassy_executor::main]
async fn main(spawner: Spawner) {
    static HEAP: StaticCell<Heap> = StaticCell::new();
    let heap = &*HEAP.init(g1gc_rtos::boot());
    start_interrupts();
    URGENT.start(Interrupt::UART0_RX).spawn(steer().expect("it is spawned once"));
    spawn_above_idle(spawner, keep(heap));
    (1..=CHURNERS as u32).for_each(|seed| spawn_above_idle(spawner, churn(heap, seed)));

    // This task has the lowest priority, so it gets a turn only when no other is ready.
    let mut idle_pauses = 0;
    while !(CHECKED.is_full() && sleep::is_over()) {
        let (wants_more, pauses) = g1gc_rtos::idle(heap);
        idle_pauses += pauses;
        if wants_more {
            yield_now().await;
        } else {
            // The executor sleeps in `wfe` when no task is ready.
            sleep::begin();
            _ = with_timeout(TIDY_PERIOD, HEAP_USED.wait()).await;
            sleep::end();
        }
    }
    g1gc_rtos::finish(heap, idle_pauses)
}

fn spawn_above_idle<S>(spawner: Spawner, task: Result<SpawnToken<S>, SpawnError>) {
    let task = task.expect("its pool has room");
    task.metadata().set_priority(1);
    spawner.spawn(task);
}

/// A lower number is more urgent: the alarm, then the control task, then the sensor.
fn start_interrupts() {
    let mut core = Peripherals::take().expect("nothing else takes them");
    // SAFETY: no critical section here rests on priorities or on masking one interrupt.
    unsafe {
        core.NVIC.set_priority(Interrupt::TIMER1, 0x20);
        core.NVIC.set_priority(Interrupt::UART0_RX, 0x40);
        core.SCB.set_priority(SystemHandler::SysTick, 0x60);
        NVIC::unmask(Interrupt::TIMER1);
    }
    device::start_systick(core.SYST, packets::PERIOD);
}

#[interrupt]
fn UART0_RX() {
    // SAFETY: this is the executor's interrupt, which only starting it unmasks.
    unsafe { URGENT.on_interrupt() }
}

#[exception]
fn SysTick() {
    packets::receive(|packet| PACKETS.try_send(packet).map_err(|TrySendError::Full(back)| back));
}
