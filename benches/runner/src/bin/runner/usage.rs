//! What the system says about the calling thread's use of a processor.

/// Totals since the thread began. Times are in nanoseconds.
#[derive(Clone, Copy, Debug, Default)]
pub struct Usage {
    /// The time for which it ran.
    pub own: u64,
    /// The time for which the other threads of the process ran.
    pub others: u64,
    /// How often it gave up its core to wait.
    pub sleeps: u64,
    /// How often it lost its core while it could still run.
    pub preemptions: u64,
}

#[cfg(target_os = "linux")]
impl Usage {
    pub fn read() -> Option<Self> {
        let own = clock(libc::CLOCK_THREAD_CPUTIME_ID)?;
        let all = clock(libc::CLOCK_PROCESS_CPUTIME_ID)?;
        let mut usage = std::mem::MaybeUninit::uninit();
        // SAFETY: the call fills `usage` if it returns 0.
        let usage = unsafe {
            (libc::getrusage(libc::RUSAGE_THREAD, usage.as_mut_ptr()) == 0)
                .then(|| usage.assume_init())?
        };
        let (sleeps, preemptions) = (usage.ru_nvcsw as u64, usage.ru_nivcsw as u64);
        Some(Self { own, others: all.saturating_sub(own), sleeps, preemptions })
    }
}

#[cfg(target_os = "linux")]
fn clock(id: libc::clockid_t) -> Option<u64> {
    let mut time = std::mem::MaybeUninit::uninit();
    // SAFETY: the call fills `time` if it returns 0.
    let time =
        unsafe { (libc::clock_gettime(id, time.as_mut_ptr()) == 0).then(|| time.assume_init())? };
    Some(time.tv_sec as u64 * 1_000_000_000 + time.tv_nsec as u64)
}

#[cfg(not(target_os = "linux"))]
impl Usage {
    pub fn read() -> Option<Self> {
        None
    }
}
