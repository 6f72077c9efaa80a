//! What a pause or a concurrent step does.

pub mod concurrent;
pub mod full;
pub mod handshake;
pub mod increment;
pub mod initial_mark;
pub mod mixed;
pub mod verify;
pub mod young;
