//! A program whose objects have many sizes and lifetimes, and point to each other.

use super::{Node, Nodes, leaf};
use g1gc::{Array, Error, Mutator, Ref};

/// A table of arrays of leaves, with the values that the leaves should have.
pub struct Medley {
    table: Ref<Array<Option<Ref<Nodes>>>>,
    expected: Vec<Vec<Option<u32>>>,
    random: u32,
    largest: usize,
}

impl Medley {
    /// It keeps up to `arrays` alive, with up to `largest` slots each.
    pub fn new(m: &mut Mutator, seed: u32, arrays: usize, largest: usize) -> Result<Self, Error> {
        let table = m.alloc(Array::new(arrays, None))?;
        Ok(Self { table, expected: vec![Vec::new(); arrays], random: seed, largest })
    }

    fn below(&mut self, bound: usize) -> usize {
        self.random = self.random.wrapping_mul(1_664_525).wrapping_add(1_013_904_223);
        (self.random >> 12) as usize % bound
    }

    /// Replaces one array, and puts new leaves in a few.
    pub fn step(&mut self, m: &mut Mutator) -> Result<(), Error> {
        let most = 1 + self.below(self.largest);
        let (row, len) = (self.below(self.expected.len()), 1 + self.below(most));
        let array = m.alloc(Nodes::new(len, None))?;
        self.table.get(m).set_at(row, Some(array.get(m)));
        self.expected[row] = vec![None; len];
        for _ in 0..4 {
            let (row, value) = (self.below(self.expected.len()), self.below(1 << 20) as u32);
            let node = leaf(m, value)?;
            if let Some(array) = self.table.get(m).at(row) {
                let index = self.below(array.len());
                array.set_at(index, Some(node.get(m)));
                self.expected[row][index] = Some(value);
            }
        }
        Ok(())
    }

    #[track_caller]
    pub fn assert_intact(&self, m: &Mutator) {
        for (array, expected) in self.table.get(m).iter().zip(&self.expected) {
            let nodes = array.into_iter().flat_map(|array| array.iter());
            assert_eq!(Vec::from_iter(nodes.map(|node| Some(node?.get(Node::VALUE)))), *expected);
        }
    }
}
