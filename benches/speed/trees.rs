//! Binary trees of several shapes.

use std::ops::Range;

pub struct Tree {
    pub value: u64,
    pub left: Option<&'static Tree>,
    pub right: Option<&'static Tree>,
}

pub fn balanced(nodes: u64) -> Option<&'static Tree> {
    (nodes > 0).then(|| {
        &*Box::leak(Box::new(Tree {
            value: nodes,
            left: balanced(nodes / 2),
            right: balanced((nodes - 1) / 2),
        }))
    })
}

pub fn spine(nodes: u64) -> Option<&'static Tree> {
    (0..nodes)
        .fold(None, |left, value| Some(Box::leak(Box::new(Tree { value, left, right: None }))))
}

/// Trees of random shapes, too many for the branch predictor to learn.
pub fn forest(
    trees: usize,
    nodes: Range<u64>,
    random: &mut fastrand::Rng,
) -> Vec<Option<&'static Tree>> {
    fn grow(nodes: u64, random: &mut fastrand::Rng) -> Option<&'static Tree> {
        let left = random.u64(..=nodes.checked_sub(1)?);
        let (left, right) = (grow(left, random), grow(nodes - 1 - left, random));
        Some(Box::leak(Box::new(Tree { value: nodes, left, right })))
    }
    (0..trees).map(|_| grow(random.u64(nodes.clone()), random)).collect()
}
