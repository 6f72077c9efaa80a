//! Runs each job in a heap of its own, and measures it.

use crate::{
    Block, Irq, Machine,
    clash::Clash,
    failure::Failure,
    program::{Body, Job},
    race::Race,
    report::{Assists, Checksum, Collections, Pauses, Report},
    request::Request,
};
use core::{cell::Cell, fmt, num::NonZeroU32};
use g1gc::{
    Config, Error, Heap, Log, Mutator, Options, Recorder,
    event::{Event, Listener},
    port::Port,
};
use g1gc_workloads::Dice;
use spin::mutex::SpinMutex;

/// Listens to one heap after another. It is a `static`, as every listener must be.
pub struct Watch<W> {
    recorder: SpinMutex<Recorder>,
    log: SpinMutex<Option<Log<W>>>,
}

impl<W> Watch<W> {
    /// One that has heard nothing.
    #[expect(clippy::new_without_default, reason = "only a constant is of use")]
    pub const fn new() -> Self {
        Self { recorder: SpinMutex::new(Recorder::new()), log: SpinMutex::new(None) }
    }

    /// Out of line, since a `Recorder` is a large part of a small stack.
    #[inline(never)]
    fn forget_pauses(&self) {
        *self.recorder.lock() = const { Recorder::new() };
    }

    /// The median and the 99th percentile.
    fn percentiles(&self) -> [u64; 2] {
        let recorder = self.recorder.lock();
        [50, 99].map(|percent| recorder.percentile(percent))
    }
}

impl<W: fmt::Write + Send> Listener for Watch<W> {
    fn event(&self, event: &Event) {
        self.recorder.lock().event(event);
        self.log.lock().event(event);
    }
}

pub(crate) fn run_all<'a>(
    machine: &impl Machine,
    request: &Request,
    options: &Options<'a>,
    jobs: &[Job],
    mut deliver: impl FnMut(Report),
) -> Result<(), Failure<'a>> {
    let mut config = options.config().listener(machine.watch());
    if request.threads > 1 {
        config = config.max_mutators(request.threads);
    }
    if request.verify {
        config = config.verify();
    }
    if request.stress {
        config = config.stress();
    }
    let most = machine.max_block();
    let block_for = |job: &Job| {
        let usual = job.usual_block(machine.size()).saturating_mul(request.threads).min(most);
        config.max_heap_bytes().unwrap_or(usual)
    };
    let bytes = jobs.iter().map(block_for).max().unwrap_or(0);
    if bytes > most {
        return Err(Failure::LargeBlock { most });
    }
    open_log(machine, options)?;
    let mut block = machine.block(bytes).ok_or(Failure::NoBlock { bytes })?;
    for &job in jobs {
        let port = machine.port(request.threads);
        let trial = Trial { machine, port, request, job };
        let report;
        (report, block) = trial.run(block, &config.max_heap(block_for(&job)))?;
        deliver(report);
    }
    Ok(())
}

fn open_log<'a>(machine: &impl Machine, options: &Options<'a>) -> Result<(), Failure<'a>> {
    if options.log().is_enabled() {
        let output = match options.log_file() {
            Some(path) => machine.create(path).ok_or(Failure::LogFile(path))?,
            None => machine.stdout(),
        };
        *machine.watch().log.lock() = Some(Log::new(output, machine.dated(options.log())));
    }
    Ok(())
}

struct Trial<'t, M> {
    machine: &'t M,
    port: &'static dyn Port,
    request: &'t Request,
    job: Job,
}

struct Measured {
    checksum: u32,
    wall_ns: u64,
    irq: Option<Irq>,
}

/// What one mutator does, given its number and its seed. It gives its part of the checksum.
type Part<'p> = dyn Fn(&mut Mutator, usize, NonZeroU32) -> Result<u32, Error> + Sync + 'p;

impl<M: Machine> Trial<'_, M> {
    fn run(&self, block: Block, config: &Config) -> Result<(Report, Block), Failure<'static>> {
        let Self { machine, job, request, .. } = *self;
        machine.watch().forget_pauses();
        let heap = Heap::new(block, self.port, config);
        let heap = heap.map_err(|error| Failure::Config(error.cause()))?;
        let geometry = heap.geometry();
        let failure = |error| Failure::Heap { job, block: geometry.block_bytes, error };
        let Measured { checksum, wall_ns, irq } = self.perform(&heap).map_err(failure)?;
        let stats = heap.stats();
        let block = heap.close().expect("every mutator and root is gone");

        let is_standard = request.threads == 1 && request.seed == NonZeroU32::MIN;
        if let Some(expected) = job.known_checksum().filter(|&sum| is_standard && sum != checksum) {
            return Err(Failure::Checksum { job, expected, found: checksum });
        }
        // A bucket's middle can lie beyond the longest pause in it.
        let percentiles = machine.watch().percentiles().map(|ns| ns.min(stats.pauses.max_ns));
        let report = Report {
            workload: job.program.name,
            checksum: Checksum(checksum),
            wall_ns,
            block_bytes: geometry.block_bytes,
            metadata_bytes: geometry.metadata_bytes,
            allocated_bytes: stats.allocated_bytes,
            collections: Collections::of(&stats),
            pauses: Pauses::of(&stats, percentiles),
            assists: Assists::of(&stats),
            irq,
        };
        Ok((report, block))
    }

    fn perform(&self, heap: &Heap) -> Result<Measured, Error> {
        let (values, threads) = (self.job.values, self.request.threads);
        match self.job.program.body {
            Body::Workload(workload) => self.measure(heap, &|m, _, seed| {
                let mut dice = Dice::new(seed);
                workload(m, &mut dice, values).map(|()| dice.checksum())
            }),
            Body::Race => {
                let [hubs, steps, _] = values;
                let race = Race::new(&mut heap.attach()?, hubs as usize, threads)?;
                let measured = self.measure(heap, &|m, me, seed| race.run(m, me, seed, steps))?;
                race.check_all(&mut heap.attach()?);
                Ok(measured)
            }
            Body::Clash => {
                let clash = Clash::new(self.machine, self.port, threads);
                self.measure(heap, &|m, me, _| clash.run(m, me, values[0]))
            }
        }
    }

    fn measure(&self, heap: &Heap, part: &Part<'_>) -> Result<Measured, Error> {
        let Request { seed, threads, irq_hz, .. } = *self.request;
        let total: SpinMutex<Result<u32, Error>> = SpinMutex::new(Ok(0));
        let mutate = |me: usize| {
            let seed = seed.saturating_add(me as u32);
            let result = heap.attach().and_then(|mut m| part(&mut m, me, seed));
            let mut total = total.lock();
            *total = total.and_then(|total| Ok(total.wrapping_add(result?)));
        };
        let wall_ns = Cell::new(0);
        let timed = || {
            let start = self.port.now();
            self.machine.in_parallel(threads, &mutate);
            wall_ns.set(self.port.now() - start);
        };
        let irq = match irq_hz {
            Some(hz) => self.machine.with_ticker(hz, &timed),
            None => {
                timed();
                None
            }
        };
        Ok(Measured { checksum: total.into_inner()?, wall_ns: wall_ns.get(), irq })
    }
}
