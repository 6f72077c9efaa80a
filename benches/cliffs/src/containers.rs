//! Vectors and maps that grow and shrink, and arrays of bytes in bulk.

use crate::rig::{Link, Rig};
use g1gc::{
    Error, Ref, Str,
    collections::{ByValue, Map, Vector, WeakMap},
    port::Port,
};
use g1gc_boards::{BoardPort, eprintln};

const ROUNDS: usize = 5;

/// One vector and its elements grow to 40% of the block, again and again.
pub fn vector(rig: &mut Rig<'_>) -> Result<(), Error> {
    let (vector, len) = (rig.alloc(Vector::<Ref<Link>>::new())?, rig.share(40) / 16);
    for _ in 0..ROUNDS {
        for number in 0..len {
            let link = rig.link(number)?;
            vector.push(&mut rig.m, link)?;
            rig.lap();
        }
        let last = vector.get(&rig.m).last().map(|link| link.get(Link::NUMBER) as usize);
        assert!(last == Some(len - 1), "the vector is damaged");
        vector.get(&rig.m).truncate(0);
    }
    Ok(())
}

/// The same for a map, which is emptied an entry at a time.
pub fn map(rig: &mut Rig<'_>) -> Result<(), Error> {
    let (map, len) = (rig.alloc(Map::<usize, usize>::new())?, rig.share(40) / 24);
    for _ in 0..ROUNDS {
        for key in 0..len {
            map.insert(&mut rig.m, key, !key)?;
            rig.lap();
        }
        for key in 0..len {
            assert!(map.get(&rig.m).remove(key) == Some(!key), "the map is damaged");
            rig.lap();
        }
    }
    Ok(())
}

/// Names without end, of which the latest stay in use.
pub fn interning(rig: &mut Rig<'_>) -> Result<(), Error> {
    let (names, len) = (rig.alloc(WeakMap::<Str, (), ByValue>::new())?, rig.share(15) / 72);
    let in_use = rig.table::<Str>(len)?;
    for number in 0..20 * len {
        let digits = [0, 6, 12, 18].map(|shift| b'0' + (number >> shift) as u8 % 64);
        let name = names.intern(&mut rig.m, str::from_utf8(&digits).expect("ASCII"))?;
        in_use.get(&rig.m).set_at(number % len, Some(name.get(&rig.m)));
        rig.lap();
    }
    Ok(())
}

/// Reading, writing and copying, at every alignment.
pub fn bytes(rig: &mut Rig<'_>) -> Result<(), Error> {
    const LEN: usize = 800;
    const MOST_INSTRUCTIONS: u64 = 1200;
    let (first, second) = (rig.bytes(LEN + 4)?, rig.bytes(LEN + 4)?);
    let (mut outside, mut worst) = ([7; LEN + 4], [u64::MAX, 0]);
    for (from, to) in (0..16).map(|both| (both / 4, both % 4)) {
        let (first, second) = (first.get(&rig.m), second.get(&rig.m));
        let mut time = |call: &mut dyn FnMut()| {
            let start = BoardPort.now();
            // The clock ticks once in a hundred instructions.
            (0..100).for_each(|_| call());
            let instructions = (BoardPort.now() - start) / 100;
            worst = [worst[0].min(instructions), worst[1].max(instructions)];
        };
        time(&mut || first.write(to, &outside[from..][..LEN]));
        time(&mut || second.copy_from(from, first, to..to + LEN));
        time(&mut || first.copy_from(to, first, from..from + LEN));
        time(&mut || second.read(from, &mut outside[to..][..LEN]));
        rig.lap_after_writing(100 * LEN);
    }
    eprintln!("{LEN} bytes take {} to {} instructions", worst[0], worst[1]);
    assert!(outside == [7; LEN + 4] && worst[1] <= MOST_INSTRUCTIONS, "wrong, or too slow");
    Ok(())
}
