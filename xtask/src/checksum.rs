//! The workloads without a collector, to tell what checksum any parameters and seed must give.

use std::{collections::HashMap, fmt};

/// A workload and its parameters.
#[derive(Clone, Copy, Debug)]
pub enum Workload {
    Trees { depth: u32 },
    Ring { slots: u32, pushes: u32, size: u32 },
    Cache { keys: u32, operations: u32 },
    Shuffle { trees: u32, steps: u32 },
}

/// The four at the size that suits a board.
pub const BOARD_SIZE: [Workload; 4] = [
    Workload::Trees { depth: 10 },
    Workload::Ring { slots: 400, pushes: 20_000, size: 100 },
    Workload::Cache { keys: 512, operations: 50_000 },
    Workload::Shuffle { trees: 24, steps: 5000 },
];

/// The four at the size that suits the micro:bit.
pub const TINY_SIZE: [Workload; 4] = [
    Workload::Trees { depth: 5 },
    Workload::Ring { slots: 32, pushes: 2000, size: 48 },
    Workload::Cache { keys: 16, operations: 2000 },
    Workload::Shuffle { trees: 1, steps: 500 },
];

impl Workload {
    /// The checksum, as the runner prints it.
    pub fn checksum(self, seed: u32, threads: u32) -> String {
        let sums = (0..threads).map(|thread| {
            let mut dice = Dice { state: seed + thread, sum: 0 };
            match self {
                Self::Trees { depth } => dice.trees(depth),
                Self::Ring { slots, pushes, size } => dice.ring(slots, pushes, size),
                Self::Cache { keys, operations } => dice.cache(keys, operations),
                Self::Shuffle { trees, steps } => dice.shuffle(trees, steps),
            }
            dice.sum
        });
        format!("{:08x}", sums.fold(0, u32::wrapping_add))
    }
}

impl fmt::Display for Workload {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Trees { depth } => write!(f, "trees {depth}"),
            Self::Ring { slots, pushes, size } => write!(f, "ring {slots} {pushes} {size}"),
            Self::Cache { keys, operations } => write!(f, "cache {keys} {operations}"),
            Self::Shuffle { trees, steps } => write!(f, "shuffle {trees} {steps}"),
        }
    }
}

struct Dice {
    state: u32,
    sum: u32,
}

/// A complete tree in one array: the children of node `n` are `2n` and `2n + 1`, the root is 1.
type Tree = [u32; 128];

impl Dice {
    fn next(&mut self) -> u32 {
        let shifts: [fn(u32) -> u32; 3] = [|x| x << 13, |x| x >> 17, |x| x << 5];
        self.state = shifts.iter().fold(self.state, |state, shift| state ^ shift(state));
        self.state
    }

    fn below(&mut self, bound: u32) -> u32 {
        self.next().carrying_mul(bound, 0).1
    }

    fn mix(&mut self, value: u32) {
        self.sum = value.wrapping_add(self.sum.wrapping_mul(31));
    }

    /// Stands for a new byte array by what reading it will mix in.
    fn bytes(&mut self, len: u32) -> u32 {
        len + 2 * (self.next() & 0xff)
    }

    fn trees(&mut self, depth: u32) {
        let pairs = |depth: u32| (2 << depth) - 1;
        self.mix(pairs(depth + 1));
        for small in (4..=depth).step_by(2) {
            (0..1 << (depth - small + 4)).for_each(|_| self.mix(pairs(small)));
        }
        self.mix(pairs(depth));
    }

    fn ring(&mut self, slots: u32, pushes: u32, size: u32) {
        for push in 0..pushes {
            let message = self.bytes(size);
            if pushes - push > slots {
                self.mix(message);
            }
        }
    }

    fn cache(&mut self, keys: u32, operations: u32) {
        let mut table = HashMap::new();
        for _ in 0..operations {
            let bound = self.below(keys) + 1;
            let key = self.below(bound);
            match (table.get(&key), self.below(8)) {
                (Some(_), 0) => _ = table.remove(&key),
                (Some(&value), 4..) => self.mix(value),
                _ => {
                    let spread = 8 << self.below(7);
                    let len = 8 + self.below(spread);
                    table.insert(key, self.bytes(len));
                }
            }
        }
    }

    fn shuffle(&mut self, trees: u32, steps: u32) {
        let mut forest: Vec<Tree> = (0..trees).map(|_| self.grow(6)).collect();
        for _ in 0..steps {
            let passing = self.grow(5);
            preorder(1, 5, &mut |node| self.mix(passing[node]));
            let fresh = self.grow(2);
            let (tree, parent) = self.pick(trees, 3);
            for (from, to) in twins(1, 2 * parent, 2) {
                forest[tree][to] = fresh[from];
            }
            for _ in 0..2 {
                let levels = self.below(6);
                let ((a, left), (b, right)) = (self.pick(trees, levels), self.pick(trees, levels));
                for (left, right) in twins(2 * left, 2 * right + 1, 5 - levels) {
                    (forest[a][left], forest[b][right]) = (forest[b][right], forest[a][left]);
                }
            }
        }
        forest.iter().for_each(|tree| preorder(1, 6, &mut |node| self.mix(tree[node])));
    }

    fn grow(&mut self, depth: u32) -> Tree {
        let mut tree = [0; _];
        preorder(1, depth, &mut |node| tree[node] = self.next());
        tree
    }

    fn pick(&mut self, trees: u32, levels: u32) -> (usize, usize) {
        let (tree, path) = (self.below(trees) as usize, self.next() as usize);
        (tree, (0..levels).fold(1, |node, level| 2 * node + (path >> level & 1)))
    }
}

fn preorder(node: usize, depth: u32, visit: &mut dyn FnMut(usize)) {
    visit(node);
    if depth > 0 {
        preorder(2 * node, depth - 1, visit);
        preorder(2 * node + 1, depth - 1, visit);
    }
}

/// The matching nodes of two subtrees.
fn twins(a: usize, b: usize, depth: u32) -> impl Iterator<Item = (usize, usize)> {
    (0..=depth).flat_map(move |level| {
        (0..1 << level).map(move |index| ((a << level) + index, (b << level) + index))
    })
}

#[test]
fn it_agrees_with_the_java_and_c_programs() {
    let checksums = BOARD_SIZE.map(|workload| workload.checksum(1, 1));
    assert_eq!(checksums, ["44c342e0", "9823cfb2", "073f3596", "bc30f9db"]);
    let checksums = TINY_SIZE.map(|workload| workload.checksum(1, 1));
    assert_eq!(checksums, ["f8520da0", "b5870e16", "88b10fe7", "374caa2f"]);
}
