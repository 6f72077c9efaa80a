//! An immutable AVL tree with a short history for undoing. A change copies the path to the root,
//! so nodes near the root die at once, leaves last, and nothing is ever stored into an old node.

use crate::driver::Driver;
use g1gc::{Error, Gc, Mutator, Ref, Trace};

const NODE_BYTES: u32 = 20;
const VERSIONS: u32 = 8;
/// How far ahead of the clock a key may lie, in units of the tree's size.
const KEY_SPREAD: u32 = 2;

#[derive(Trace)]
struct Node {
    key: u32,
    height: u32,
    left: Option<Ref<Node>>,
    right: Option<Ref<Node>>,
}

type Tree = Option<Ref<Node>>;
type View<'m> = Option<Gc<'m, Node>>;

pub fn run(m: &mut Mutator, d: &mut Driver, live: u32) -> Result<(), Error> {
    let count = live / NODE_BYTES;
    let history = d.table::<Node>(m, VERSIONS)?;
    let mut editor = Editor { m, d };
    let mut tree = editor.spanning(0, count)?;
    for clock in 0..count {
        let root = tree.expect("the tree is never empty");
        history.get(editor.m).set_at((clock % VERSIONS) as usize, Some(root.get(editor.m)));
        let key = clock + editor.d.below(count * KEY_SPREAD);
        let grown = editor.insert(Some(root), key)?;
        tree = editor.remove_least(grown)?;
    }
    let nodes = verify(d, tree.as_ref().map(|root| root.get(m)), &mut 0);
    assert!(nodes == count, "the tree has lost nodes");
    Ok(())
}

/// Checks the order and the balance, and counts the nodes.
fn verify(d: &mut Driver, tree: View<'_>, previous: &mut u32) -> u32 {
    let Some(node) = tree else { return 0 };
    let (left, key, right) = (node.get(Node::LEFT), node.get(Node::KEY), node.get(Node::RIGHT));
    let before = verify(d, left, previous);
    assert!(*previous <= key && height(left).abs_diff(height(right)) <= 1, "the tree is damaged");
    *previous = key;
    d.mix(key);
    d.lap();
    before + 1 + verify(d, right, previous)
}

#[inline]
fn height(tree: View<'_>) -> u32 {
    tree.map_or(0, |node| node.get(Node::HEIGHT))
}

struct Editor<'a, 't> {
    m: &'a mut Mutator,
    d: &'a mut Driver<'t>,
}

impl Editor<'_, '_> {
    /// A tree of `len` evenly spread keys.
    fn spanning(&mut self, first: u32, len: u32) -> Result<Tree, Error> {
        if len == 0 {
            return Ok(None);
        }
        let middle = first + len / 2;
        let left = self.spanning(first, len / 2)?;
        let right = self.spanning(middle + 1, len - len / 2 - 1)?;
        self.node(left, middle * KEY_SPREAD, right).map(Some)
    }

    fn insert(&mut self, tree: Tree, new: u32) -> Result<Ref<Node>, Error> {
        let Some(node) = tree else { return self.node(None, new, None) };
        let (mut left, key, mut right) = self.open(node)?;
        if new < key {
            left = Some(self.insert(left, new)?);
        } else {
            right = Some(self.insert(right, new)?);
        }
        self.balance(left, key, right)
    }

    fn remove_least(&mut self, node: Ref<Node>) -> Result<Tree, Error> {
        let (left, key, right) = self.open(node)?;
        let Some(left) = left else {
            self.d.mix(key);
            return Ok(right);
        };
        let left = self.remove_least(left)?;
        self.balance(left, key, right).map(Some)
    }

    /// Joins two trees whose heights differ by two at most.
    #[inline]
    fn balance(&mut self, left: Tree, key: u32, right: Tree) -> Result<Ref<Node>, Error> {
        let (left_height, right_height) = (self.height(&left), self.height(&right));
        match (left, right) {
            (Some(left), right) if left_height > right_height + 1 => {
                self.turn_right(left, key, right)
            }
            (left, Some(right)) if right_height > left_height + 1 => {
                self.turn_left(left, key, right)
            }
            (left, right) => self.node(left, key, right),
        }
    }

    fn turn_right(&mut self, left: Ref<Node>, key: u32, right: Tree) -> Result<Ref<Node>, Error> {
        let (mut outer, mut top, mut inner) = self.open(left)?;
        let is_bent = self.height(&inner) > self.height(&outer);
        if let Some(bend) = inner.take_if(|_| is_bent) {
            let (near, middle, far) = self.open(bend)?;
            (outer, top, inner) = (Some(self.node(outer, top, near)?), middle, far);
        }
        let right = self.node(inner, key, right)?;
        self.node(outer, top, Some(right))
    }

    fn turn_left(&mut self, left: Tree, key: u32, right: Ref<Node>) -> Result<Ref<Node>, Error> {
        let (mut inner, mut top, mut outer) = self.open(right)?;
        let is_bent = self.height(&inner) > self.height(&outer);
        if let Some(bend) = inner.take_if(|_| is_bent) {
            let (far, middle, near) = self.open(bend)?;
            (inner, top, outer) = (far, middle, Some(self.node(near, top, outer)?));
        }
        let left = self.node(left, key, inner)?;
        self.node(Some(left), top, outer)
    }

    #[inline]
    fn node(&mut self, left: Tree, key: u32, right: Tree) -> Result<Ref<Node>, Error> {
        let height = 1 + self.height(&left).max(self.height(&right));
        self.d.alloc(self.m, Node { key, height, left, right })
    }

    #[inline]
    fn open(&self, node: Ref<Node>) -> Result<(Tree, u32, Tree), Error> {
        let node = node.get(self.m);
        let left = node.get(Node::LEFT).map(Gc::hold).transpose()?;
        let right = node.get(Node::RIGHT).map(Gc::hold).transpose()?;
        Ok((left, node.get(Node::KEY), right))
    }

    #[inline]
    fn height(&self, tree: &Tree) -> u32 {
        height(tree.as_ref().map(|node| node.get(self.m)))
    }
}
