//! Changing a header that other threads may be changing too. No other word of an object needs this.

use super::{Memory, addr::Addr, object::Header};
use crate::base::{
    seqlock::SeqLock,
    sync::{Acquire, Release},
};

impl Memory {
    /// Replaces the header if it is still `old`, and else gives the one that it found.
    #[inline(always)]
    pub fn exchange_header(&self, at: Addr, old: Header, new: Header) -> Result<(), Header> {
        #[cfg(all(target_has_atomic = "32", not(feature = "critical-section")))]
        if !self.has_two_memories {
            use crate::base::sync::AcqRel;
            // AcqRel and Acquire: pair with the rivals' loads and exchanges of this header.
            let result = self.words.cell(at).compare_exchange(old.0, new.0, AcqRel, Acquire);
            return result.map(drop).map_err(Header);
        }
        self.exchange_header_locked(at, old, new)
    }

    /// For a core or a kind of RAM that has no compare-and-swap.
    #[inline(never)]
    fn exchange_header_locked(&self, at: Addr, old: Header, new: Header) -> Result<(), Header> {
        let _held = SeqLock::of_header(at.0).lock(self.port);
        // Acquire and Release: as in `exchange_header`. A rival may load it without the lock.
        match Header(self.words.cell(at).load(Acquire)) {
            found if found.0 != old.0 => return Err(found),
            _ => self.words.cell(at).store(new.0, Release),
        }
        Ok(())
    }

    /// Changes the header of a live object outside a pause.
    #[inline]
    pub fn update_header(&self, at: Addr, change: impl Fn(Header) -> Header) {
        let mut header = self.words.header(at);
        while let Err(found) = self.exchange_header(at, header, change(header)) {
            header = found;
        }
    }
}
