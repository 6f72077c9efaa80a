//! A program with a leak, for the snapshot tool to find.

use crate::rig::{Bytes, Rig};
use g1gc::{Error, Ref, Trace, collections::Vector};
use g1gc_boards::host::Console;

#[derive(Trace)]
struct Session {
    buffer: Ref<Bytes>,
}

/// Sessions replace each other in a table, but one in ten also stays in a history, until the heap
/// is full. It prints a snapshot early on, and another after that error.
pub fn planted(rig: &mut Rig<'_>) -> Result<(), Error> {
    let (settings, open) = (rig.background(20)?, rig.table::<Session>(50)?);
    let history = rig.alloc(Vector::<Ref<Session>>::new())?;
    let names = [settings.named("settings"), open.named("open"), history.named("history")];
    let serve = |rig: &mut Rig<'_>, number: usize| {
        let buffer = rig.bytes(100)?;
        let session = rig.alloc(Session { buffer })?;
        open.get(&rig.m).set_at(number % 50, Some(session.get(&rig.m)));
        if number.is_multiple_of(10) { history.push(&mut rig.m, session) } else { Ok(()) }
    };
    (0..100).try_for_each(|number| serve(rig, number))?;
    rig.m.snapshot(&names, &mut Console::Out).expect("a console");
    let end = (100..).try_for_each(|number| serve(rig, number));
    assert!(matches!(end, Err(Error::OutOfMemory | Error::OverheadLimit)));
    rig.m.snapshot(&names, &mut Console::Out).expect("a console");
    Ok(())
}
