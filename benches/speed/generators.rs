//! A walk over a tree as an iterator: ours, one with an explicit stack, and those of the peers.

use crate::measure::race;
use crate::trees::{Tree, balanced, forest, spine};
use std::hint::black_box;

type Branch = Option<&'static Tree>;

cps::cps! {
    #[cps(machine = in_order, yields = u64)]
    fn walk(tree: Option<&'static Tree>) {
        if let Some(node) = tree {
            walk(node.left);
            suspend!(node.value);
            walk(node.right)
        }
    }

    #[cps(machine = in_preorder, yields = u64)]
    fn visit(node: &Bush) {
        suspend!(node.0);
        for child in &node.1 {
            visit(child);
        }
    }
}

/// A value, and up to three children.
struct Bush(u64, Vec<Bush>);

fn bush(levels: u32, random: &mut fastrand::Rng) -> Bush {
    let children = if levels == 0 { 0 } else { random.u8(..4) };
    Bush(random.u64(..9), (0..children).map(|_| bush(levels - 1, random)).collect())
}

fn preorder(root: &Bush) -> impl Iterator<Item = u64> {
    let mut pending = vec![root];
    std::iter::from_fn(move || {
        let node = pending.pop()?;
        pending.extend(node.1.iter().rev());
        Some(node.0)
    })
}

struct InOrder(Vec<&'static Tree>, Branch);

impl Iterator for InOrder {
    type Item = u64;

    fn next(&mut self) -> Option<u64> {
        while let Some(node) = self.1 {
            self.0.push(node);
            self.1 = node.left;
        }
        let node = self.0.pop()?;
        self.1 = node.right;
        Some(node.value)
    }
}

fn checksum(items: impl IntoIterator<Item = u64>) -> u64 {
    let mut total = 0_u64;
    for item in items {
        total = total.rotate_left(1) ^ item;
    }
    total
}

fn with_genawaiter(tree: Branch) -> u64 {
    use genawaiter::rc::{Co, Gen};
    async fn walk(tree: Branch, co: &Co<u64>) {
        if let Some(node) = tree {
            Box::pin(walk(node.left, co)).await;
            co.yield_(node.value).await;
            Box::pin(walk(node.right, co)).await;
        }
    }
    checksum(Gen::new(|co| async move { walk(tree, &co).await }))
}

/// All the trees share one stack, which is large enough for the deepest.
fn with_corosensei(trees: &[Branch]) -> u64 {
    use corosensei::{Coroutine, Yielder, stack::DefaultStack};
    fn walk(tree: Branch, yielder: &Yielder<(), u64>) {
        if let Some(node) = tree {
            walk(node.left, yielder);
            yielder.suspend(node.value);
            walk(node.right, yielder);
        }
    }
    let mut stack = DefaultStack::default();
    trees.iter().fold(0, |all, &tree| {
        let mut walker = Coroutine::with_stack(&mut stack, move |yielder, ()| walk(tree, yielder));
        all ^ checksum(std::iter::from_fn(|| walker.resume(()).as_yield()))
    })
}

/// It cannot keep a reference across a yield, unless that is a parameter.
#[diapause::coroutine(yield = u64)]
fn delegating(tree: Option<&'static Tree>) {
    if tree.is_some() {
        yield_all!(box delegating(tree.unwrap().left));
        yield_!(tree.unwrap().value);
        yield_all!(box delegating(tree.unwrap().right));
    }
}

fn with_diapause(tree: Branch) -> u64 {
    use diapause::{Coroutine, CoroutineState};
    let mut walker = delegating(tree);
    let mut first = Some(walker.start());
    checksum(std::iter::from_fn(|| match first.take().unwrap_or_else(|| walker.resume(())) {
        CoroutineState::Yielded(item) => Some(item),
        CoroutineState::Complete(()) => None,
    }))
}

fn each(trees: &[Branch], run: impl Fn(Branch) -> u64) -> u64 {
    black_box(trees).iter().fold(0, |all, &tree| all ^ run(tree))
}

pub fn beside_peers() {
    let peers = ["an explicit stack", "genawaiter", "corosensei", "diapause"];
    println!("\n| `suspend!`, as a share of | time | {} |", peers.join(" | "));
    println!("|---|---:|---:|---:|---:|---:|");
    let random = &mut fastrand::Rng::with_seed(1);
    for (name, trees) in [
        ("2,000 random trees of 5 to 39 nodes", forest(2000, 5..40, random)),
        ("40 random trees of about 1,000 nodes", forest(40, 500..1500, random)),
        ("A full tree, 12 levels deep", vec![balanced((1 << 12) - 1)]),
        ("A full tree, 20 levels deep", vec![balanced((1 << 20) - 1)]),
        ("A spine, 10,000 levels deep", vec![spine(10_000)]),
    ] {
        let times = race(&[
            ("ours", &|| each(&trees, |tree| checksum(in_order(tree)))),
            (peers[0], &|| each(&trees, |tree| checksum(InOrder(Vec::new(), tree)))),
            (peers[1], &|| each(&trees, with_genawaiter)),
            (peers[2], &|| with_corosensei(black_box(&trees))),
            (peers[3], &|| each(&trees, with_diapause)),
        ]);
        let ratios = peers.map(|peer| format!("{:.3}", times["ours"] / times[peer]));
        println!("| {name} | {:.0} µs | {} |", times["ours"] * 1e6, ratios.join(" | "));
    }
    let bushes: Vec<Bush> = (0..400).map(|_| bush(10, random)).collect();
    let times = race(&[
        ("ours", &|| bushes.iter().fold(0, |all, bush| all ^ checksum(in_preorder(bush)))),
        ("stack", &|| bushes.iter().fold(0, |all, bush| all ^ checksum(preorder(bush)))),
    ]);
    let (time, ratio) = (times["ours"] * 1e6, times["ours"] / times["stack"]);
    println!("| 400 random trees with lists of children | {time:.0} µs | {ratio:.3} | - | - | - |");
}
