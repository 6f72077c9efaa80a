//! A mesh network's routes. The stations stay, and their edges are rewired far more often than
//! they are replaced, so old objects point all over the heap.

use crate::driver::Driver;
use g1gc::{Error, Gc, Mutator, Ref, Trace};

const EDGES: u32 = 3;
/// A station, its slot and its edges.
const STATION_BYTES: u32 = 16 + EDGES * 16;
const STEPS_PER_STATION: u32 = 40;
const HOPS: u32 = 2;
/// One step in this many replaces its edge.
const REPLACEMENT_ODDS: u32 = 2;

#[derive(Trace)]
struct Station {
    id: u32,
    edges: Option<Ref<Edge>>,
}

#[derive(Trace)]
struct Edge {
    /// The id of the station that it leads to.
    label: u32,
    to: Ref<Station>,
    next: Option<Ref<Edge>>,
}

pub fn run(m: &mut Mutator, d: &mut Driver, live: u32) -> Result<(), Error> {
    let count = live / STATION_BYTES;
    let stations = d.table::<Station>(m, count)?;
    for id in 0..count {
        let station = d.alloc(m, Station { id, edges: None })?;
        stations.get(m).set_at(id as usize, Some(station.get(m)));
    }
    let station = |m: &Mutator, id: u32| stations.get(m).at(id as usize).expect("it exists").hold();
    for number in 0..count * EDGES {
        let (from, to) = (station(m, number % count)?, station(m, d.below(count))?);
        connect(m, d, &from, to)?;
    }

    for _ in 0..count * STEPS_PER_STATION {
        let from = station(m, d.below(count))?;
        let mut reached = from.get(m);
        for _ in 0..HOPS {
            let edge = nth_edge(reached, d.below(EDGES));
            reached = edge.get(Edge::TO);
            assert!(reached.get(Station::ID) == edge.get(Edge::LABEL), "an edge went astray");
            // Each station on the way learns a route back.
            aim(nth_edge(reached, d.below(EDGES)), from.get(m));
        }
        d.mix(reached.get(Station::ID));
        d.lap();
        if d.below(REPLACEMENT_ODDS) == 0 {
            nth_edge(from.get(m), EDGES - 2).set(Edge::NEXT, None);
            let to = station(m, d.below(count))?;
            connect(m, d, &from, to)?;
        }
    }
    Ok(())
}

/// Gives `from` a new first edge.
fn connect(
    m: &mut Mutator,
    d: &mut Driver,
    from: &Ref<Station>,
    to: Ref<Station>,
) -> Result<(), Error> {
    let label = to.get(m).get(Station::ID);
    let next = from.get(m).get(Station::EDGES).map(Gc::hold).transpose()?;
    let edge = d.alloc(m, Edge { label, to, next })?;
    from.get(m).set(Station::EDGES, Some(edge.get(m)));
    Ok(())
}

#[inline]
fn aim(edge: Gc<'_, Edge>, to: Gc<'_, Station>) {
    edge.set(Edge::LABEL, to.get(Station::ID));
    edge.set(Edge::TO, to);
}

#[inline]
fn nth_edge(station: Gc<'_, Station>, n: u32) -> Gc<'_, Edge> {
    let first = station.get(Station::EDGES);
    (0..n).fold(first, |edge, _| edge?.get(Edge::NEXT)).expect("an edge is lost")
}
