//! `Clone`, `Debug`, the comparisons and `Hash`.

#![allow(clippy::arc_with_non_send_sync)]

use crate::{levels, on_a_small_stack};
use std::hash::{Hash, Hasher};

/// Notes each call, with its method.
#[derive(Default, PartialEq, Debug)]
struct Calls(Vec<(&'static str, Vec<u8>)>);

impl Hasher for Calls {
    fn finish(&self) -> u64 {
        0
    }
    fn write(&mut self, bytes: &[u8]) {
        self.0.push(("bytes", bytes.to_vec()));
    }
    fn write_u8(&mut self, byte: u8) {
        self.0.push(("u8", vec![byte]));
    }
    fn write_usize(&mut self, word: usize) {
        self.0.push(("usize", word.to_ne_bytes().to_vec()));
    }
}

fn calls(value: &impl Hash) -> Calls {
    let mut calls = Calls::default();
    value.hash(&mut calls);
    calls
}

twins! {
    use std::collections::{BTreeMap, VecDeque};
    use std::{cell::RefCell, rc::Rc, sync::Arc};

    #[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
    pub struct Label { pub id: u8, pub r#type: Vec<u16> }

    type Pairs<T> = Vec<(String, Tree<T>)>;

    #[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
    #[repr(u8)]
    pub enum Tree<T> {
        Leaf(T) = 90,
        Boxed(Box<Self>) = 3,
        Named { label: Label, r#in: Option<Box<Tree<T>>>, weight: i8 },
        List(Vec<Tree<T>>),
        Queue(VecDeque<(Label, Tree<T>)>),
        Pairs(Pairs<T>),
        Map(BTreeMap<u8, Tree<T>>),
        Array(Box<[Tree<T>; 2]>),
        Slice(Box<[(Tree<T>,)]>),
        Shared(Rc<Tree<T>>),
        Sent(Arc<Wrapper<T>>),
        #[cfg(any())]
        Absent(Missing),
        Empty {},
        Unit,
    }

    #[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
    pub struct Wrapper<T>(Tree<T>, ());

    pub fn tree(levels: usize, seed: u64, end: u8) -> Tree<u8> {
        let mut random = fastrand::Rng::with_seed(seed);
        let label = |id| Label { id, r#type: vec![1, 20] };
        (0..levels).fold(Tree::Leaf(end), |inner, _| match random.u8(..10) {
            0 => Tree::Boxed(Box::new(inner)),
            1 => Tree::Named { label: label(1), r#in: Some(Box::new(inner)), weight: -3 },
            2 => Tree::List(vec![Tree::Unit, inner, Tree::List(vec![])]),
            3 => Tree::Queue([(label(2), inner)].into()),
            4 => Tree::Pairs(vec![("a\nb".into(), inner)]),
            5 => Tree::Map([(1, inner), (2, Tree::Map([].into()))].into()),
            6 => Tree::Array(Box::new([Tree::Empty {}, inner])),
            7 => Tree::Slice(Box::new([(inner,), (Tree::Named { label: label(3), r#in: None, weight: 0 },)])),
            8 if seed % 2 == 1 => Tree::Shared(Rc::new(inner)),
            9 if seed % 2 == 1 => Tree::Sent(Arc::new(Wrapper(inner, ()))),
            _ => Tree::List((0..end % 2).map(|_| Tree::Unit).chain([inner]).collect()),
        })
    }

    #[derive(Clone, Debug, PartialEq, PartialOrd)]
    pub struct Cell { value: f32, next: Option<Rc<RefCell<Cell>>>, own: RefCell<Vec<Cell>> }

    pub fn cells(levels: usize, value: f32) -> Cell {
        let cell = |next, own| Cell { value: 1.5, next, own: RefCell::new(own) };
        (0..levels).fold(Cell { value, next: None, own: RefCell::default() }, |inner, level| {
            if level % 2 == 0 { cell(Some(Rc::new(inner.into())), vec![]) } else { cell(None, vec![inner]) }
        })
    }
}

#[test]
fn answers_equal_those_of_the_derives() {
    macro_rules! answers {
        ($module:ident, $levels:expr, $seed:expr) => {{
            let [a, b, c] = [(0, 4), (0, 6), (2, 5)]
                .map(|(shift, end)| $module::tree($levels, $seed + shift, end));
            let [x, y] = [1.0, f32::NAN].map(|value| $module::cells($levels, value));
            (
                [a == a.clone(), a == b, a == c, x == x.clone(), y == y.clone()],
                [a.cmp(&b), b.cmp(&a), a.cmp(&c), c.cmp(&c.clone())],
                [a.partial_cmp(&b), c.partial_cmp(&a), x.partial_cmp(&y), x.partial_cmp(&x)],
                calls(&a),
                format!("{a:?} {:+05x?} {x:.3?}", c.clone()),
                ($levels <= 60).then(|| format!("{a:#?} {c:*^+#7X?} {b:#05?} {x:#8.2?}")),
            )
        }};
    }
    for (levels, seed) in
        [0, 1, 7, 60, 1500].into_iter().flat_map(|levels| (0..4).map(move |seed| (levels, seed)))
    {
        let large = std::thread::Builder::new().stack_size(256 << 20);
        let expected = large.spawn(move || answers!(plain, levels, seed)).unwrap().join().unwrap();
        on_a_small_stack(move || {
            assert!(answers!(marked, levels, seed) == expected, "{levels} levels, seed {seed}")
        });
    }
}

#[test]
fn every_trait_takes_any_depth() {
    on_a_small_stack(|| {
        let (tree, other) = (marked::tree(levels(), 0, 4), marked::tree(levels(), 0, 6));
        let copy = tree.clone();
        assert!(tree == copy && tree < other && tree.cmp(&other).is_lt());
        let hash = |tree| {
            std::hash::BuildHasher::hash_one(
                &std::hash::BuildHasherDefault::<std::hash::DefaultHasher>::new(),
                tree,
            )
        };
        assert_ne!(hash(&tree), hash(&other));
        assert!(format!("{tree:?}").contains("Leaf(4)"));
    });
}

#[test]
fn cells_and_pretty_printing_take_any_depth() {
    on_a_small_stack(|| {
        let cells = marked::cells(100_000, 7.0);
        assert!(cells != marked::cells(100_000, 8.0) && format!("{cells:?}").contains("7.0"));
        assert_eq!(
            format!("{:#?}", marked::cells(1000, 7.0)).matches("Cell {\n").count(),
            2501 + 1
        );
    });
}

#[cps::stack_safe]
mod as_before {
    #[derive(Clone, Copy, Debug, PartialEq)]
    pub enum Colour {
        Red,
        Green,
    }

    #[derive(Debug, PartialEq)]
    pub enum List {
        Nil,
        Cons(Colour, Box<List>),
    }
}

#[test]
fn a_marked_module_keeps_patterns_and_moves() {
    use as_before::{Colour, List};
    const RED: Colour = Colour::Red;
    let List::Cons(colour, rest) = List::Cons(Colour::Green, Box::new(List::Nil)) else { panic!() };
    assert!(!matches!(colour, RED) && *rest == List::Nil);
}
