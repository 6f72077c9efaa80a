//! What can go wrong.

use core::{fmt, mem::MaybeUninit};

/// Why an operation on a heap failed. The heap is as usable afterwards as it was before.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
// As wide as a pointer, so that a `Result<Ref<T>, Error>` travels in two registers.
#[repr(usize)]
pub enum Error {
    /// A full collection did not make enough room in one piece. Only pins can split what is free.
    OutOfMemory,
    /// The object could not fit even in an empty heap.
    TooLarge,
    /// All of [`Config::max_roots`](crate::Config::max_roots) are in use. If that is not set, the
    /// heap has no free room for more. Making a root can sweep, but only the next allocation or poll
    /// can start a collection.
    RootTableFull,
    /// All of [`Config::max_mutators`](crate::Config::max_mutators) are attached.
    TooManyMutators,
    /// This thread already has a mutator in this heap.
    AlreadyAttached,
    /// The value stack has no room, or none was offered.
    StackFull,
    /// A value stack is larger than the heap can take as roots.
    StackTooLarge,
    /// One region has 65,535 pins.
    TooManyPins,
    /// An alignment is not a power of two up to 65,536.
    BadAlignment,
    /// A type or constant is over 2 GiB away from the collector's code, as in another shared
    /// library.
    OutOfReach,
    /// There is no room, but there would be after
    /// [`run_finalizers`](crate::Mutator::run_finalizers): dead objects that wait for it take a
    /// quarter of the heap or more.
    FinalizersDue,
    /// The program hardly runs for collecting: see
    /// [`Config::overhead_limit`](crate::Config::overhead_limit).
    OverheadLimit,
    /// The bytes for a string are not UTF-8.
    NotUtf8,
    /// The value of a [`Native`](crate::Native) is lent out.
    InUse,
    /// The value of a [`Native`](crate::Native) has been taken or dropped.
    Taken,
    /// An [`Instance`](crate::dynamic::Instance) has no field or element with that index.
    NoSuchField,
    /// A field or element of an [`Instance`](crate::dynamic::Instance) is of another kind.
    WrongKind,
    /// A `Display` or another formatting trait gave an error of its own.
    Format,
    /// The heap must collect, but one of its mutators cannot stop: that thread waits for a pause
    /// of another heap, which waits for this thread. A thread with mutators in two heaps avoids
    /// this by using one inside the other's [`blocking`](crate::Mutator::blocking).
    Deadlock,
    /// All of [`Config::spare_stacks`](crate::Config::spare_stacks) are in use.
    TooManyStacks,
    /// A [`StackId`](crate::StackId) names no stack that this call can take.
    NoSuchStack,
    /// [`try_alloc`](crate::Mutator::try_alloc) found no room, and only collecting can make some.
    WouldStall,
}

impl fmt::Display for Error {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(match self {
            Self::OutOfMemory => "out of memory: the live objects leave no room of that size in one piece",
            Self::TooLarge => "the size is over the limit for this call, or larger than the heap or 2 GiB",
            Self::RootTableFull => "there is no room for another root: drop some",
            Self::TooManyMutators => "too many mutators: detach one, or raise max_mutators",
            Self::AlreadyAttached => "this thread already has a mutator in this heap",
            Self::StackFull => "the value stack is full, or was offered no memory",
            Self::StackTooLarge => {
                "a value stack may have at most 2^23 / (max_mutators + spare_stacks) slots"
            }
            Self::TooManyStacks => "too many value stacks: remove one, or raise spare_stacks",
            Self::NoSuchStack => "there is no such value stack, or it is in use or cannot be removed",
            Self::TooManyPins => "too many pins in one region",
            Self::BadAlignment => "an alignment must be a power of two up to 65536",
            Self::OutOfReach => "the type or constant must be linked into the same binary as g1gc",
            Self::FinalizersDue => {
                "out of memory: dead objects wait for their finalizers, so call run_finalizers"
            }
            Self::WouldStall => "there is no room without collecting",
            Self::OverheadLimit => "out of memory: GC overhead limit exceeded, with the heap nearly full of live objects",
            Self::NotUtf8 => "the bytes are not UTF-8",
            Self::InUse => "the native object is in use",
            Self::Taken => "the native object's value is gone",
            Self::NoSuchField => "the object has no field or element with that index",
            Self::WrongKind => "the field or element is of another kind",
            Self::Format => "a formatting trait implementation returned an error",
            Self::Deadlock => {
                "threads wait for each other in two heaps: use one inside the other's `blocking`"
            }
        })
    }
}

