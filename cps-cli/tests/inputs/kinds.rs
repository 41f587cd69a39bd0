//! Recursion of several kinds, whose output shows each result, effect and drop. The test takes the
//! marks out for the plain twin.
use std::fmt::Write;
use std::rc::Rc;

struct Guard(&'static str, u32);

impl Drop for Guard {
    fn drop(&mut self) {
        print!("-{}{} ", self.0, self.1);
    }
}

enum Rope {
    Leaf(String),
    Join(Box<Rope>, Rc<Rope>),
}

struct Tree {
    value: u8,
    kids: Vec<Tree>,
}

struct Parser<'a> {
    rest: &'a [u8],
}

/// This must not be taken for the machine's own type.
struct Step(u8);

cps::cps! {
    impl Rope {
        /// `text.len()` is no recursion.
        fn len(&self) -> usize {
            match self {
                Rope::Leaf(text) => text.len(),
                Rope::Join(left, right) => left.len() + right.len(),
            }
        }
    }

    impl Parser<'_> {
        fn list(&mut self) -> Result<Vec<u32>, String> {
            let mut all = Vec::new();
            while let Some(rest) = self.rest.strip_prefix(b"(") {
                self.rest = rest;
                all.push(self.item()?);
            }
            Ok(all)
        }

        fn item(&mut self) -> Result<u32, String> {
            // A failure of the list is not passed on as it is.
            let inner = self.list().map_err(|error| error + "!")?;
            self.rest = self.rest.strip_prefix(b")").ok_or("open")?;
            Ok(1 + inner.iter().sum::<u32>())
        }
    }

    fn guarded(n: u32, given: Guard) -> Option<u32> {
        let _outer = Guard("outer", n);
        let maybe = Guard("maybe", n);
        if n.is_multiple_of(2) {
            drop(maybe);
        }
        assert!(given.1 != 7, "seven");
        Some(guarded(n.checked_sub(1)?, Guard("given", n))? + 1)
    }

    fn show(tree: &Tree, text: &mut String) {
        write!(text, "({}", tree.value).unwrap(); // The value comes first.
        tree.kids.iter().for_each(|kid| show(kid, text));
        text.push(')');
    }

    fn heights(tree: &Tree) -> Result<u32, u8> {
        if tree.value == 9 {
            return Err(9);
        }
        let all = tree.kids.iter().map(heights).collect::<Result<Vec<_>, _>>()?;
        Ok(1 + all.into_iter().max().unwrap_or(0))
    }

    fn heaviest(tree: &Tree) -> u8 {
        tree.kids.iter().map(heaviest).max().unwrap_or(0).max(tree.value)
    }

    #[allow(clippy::needless_late_init)]
    fn late(n: u8, step: Step) -> u32 {
        let bits;
        if n == 0 {
            bits = step.0;
            return (!bits).into();
        }
        let below = late(n - 1, step);
        // Only the other branch says that this is a `u8`.
        bits = 1;
        below + format!("{}", !bits).len() as u32
    }
}

fn main() {
    let leaf = |text: &str| Rope::Leaf(text.into());
    println!(
        "{}",
        Rope::Join(Box::new(leaf("ab")), Rc::new(leaf("cde"))).len()
    );
    for text in ["(()())()", "((()"] {
        println!(
            "{:?}",
            Parser {
                rest: text.as_bytes()
            }
            .list()
        );
    }
    std::panic::set_hook(Box::new(|_| {}));
    for n in [3, 9] {
        println!(
            "{:?}",
            std::panic::catch_unwind(|| guarded(n, Guard("top", n))).ok()
        );
    }
    for last in [4, 9] {
        let tree = |value, kids| Tree { value, kids };
        let tree = tree(1, vec![tree(2, vec![tree(7, vec![])]), tree(last, vec![])]);
        let mut text = String::new();
        show(&tree, &mut text);
        println!("{text} {:?} {}", heights(&tree), heaviest(&tree));
    }
    println!("{}", late(2, Step(3)));
}
