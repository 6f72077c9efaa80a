//! Object graphs that can be checked afterwards.

use g1gc::{Array, Collection, Error, Gc, Mutator, Ref, Trace};

/// Sixteen bytes.
#[derive(Trace)]
pub struct Node {
    pub value: u32,
    pub left: Option<Ref<Node>>,
    pub right: Option<Ref<Node>>,
}

pub type Nodes = Array<Option<Ref<Node>>>;

pub fn leaf(m: &mut Mutator, value: u32) -> Result<Ref<Node>, Error> {
    m.alloc(Node { value, left: None, right: None })
}

/// Nodes that count down to 0, linked through `left`.
pub fn list(m: &mut Mutator, len: usize) -> Result<Ref<Node>, Error> {
    let last = leaf(m, 0)?;
    (1..len as u32)
        .try_fold(last, |rest, value| m.alloc(Node { value, left: Some(rest), right: None }))
}

#[track_caller]
pub fn assert_list(first: Gc<'_, Node>, len: usize) {
    let nodes = std::iter::successors(Some(first), |node| node.get(Node::LEFT));
    assert!(nodes.map(|node| node.get(Node::VALUE)).eq((0..len as u32).rev()), "a broken list");
}

/// Leaves that hold their indices.
pub fn numbered(m: &mut Mutator, len: usize) -> Result<Ref<Nodes>, Error> {
    let nodes = m.alloc(Nodes::new(len, None))?;
    for index in 0..len {
        let node = leaf(m, index as u32)?;
        nodes.get(m).set_at(index, Some(node.get(m)));
    }
    Ok(nodes)
}

/// Every `stride`-th element must be there.
#[track_caller]
pub fn assert_numbered(nodes: Gc<'_, Nodes>, stride: usize) {
    for (index, node) in nodes.iter().enumerate().step_by(stride) {
        assert_eq!(node.map(|node| node.get(Node::VALUE)), Some(index as u32));
    }
}

/// Old regions that are half garbage: `len` numbered leaves, less the odd ones.
pub fn fragment(m: &mut Mutator, len: usize) -> Result<Ref<Nodes>, Error> {
    let nodes = numbered(m, len)?;
    m.collect(Collection::Full);
    (1..len).step_by(2).for_each(|index| nodes.get(m).set_at(index, None));
    Ok(nodes)
}

/// Allocates this much garbage, which overwrites whatever was freed.
pub fn churn(m: &mut Mutator, bytes: usize) -> Result<(), Error> {
    (0..bytes / 64).try_for_each(|_| m.alloc(Array::new(56, 0xEEu8)).map(drop))
}
