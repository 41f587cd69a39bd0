//! Whether two trees have the same leaves in the same order. Two generators run in step, and stop
//! at the first difference.

use cps::{Deep, cps};

enum Tree {
    Leaf(u32),
    Fork(Deep<Tree>, Deep<Tree>),
}

cps! {
    #[cps(machine = fringe, yields = u32)]
    fn walk(tree: &Tree) {
        match tree {
            Tree::Leaf(value) => suspend!(*value),
            Tree::Fork(left, right) => {
                walk(left);
                walk(right);
            }
        }
    }
}

fn same_fringe(a: &Tree, b: &Tree) -> bool {
    fringe(a).into_iter().eq(fringe(b))
}

fn leaning_left(leaves: u32) -> Tree {
    (1..leaves).fold(Tree::Leaf(0), |left, value| Tree::Fork(left.into(), Tree::Leaf(value).into()))
}

fn leaning_right(leaves: u32) -> Tree {
    (0..leaves - 1).rfold(Tree::Leaf(leaves - 1), |right, value| {
        Tree::Fork(Tree::Leaf(value).into(), right.into())
    })
}

fn main() {
    println!("{}", same_fringe(&leaning_left(1_000_000), &leaning_right(1_000_000)));
}

#[test]
fn compares_leaves_and_not_shapes() {
    assert!(same_fringe(&leaning_left(100_000), &leaning_right(100_000)));
    assert!(!same_fringe(&leaning_left(100_000), &leaning_right(99_999)));
}
