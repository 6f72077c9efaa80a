use crate::Dice;
use g1gc::{Array, Error, Gc, Mutator, Ref, Trace};

#[derive(Trace)]
struct Node {
    value: u32,
    left: Option<Ref<Node>>,
    right: Option<Ref<Node>>,
}

type Forest = Array<Option<Ref<Node>>>;

/// Swaps keep every subtree at its level, so each tree stays complete.
const COMPLETE: &str = "a tree lost a node";

/// Pointer swaps among old objects.
pub fn shuffle(m: &mut Mutator, dice: &mut Dice, trees: u32, steps: u32) -> Result<(), Error> {
    let forest: Ref<Forest> = m.alloc(Array::new(trees as usize, None))?;
    for index in 0..trees as usize {
        let tree = grow(m, dice, 6)?;
        forest.get(m).set_at(index, Some(tree.get(m)));
    }
    for _ in 0..steps {
        walk(grow(m, dice, 5)?.get(m), dice);
        let fresh = grow(m, dice, 2)?;
        let forest = forest.get(m);
        pick(forest, dice, 3).set(Node::LEFT, Some(fresh.get(m)));
        for _ in 0..2 {
            let levels = dice.below(6);
            let (a, b) = (pick(forest, dice, levels), pick(forest, dice, levels));
            let (left, right) = (a.get(Node::LEFT), b.get(Node::RIGHT));
            a.set(Node::LEFT, right);
            b.set(Node::RIGHT, left);
        }
    }
    for tree in forest.get(m).iter() {
        walk(tree.expect(COMPLETE), dice);
    }
    Ok(())
}

fn grow(m: &mut Mutator, dice: &mut Dice, depth: u32) -> Result<Ref<Node>, Error> {
    let value = dice.next();
    if depth == 0 {
        return m.alloc(Node { value, left: None, right: None });
    }
    let left = Some(grow(m, dice, depth - 1)?);
    let right = Some(grow(m, dice, depth - 1)?);
    m.alloc(Node { value, left, right })
}

fn walk(node: Gc<'_, Node>, dice: &mut Dice) {
    dice.mix(node.get(Node::VALUE));
    if let Some(left) = node.get(Node::LEFT) {
        walk(left, dice);
        walk(node.get(Node::RIGHT).expect(COMPLETE), dice);
    }
}

fn pick<'m>(forest: Gc<'m, Forest>, dice: &mut Dice, levels: u32) -> Gc<'m, Node> {
    let tree = forest.at(dice.below(forest.len() as u32) as usize);
    let path = dice.next();
    (0..levels).fold(tree.expect(COMPLETE), |node, level| {
        node.get(if path >> level & 1 == 1 { Node::RIGHT } else { Node::LEFT }).expect(COMPLETE)
    })
}
