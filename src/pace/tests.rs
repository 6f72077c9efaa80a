//! The pacer on simulated programs.
