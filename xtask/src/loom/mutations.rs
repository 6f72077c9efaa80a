//! The faults that the models must notice.

use crate::mutation::Mutation;

pub const MUTATIONS: &[Mutation] = &[];
