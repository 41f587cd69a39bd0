//! The definitions of marked types, which are read from tokens.
#![deny(deprecated)]

use cps_guard::{Deep, stack_safe};
use serde::{Deserialize, Serialize};

const WIDE: bool = true;

#[derive(Clone, Debug, PartialEq, PartialOrd, Hash)]
pub struct Width<const N: usize>;

macro_rules! both {
    ($vis:vis, $ty:ty, $shift:expr, $($derive:path),*) => {
        both!(@define marked [#[cps_guard::stack_safe(drop)]] $vis, $ty, $shift, $($derive),*);
        both!(@define plain [] $vis, $ty, $shift, $($derive),*);
    };
    (@define $module:ident [$($mark:tt)*] $vis:vis, $ty:ty, $shift:expr, $($derive:path),*) => {
        mod $module {
            use super::{WIDE, Width};

            $($mark)*
            #[derive($($derive),*)]
            #[repr(u8)]
            $vis enum Shape<'a, T: Iterator<Item = u8> + 'a = std::ops::Range<u8>, const N: usize = { 1 + 1 }>
            where
                T: Sized,
            {
                Unit = 1 << 4,
                Tuple([u8; if WIDE { 2 } else { 1 }], &'a str, T::Item, Option<T>) = 2 * $shift,
                Named { width: Width<{ if WIDE { 3 } else { 0 } }>, #[cfg(any())] absent: Missing, r#next: Box<Self> } = (1 < 2) as u8,
            }

            $($mark)*
            #[derive($($derive),*)]
            $vis struct Pair<T>(pub (u8, u8), pub(crate) $ty, $vis Vec<Pair<T>>, pub(in crate::types) T) where T: Copy;

            pub fn shapes() -> Vec<Shape<'static>> {
                let named = Shape::Named { width: Width, next: Box::new(Shape::Unit) };
                vec![Shape::Unit, Shape::Tuple([1, 2], "a", 3, Some(0..1)), named]
            }
        }
    };
}
both!(pub, (u8, bool), 1 + 2, Clone, core::fmt::Debug, PartialEq, ::std::hash::Hash);

#[test]
fn unusual_definitions_derive_as_plain_ones() {
    use std::hash::{BuildHasher, RandomState};
    let (state, marked, plain) = (RandomState::new(), marked::shapes(), plain::shapes());
    assert_eq!(format!("{:#?}", marked.clone()), format!("{plain:#?}"));
    assert_eq!(state.hash_one(&marked), state.hash_one(&plain));
    let (marked, plain) =
        (marked::Pair((1, 2), (3, true), vec![], 4), plain::Pair((1, 2), (3, true), vec![], 4));
    assert_eq!(format!("{:?}", marked.clone()), format!("{plain:?}"));
}

#[stack_safe(drop, max_depth = 3)]
mod tree {
    use super::*;

    #[derive(Clone, PartialEq, Serialize, Deserialize)]
    #[serde(
        bound = "T: Serialize \
        + for<\'any> \u{44}e\x73erialize<'any>",
        rename = r#"Tree"#
    )]
    pub struct Tree<T>(pub T, pub Forest<T>);
    pub type Forest<T> = Vec<Tree<T>>;
}

#[test]
fn a_module_marks_its_types() {
    let deep = (0..200_000).fold(tree::Tree(0, vec![]), |below, n| tree::Tree(n, vec![below]));
    assert!(deep.clone() == deep);
    assert!(serde_json::to_string(&Deep::new(deep)).is_ok());
    let read = |text| serde_json::from_str::<tree::Tree<u8>>(text).is_ok();
    assert_eq!(["[1,[[2,[[3,[]]]]]]", "[1,[[2,[[3,[[4,[]]]]]]]]"].map(read), [true, false]);
}