impl core::error::Error for Error {}

/// Why a [`Config`](crate::Config) and a block make no heap. Options go by HotSpot's names.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
#[allow(missing_docs, reason = "the variants explain their fields")]
pub enum ConfigError {
    /// The value of `option` is not from `min` to `max`.
    #[non_exhaustive]
    OutOfRange { option: &'static str, min: usize, max: usize },
    /// The value of `option` must be a power of two.
    #[non_exhaustive]
    NotPowerOfTwo { option: &'static str },
    /// The value of `option` must be positive.
    #[non_exhaustive]
    Zero { option: &'static str },
    /// The value of `option` is too large for that of `other`.
    #[non_exhaustive]
    Conflict { option: &'static str, other: &'static str },
    /// The block has `given` bytes, and these options need `needed`.
    #[non_exhaustive]
    BlockTooSmall { given: usize, needed: usize },
    /// The block is over 4 GiB.
    BlockTooLarge,
    /// The block would have more than 65,535 regions of the size given.
    TooManyRegions,
    /// Another heap has the [`EventQueue`](crate::EventQueue).
    QueueInUse,
    /// The memory for the tables has `given` bytes, and these objects need `needed`.
    #[non_exhaustive]
    TablesTooSmall { given: usize, needed: usize },
    /// `option` sizes a young generation, and the plan has none.
    #[non_exhaustive]
    NoYoungGeneration { option: &'static str },
    /// The port would not [commit](crate::port::Port::commit) the heap's tables.
    NotCommitted,
}

impl fmt::Display for ConfigError {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match *self {
            Self::OutOfRange { option, min, max } => {
                write!(f, "{option} must be from {min} to {max}")
            }
            Self::NotPowerOfTwo { option } => write!(f, "{option} must be a power of two"),
            Self::Zero { option } => write!(f, "{option} must be more than zero"),
            Self::Conflict { option, other } => write!(f, "{option} is too large for {other}"),
            Self::BlockTooSmall { given, needed } => {
                write!(f, "the block has {given} bytes, and these options need {needed}")
            }
            Self::TablesTooSmall { given, needed } => {
                write!(
                    f,
                    "the tables have {given} bytes, and need {needed}: give more, or lower -Xmx"
                )
            }
            Self::NoYoungGeneration { option } => {
                write!(f, "{option} needs a plan with a young generation: classic or adaptive")
            }
            Self::NotCommitted => f.write_str("the port would not commit the heap's tables"),
            Self::QueueInUse => f.write_str("another heap has the event queue: close that one"),
            Self::BlockTooLarge => f.write_str("a heap has at most 4 GiB: lower -Xmx"),
            Self::TooManyRegions => {
                f.write_str("a heap has at most 65535 regions: raise G1HeapRegionSize")
            }
        }
    }
}

impl core::error::Error for ConfigError {}

/// A [`ConfigError`], and the block that it left unused.
pub struct SetupError {
    pub(super) cause: ConfigError,
    pub(super) block: &'static mut [MaybeUninit<u8>],
    pub(super) tables: &'static mut [MaybeUninit<u8>],
}

impl SetupError {
    /// What was wrong.
    pub fn cause(&self) -> ConfigError {
        self.cause
    }

    /// The block, for another try.
    pub fn into_block(self) -> &'static mut [MaybeUninit<u8>] {
        self.block
    }

    /// What [`Heap::with_two_memories`](crate::Heap::with_two_memories) was given, in that order.
    /// After [`Heap::new`](crate::Heap::new), the first is empty.
    pub fn into_two_memories(self) -> [&'static mut [MaybeUninit<u8>]; 2] {
        [self.tables, self.block]
    }
}

impl fmt::Debug for SetupError {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.cause.fmt(f)
    }
}

impl fmt::Display for SetupError {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.cause.fmt(f)
    }
}

impl core::error::Error for SetupError {}
