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
pub const CARD: Work = 420;
/// Adding an entry to a remembered set.
pub const ENTRY: Work = 96;
/// Dropping a card that needs no scan.
pub const CLEAN_CARD: Work = 24;
/// Marking an object, apart from its slots.
pub const MARK: Work = 64;
/// Taking or freeing a region.
pub const REGION: Work = 200;
/// Starting and ending an evacuation.
pub const INCREMENT: Work = 1800;
/// Deciding the fate of a weak reference.
pub const REFERENCE: Work = 200;
/// Stepping over an object in a walk.
pub const STRIDE: Work = 36;

/// Dirty cards may take up one part in this many of a pause. Any more are refined before it.
pub const DIRTY_WEIGHT: Work = 4;

/// What marking a card leaves for the next pause to do.
#[derive(Clone, Copy, Debug, Default)]
pub struct CardCosts {
    pub young: Work,
    pub dirty: Work,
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

/// What bytes cost when their objects turn old in place: only entries in the offset table.
pub const fn in_place_bytes(bytes: usize) -> Work {
    bytes / 16
}
