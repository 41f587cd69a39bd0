//! Children that stand in a generic marked type, a cell or a `Result`.
#![deny(deprecated)]

use crate::{levels, on_a_small_stack};
use std::cell::{Cell, OnceCell};
use std::hash::{BuildHasher, BuildHasherDefault, DefaultHasher};

macro_rules! syntax {
    ($($mark:meta)?) => {
        use super::*;

        #[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
        pub struct Span(u8);

        $(#[$mark])?
        #[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
        pub struct Spanned<T, S = Span>(T, S);

        $(#[$mark])?
        #[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
        pub struct List<T>(T, Option<Box<Self>>);

        type Child = Box<Spanned<Statement>>;

        $(#[$mark])?
        #[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
        pub enum Expr {
            Leaf(Span),
            Written(Box<Spanned<Expr>>),
            Second(Box<Spanned<Span, Self>>),
            ThroughAnAlias(Child),
            Call(Box<List<Expr>>),
            Good(Result<Box<Expr>, Span>),
            Bad(Box<Result<Span, Expr>>),
        }

        $(#[$mark])?
        #[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
        pub struct Statement(Spanned<Expr, Span>);

        pub fn expr(levels: usize, last: u8) -> Expr {
            (0..levels).fold(Expr::Leaf(Span(last)), |inner, level| match level % 6 {
                0 => Expr::Written(Box::new(Spanned(inner, Span(0)))),
                1 => Expr::Second(Box::new(Spanned(Span(1), inner))),
                2 => Expr::ThroughAnAlias(Box::new(Spanned(Statement(Spanned(inner, Span(2))), Span(3)))),
                3 => Expr::Call(Box::new(List(Expr::Leaf(Span(4)), Some(Box::new(List(inner, None)))))),
                4 => Expr::Good(Ok(Box::new(inner))),
                _ => Expr::Bad(Box::new(Err(inner))),
            })
        }

        $(#[$mark])?
        #[derive(Clone, Debug, PartialEq)]
        pub struct Lazy(Span, OnceCell<Box<Lazy>>);

        pub fn lazy(levels: usize, last: u8) -> Lazy {
            (0..levels).fold(Lazy(Span(last), OnceCell::new()), |inner, _| Lazy(Span(0), Box::new(inner).into()))
        }

        $(#[$mark])?
        #[derive(Clone, Debug, PartialEq, PartialOrd)]
        pub struct InArena<'a>(pub u8, pub Cell<Option<&'a InArena<'a>>>);

        pub fn answers(levels: usize) -> String {
            let (a, b, hasher) = (expr(levels, 1), expr(levels, 2), BuildHasherDefault::<DefaultHasher>::new());
            let (c, d) = (lazy(levels, 1), lazy(levels, 2));
            let arena: Vec<_> = (0..=levels).map(|_| &*Box::leak(Box::new(InArena(0, Cell::new(None))))).collect();
            arena.windows(2).for_each(|pair| pair[0].1.set(Some(pair[1])));
            let orders = (a == a.clone(), a.cmp(&b), c == c.clone(), c == d, arena[0].partial_cmp(arena[1]));
            let texts = (format!("{:?} {:?} {:?}", b.clone(), d.clone(), arena[0]), format!("{:#?} {:#?}", expr(40, 0), lazy(40, 0)));
            format!("{orders:?} {} {}", hasher.hash_one(&a), hasher.hash_one(texts))
        }
    };
}

mod plain {
    syntax!();
}

mod marked {
    syntax!(cps::stack_safe(drop));
}

#[test]
fn every_trait_follows_them_and_agrees_with_its_derive() {
    let large = std::thread::Builder::new().stack_size(1 << 28);
    let expected = large.spawn(|| plain::answers(3000)).unwrap().join().unwrap();
    on_a_small_stack(move || {
        assert_eq!(marked::answers(3000), expected);
        assert!(
            marked::answers(levels() / 10).starts_with("(true, Less, true, false, Some(Greater))")
        );
    });
}

#[test]
fn a_constant_among_the_arguments_is_not_taken_for_a_type() {
    const MOST: usize = 2;
    #[derive(Clone)]
    struct Few<T, const N: usize>([T; N]);
    #[cps::stack_safe]
    #[derive(Clone)]
    struct Tree<T: ?Sized, const N: usize>(
        Few<u8, MOST>,
        Few<u8, N>,
        Vec<Self>,
        std::marker::PhantomData<T>,
    );
    let tree = Tree::<u8, 1>(Few([1, 2]), Few([3]), Vec::new(), std::marker::PhantomData).clone();
    assert_eq!((tree.0.0, tree.1.0, tree.2.len()), ([1, 2], [3], 0));
}
