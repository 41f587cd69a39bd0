//! The output raises no warning of its own. Clippy reads this file too.
#![deny(
    warnings, clippy::pedantic, rust_2018_idioms, unused_qualifications, unreachable_pub,
    trivial_casts, clippy::shadow_same, clippy::shadow_unrelated
)]
#![forbid(unsafe_code)]

use cps::{Machine, cps, stack_safe};

struct Tree {
    name: String,
    kids: Vec<Tree>,
}

macro_rules! functions {
    ($($mark:tt)*) => {
        $($mark)*
        impl Tree {
            fn size(&self) -> usize {
                1 + self.kids.iter().map(Tree::size).sum::<usize>()
            }
        }
    };
}
functions!(#[stack_safe]);

cps! {
    #[cps(machine = measuring, max_depth = 99, on_overflow = None)]
    fn measure(tree: &Tree, prefix: String, names: &mut Vec<String>) -> Option<usize> {
        let mut total = 0;
        let name = prefix + &tree.name;
        for kid in &tree.kids {
            total += measure(kid, name.clone(), names)?;
        }
        names.push(name);
        Some(total + 1)
    }

    fn late(n: u32, passed_on: &str) -> usize {
        let _guard = String::from("held");
        let below;
        if n == 0 {
            return 0;
        }
        (below, _) = (late(n - 1, passed_on), 0);
        below + 1
    }

    fn ping(n: u32) -> u32 {
        if let Some(less) = n.checked_sub(1) { u32::from(pong(less)) } else { 0 }
    }

    fn pong(n: u32) -> bool {
        match ping(n) {
            0 => true,
            other => other > 5,
        }
    }
}

#[stack_safe]
fn height(tree: &Tree, _unused: u8) -> usize {
    let mut best = 0;
    for kid in &tree.kids {
        best = best.max(height(kid, 0));
    }
    best + 1
}

#[stack_safe(engine = "pinned")]
fn lend(n: u32, above: &[u32]) -> u32 {
    if n == 0 { above[0] } else { lend(n - 1, &[n]) }
}

#[stack_safe]
mod parity {
    pub(super) fn even(n: u32) -> bool {
        n == 0 || odd(n - 1)
    }

    fn odd(n: u32) -> bool {
        n != 0 && even(n - 1)
    }
}

#[test]
fn the_functions_run() {
    let tree = Tree { name: "a".into(), kids: vec![Tree { name: "b".into(), kids: vec![] }] };
    assert_eq!(
        measure(&tree, String::new(), &mut Vec::new()),
        measuring(&tree, String::new(), &mut Vec::new()).run()
    );
    assert_eq!(late(2, ""), 2);
    assert_eq!(
        (tree.size(), height(&tree, 0), ping(1), lend(3, &[0]), parity::even(4)),
        (2, 2, 1, 1, true)
    );
}

struct Level(usize);

macro_rules! twice {
    ($value:expr) => {
        $value + $value
    };
}

// The types rule out the machine here, whose code is still there for lints to see.
cps! {
    impl Level {
        fn lowest(&self, n: usize) -> usize {
            if n == 0 { twice!(self.0) } else { Level(n).lowest(n - 1) + 1 }
        }
    }
}

#[test]
fn code_that_is_not_taken_or_not_read_raises_no_warning() {
    assert_eq!(never_reads(2), 3);
    assert_eq!(asks_in_an_operand(2), Some(3));
    assert!(groups_its_conditions(20));
    assert_eq!(Level(0).lowest(3), 5);
}

#[stack_safe]
#[allow(unused_variables)]
fn never_reads(n: usize) -> usize {
    let below = if n == 0 { 0 } else { never_reads(n - 1) };
    let unread = String::with_capacity(if n == 0 { 0 } else { never_reads(0) });
    below + 1
}

// What restores the place of `?` and of `+=` must not look like needless parentheses.
#[stack_safe]
fn asks_in_an_operand(n: u32) -> Option<u32> {
    let mut total = 1;
    if n > 0 {
        total += asks_in_an_operand(n - 1)?;
        total = u32::max(total, asks_in_an_operand(0)?);
    }
    (n < 9).then_some(total)
}

#[stack_safe]
fn groups_its_conditions(n: u32) -> bool {
    if let Some(less) = n.checked_sub(9)
        && (less > 2)
    {
        return groups_its_conditions(less);
    }
    (n < 2) || groups_its_conditions(n - 1)
}

#[cfg(feature = "segments")]
struct Pile(Vec<u32>);

// Neither method recurses: each calls the one of that name on a `Vec`.
#[cfg(feature = "segments")]
#[stack_safe]
impl Pile {
    #[track_caller]
    fn pop(&mut self) -> u32 {
        self.0.pop().unwrap()
    }

    #[track_caller]
    fn remove(&mut self, index: usize) -> String {
        let lent = [index];
        self.0.remove(lent[0]).to_string()
    }
}

#[cfg(feature = "segments")]
#[stack_safe]
mod parse {
    pub(super) trait Parser<T>: Fn(&str) -> Option<(T, &str)> {}
    impl<T, F: Fn(&str) -> Option<(T, &str)>> Parser<T> for F {}

    pub(super) fn letter() -> impl Parser<char> {
        |text| Some((text.chars().next()?, text.get(1..)?))
    }

    pub(super) fn spaces() -> impl Parser<()> {
        |text: &str| Some(((), text.trim()))
    }
}

#[cfg(feature = "segments")]
#[stack_safe(stack = 256 * text.len())]
fn adds_up(text: &str, rest: Box<dyn FnOnce(usize) -> usize>) -> usize {
    match text.get(1..) {
        Some(tail) => adds_up(tail, Box::new(move |sum| rest(sum + 1))),
        None => rest(0),
    }
}

#[test]
#[cfg(feature = "segments")]
fn ordinary_code_beside_a_mark_raises_no_warning() {
    let mut pile = Pile(vec![1, 2]);
    assert_eq!((pile.pop(), pile.remove(0)), (2, "1".to_owned()));
    assert_eq!(parse::letter()("ab"), Some(('a', "b")));
    assert_eq!(parse::spaces()(" b"), Some(((), "b")));
    assert_eq!(adds_up("abc", Box::new(|sum| sum)), 3);
}
