//! Dividing a program's memory between the library's tables and the collector.

use crate::{
    EXTRAS, FULL,
    carve::{self, Bytes},
    config::Config,
    port::Port,
    status::{Outcome, Status, ensure},
    text::Writer,
};
use core::{ffi::c_void, ptr};
use g1gc::ConfigError;

/// What is left of a setup's memory.
pub(crate) struct Memory {
    pub(crate) block: Bytes,
    tables: Option<Bytes>,
    /// The sizes before the library took its part.
    block_size: usize,
    tables_size: usize,
}

impl Memory {
    /// # Safety
    ///
    /// As for [`carve::block`].
    pub(crate) unsafe fn of(
        block: *mut c_void,
        block_size: usize,
        config: Option<&Config>,
    ) -> Outcome<Self> {
        let (tables, tables_size) =
            config.map_or((ptr::null_mut(), 0), |it| (it.tables, it.tables_size));
        let has_tables = !tables.is_null();
        let is_apart = block.addr().saturating_add(block_size) <= tables.addr()
            || tables.addr().saturating_add(tables_size) <= block.addr();
        ensure(!has_tables || is_apart, Status::BadArgument)?;
        // SAFETY: the caller's promise, and the two do not overlap.
        unsafe {
            let tables = if has_tables { Some(carve::block(tables, tables_size)?) } else { None };
            Ok(Self { block: carve::block(block, block_size)?, tables, block_size, tables_size })
        }
    }

    /// The memory in which atomics work.
    pub(crate) fn fast(&mut self) -> &mut Bytes {
        self.tables.as_mut().unwrap_or(&mut self.block)
    }

    /// Checks the options, and cuts the block down to `-Xmx`.
    pub(crate) fn limit(&mut self, config: &g1gc::Config, why: &mut Writer<'_>) -> Outcome {
        if !EXTRAS {
            return config.check().map_err(|error| explain(error, why));
        }
        let size = config.max_heap_bytes().unwrap_or(self.block_size);
        config.max_heap(size).check().map_err(|error| explain(error, why))?;
        if self.block.split_off_mut(size..).is_none() {
            why.text("-Xmx is ").number(size).text(" bytes, and the block has ");
            why.number(self.block_size);
            return Err(Status::BadSetup);
        }
        self.block_size = size;
        Ok(())
    }

    pub(crate) fn far_too_small(&self, why: &mut Writer<'_>) -> Status {
        why.text("the block has ").number(self.block_size).text(" bytes");
        if EXTRAS && self.tables.is_some() {
            why.text(" and the tables ").number(self.tables_size);
        }
        why.text(", which is far too few");
        Status::BadSetup
    }

    pub(crate) fn into_heap(
        self,
        port: &'static Port,
        config: g1gc::Config,
        why: &mut Writer<'_>,
    ) -> Outcome<g1gc::Heap> {
        let Self { block, tables, block_size, tables_size } = self;
        // -Xmx and -Xms count what the library has taken too.
        let mut config = if EXTRAS { config.max_heap(block.len()) } else { config };
        if EXTRAS && config.check().is_err() {
            config = config.min_heap(block.len());
        }
        let heap = match tables.filter(|_| EXTRAS) {
            Some(tables) => g1gc::Heap::with_two_memories(tables, block, port, &config),
            None => g1gc::Heap::new(block, port, &config),
        };
        heap.map_err(|error| {
            let (what, size, lack) = match error.cause() {
                ConfigError::BlockTooSmall { given, needed, .. } => {
                    ("the block has ", block_size, needed - given)
                }
                ConfigError::TablesTooSmall { given, needed, .. } if EXTRAS => {
                    ("the memory for the tables has ", tables_size, needed - given)
                }
                cause => return explain(cause, why),
            };
            why.text(what).number(size).text(" bytes, and needs ").number(size + lack);
            Status::BadSetup
        })
    }
}

fn explain(error: ConfigError, why: &mut Writer<'_>) -> Status {
    match error {
        _ if FULL => why.show(&error),
        ConfigError::Conflict { option, other, .. } => {
            why.text(option).text(" is too large for ").text(other)
        }
        ConfigError::OutOfRange { option, .. }
        | ConfigError::NotPowerOfTwo { option, .. }
        | ConfigError::Zero { option, .. } => why.text(option).text(" cannot have that value"),
        ConfigError::NoYoungGeneration { option, .. } if EXTRAS => {
            why.text(option).text(" needs a plan with a young generation")
        }
        _ => why.text("the heap would be too large, or have too many regions"),
    };
    Status::BadSetup
}
