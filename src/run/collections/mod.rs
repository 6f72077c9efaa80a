//! What a pause or a concurrent step does.

pub mod concurrent;
pub mod full;
pub mod increment;
pub mod initial_mark;
pub mod mixed;
pub mod remark_cleanup;
pub mod verify;
pub mod young;
