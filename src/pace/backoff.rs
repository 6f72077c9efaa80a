//! Waiting longer after each failure.

/// Puts off, for ever more cycles, something that keeps failing.
#[derive(Clone, Copy, Debug, Default)]
pub struct Backoff {
    failures: u8,
    wait: u8,
}

impl Backoff {
    /// The cycles to wait after each failure in a row.
    const WAITS: [u8; 4] = [0, 7, 31, 127];

    pub fn fail(&mut self) {
        self.wait = Self::WAITS[usize::from(self.failures).min(Self::WAITS.len() - 1)];
        self.failures = self.failures.saturating_add(1);
    }

    /// Waits for `cycles`, and counts no failure.
    pub fn put_off(&mut self, cycles: u8) {
        self.wait = cycles;
    }

    pub fn succeed(&mut self) {
        *self = Self::default();
    }

    /// Counts a cycle off the wait. `true` if the wait was already over.
    pub fn is_due(&mut self) -> bool {
        let is_due = self.wait == 0;
        self.wait = self.wait.saturating_sub(1);
        is_due
    }
}
