//! What the standard library lacks: returning pages, huge pages, processor time, and writing
//! without a lock.

pub use system::{cpu_time, page_size, prefer_huge_pages, release, reuse, write_error_unlocked};

#[cfg(unix)]
mod system {
    use g1gc::port::CpuTime;
    use std::{fs::File, io::Write, mem::MaybeUninit, os::fd::AsFd, ptr::NonNull, time::Duration};

    pub fn write_error_unlocked(text: &str) {
        let twin = std::io::stderr().as_fd().try_clone_to_owned();
        let _ = twin.and_then(|twin| File::from(twin).write_all(text.as_bytes()));
    }

    pub fn page_size() -> usize {
        // SAFETY: it only reads a constant of the system.
        usize::try_from(unsafe { libc::sysconf(libc::_SC_PAGESIZE) }).unwrap_or(1).max(1)
    }

    /// Returns the whole pages of `range`. They come back when they are next touched.
    ///
    /// # Safety
    ///
    /// The caller owns `range`, and does not need its contents.
    pub unsafe fn release(range: NonNull<[u8]>) {
        // Apple's systems take `MADV_DONTNEED` as a mere hint, and keep the pages.
        #[cfg(not(target_vendor = "apple"))]
        use libc::MADV_DONTNEED as ADVICE;
        #[cfg(target_vendor = "apple")]
        use libc::MADV_FREE_REUSABLE as ADVICE;
        let page = page_size();
        let skip = range.addr().get().wrapping_neg() % page;
        let len = range.len().saturating_sub(skip) / page * page;
        if len > 0 {
            // SAFETY: the pages lie inside the range. A failure only leaves them in place.
            unsafe { libc::madvise(range.cast::<u8>().add(skip).as_ptr().cast(), len, ADVICE) };
        }
    }

    /// Apple's systems charge released pages to the program again only when they are told.
    pub fn reuse(_range: NonNull<[u8]>) {
        #[cfg(target_vendor = "apple")]
        // SAFETY: the advice changes no contents, also of the pages that it rounds out to.
        unsafe {
            libc::madvise(_range.as_ptr().cast(), _range.len(), libc::MADV_FREE_REUSE)
        };
    }

    /// A collector goes all over its heap, which with small pages misses the TLB at nearly every
    /// object. Linux may give huge ones only to those who ask.
    pub fn prefer_huge_pages(_block: &mut [MaybeUninit<u8>]) {
        #[cfg(target_os = "linux")]
        // SAFETY: the advice changes no contents, and a failure only leaves the pages small.
        unsafe {
            libc::madvise(_block.as_mut_ptr().cast(), _block.len(), libc::MADV_HUGEPAGE)
        };
    }

    pub fn cpu_time() -> Option<CpuTime> {
        let mut usage = MaybeUninit::uninit();
        // SAFETY: the call fills `usage` if it returns 0.
        let usage = unsafe {
            (libc::getrusage(libc::RUSAGE_SELF, usage.as_mut_ptr()) == 0)
                .then(|| usage.assume_init())?
        };
        let duration = |time: libc::timeval| {
            Duration::from_secs(time.tv_sec as u64) + Duration::from_micros(time.tv_usec as u64)
        };
        Some(CpuTime { user: duration(usage.ru_utime), system: duration(usage.ru_stime) })
    }
}

#[cfg(not(unix))]
mod system {
    /// # Safety
    ///
    /// None needed: the pages stay.
    pub unsafe fn release(_: std::ptr::NonNull<[u8]>) {}

    pub fn reuse(_: std::ptr::NonNull<[u8]>) {}

    pub fn page_size() -> usize {
        1
    }

    pub fn prefer_huge_pages(_: &mut [std::mem::MaybeUninit<u8>]) {}

    /// Another thread waits for the lock instead.
    pub fn write_error_unlocked(text: &str) {
        let text = text.to_owned();
        let _ = std::thread::Builder::new().spawn(move || eprint!("{text}"));
    }

    pub fn cpu_time() -> Option<g1gc::port::CpuTime> {
        None
    }
}
