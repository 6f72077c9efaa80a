//! The ways of collecting. A heap chooses one when it is made, and a firmware links no other.
//!
//! | file | plan |
//! | --- | --- |
//! | [`sweep`] | marks and sweeps in short steps, and may clear a window of regions |
//! | [`g1`] | G1 as published |
//! | [`adaptive`] | the second while its young generation pays, and else the first |
//!
//! The other files hold parts of those.

pub mod adaptive;
mod compactor;
mod eden;
mod full;
pub mod g1;
mod increment;
pub mod sweep;
