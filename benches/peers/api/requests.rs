//! What a program can ask for, and how that can fail.

/// What can go wrong.
#[derive(Clone, Copy, Debug)]
pub enum Error {
    /// There is no room, even after a collection.
    OutOfMemory,
    /// There are too many `Ref`s.
    RootTableFull,
    /// The value stack is full.
    StackFull,
}

/// The one kind of collection.
#[derive(Clone, Copy, Debug)]
pub enum Collection {
    /// Of the whole heap.
    Full,
}
