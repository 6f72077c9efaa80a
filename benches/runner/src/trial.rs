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
use core::{cell::Cell, num::NonZeroU32};
use g1gc::{Config, Error, Heap, Mutator, port::Port};
use g1gc_workloads::Dice;
use spin::mutex::SpinMutex;

pub(crate) fn run_all(
    machine: &impl Machine,
    request: &Request,
    config: &Config,
    jobs: &[Job],
    mut deliver: impl FnMut(Report),
) -> Result<(), Failure<'static>> {
    let most = machine.max_block();
    let block_for = |job: &Job| {
        let usual = job.usual_block(machine.size()).saturating_mul(request.threads).min(most);
        config.max_heap_bytes().unwrap_or(usual)
    };
    let bytes = jobs.iter().map(block_for).max().unwrap_or(0);
    if bytes > most {
        return Err(Failure::LargeBlock { most });
    }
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
        self.machine.watch().forget_pauses();
        let heap = self.create(block, config)?;
        let (job, block) = (self.job, heap.geometry().block_bytes);
        let measured = self.perform(&heap).map_err(|error| Failure::Heap { job, block, error })?;
        self.conclude(heap, measured)
    }

    /// Out of line, like `conclude`, to leave the micro:bit's stack to the workload.
    #[inline(never)]
    fn create(&self, block: Block, config: &Config) -> Result<Heap, Failure<'static>> {
        Heap::new(block, self.port, config).map_err(|error| Failure::Config(error.cause()))
    }

    #[inline(never)]
    fn conclude(
        &self,
        heap: Heap,
        measured: Measured,
    ) -> Result<(Report, Block), Failure<'static>> {
        let Self { machine, job, request, .. } = *self;
        let Measured { checksum, wall_ns, irq } = measured;
        let (geometry, stats) = (heap.geometry(), heap.stats());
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
