//! Safe programs that try to misbehave.

mod teardown;
