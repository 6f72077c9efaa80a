//! The unit in which collector work is counted, before the pause model turns it into time.
//!
//! A unit is about one instruction of a 32-bit core. Only the proportions matter: the model
//! measures what a unit takes on the machine at hand.

/// An amount of collector work.
pub type Work = usize;

/// Copying an object, apart from its bytes (one unit each) and its slots.
pub const OBJECT: Work = 104;
/// Visiting a slot.
pub const SLOT: Work = 12;
/// Finding a card's objects and visiting their slots.
pub const CARD: Work = 520;
/// Updating each further slot of a card that points to a young object.
pub const YOUNG_SLOT: Work = 100;
/// Adding an entry to a remembered set.
pub const ENTRY: Work = 96;
/// Marking an object, apart from its slots. Setting its bits is dear in a critical section.
pub const MARK: Work = if cfg!(feature = "critical-section") { 80 } else { 32 };
/// Looking at a root whose object is marked already.
pub const ROOT: Work = 24;
/// Moving an object out of a window, apart from its bytes and its slots.
pub const MOVE: Work = 260;
/// Updating a slot from a slot log.
pub const LOGGED_SLOT: Work = 60;
/// Stopping the world and resuming it.
pub const PAUSE: Work = 500;
/// Listing a hole.
pub const HOLE: Work = 48;
/// Going over one word of the mark bitmap.
pub const BITMAP_WORD: Work = 6;
/// Taking or freeing a region.
pub const REGION: Work = 200;
/// Starting and ending an evacuation.
pub const INCREMENT: Work = 1800;

/// Deciding the fate of a weak reference.
pub const REFERENCE: Work = 120;
/// Stepping over an object in a walk.
pub const STRIDE: Work = 36;

/// About the most work that a byte of eden can cause, if it is part of a very small object.
pub const DENSEST: Work = 14;

/// The work of going over the marks of `bytes`.
#[inline(always)]
pub const fn bitmap(bytes: u32) -> Work {
    bytes as Work / 128 * BITMAP_WORD
}

/// The work of tracing through an object with `slots` slots.
#[inline(always)]
pub const fn trace(slots: u32) -> Work {
    OBJECT.wrapping_add((slots as Work).wrapping_mul(SLOT))
}

/// The work of visiting the slots that take up `bytes`.
#[inline(always)]
pub const fn slots(bytes: u32) -> Work {
    (bytes as Work).wrapping_mul(SLOT / 4)
}
