//! Safe programs that try to misbehave.

mod priority;
mod teardown;
