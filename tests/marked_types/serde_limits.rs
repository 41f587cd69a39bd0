//! `max_depth` on a type.
#![deny(deprecated)]
#![allow(dead_code)]

use crate::on_a_small_stack;
use serde::Deserialize;
use serde::de::DeserializeOwned;

/// Reads `inner` inside `levels` of `open` and `close`, without the format's own limit.
fn nested<T: DeserializeOwned>(
    [open, inner, close]: [&str; 3],
    levels: usize,
) -> Result<(), String> {
    let text = open.repeat(levels) + inner + &close.repeat(levels);
    let mut format = serde_json::Deserializer::from_str(&text);
    format.disable_recursion_limit();
    T::deserialize(&mut format).map(drop).map_err(|error| error.to_string())
}

#[track_caller]
fn takes<T: DeserializeOwned>(parts: [&'static str; 3], levels: usize) {
    on_a_small_stack(move || {
        for deeper in [levels + 1, 300_000] {
            assert_eq!(nested::<T>(parts, levels), Ok(()));
            let error = nested::<T>(parts, deeper).unwrap_err();
            assert!(error.contains("is nested too deeply (max_depth = 100)"), "{error}");
        }
    });
}

#[test]
fn deeper_input_is_the_formats_own_error() {
    #[cps::stack_safe(max_depth = 100)]
    #[derive(Deserialize)]
    struct List(Vec<List>);
    takes::<List>(["[", "[]", "]"], 99);
    let error = nested::<List>(["[", "", "]"], 101).unwrap_err();
    assert!(
        error.starts_with("`List` is nested too deeply (max_depth = 100) at line 1"),
        "{error}"
    );
    let accepts =
        |levels| postcard::from_bytes::<List>(&[vec![1; levels], vec![0]].concat()).is_ok();
    assert_eq!([99, 100, 99].map(accepts), [true, false, true]);
}

#[test]
fn the_types_of_a_module_count_together() {
    #[cps::stack_safe(max_depth = 100)]
    mod syntax {
        #[derive(serde::Deserialize)]
        pub struct Block(Vec<inner::Statement>);

        pub mod inner {
            #[derive(serde::Deserialize)]
            pub struct Statement(Vec<super::Block>);
        }
    }
    takes::<syntax::Block>(["[", "[]", "]"], 99);
}

#[test]
fn a_limit_for_the_functions_of_a_module_leaves_its_types_alone() {
    #[cps::stack_safe(max_depth = limit)]
    mod syntax {
        #[derive(serde::Deserialize)]
        pub struct Free(Vec<Free>);

        #[cps::stack_safe(max_depth = 100)]
        #[derive(serde::Deserialize)]
        pub struct Limited(Vec<Limited>);

        pub fn depth(list: &Free, limit: usize) -> usize {
            list.0.first().map_or(0, |inner| depth(inner, limit) + 1)
        }
    }
    assert_eq!(nested::<syntax::Free>(["[", "", "]"], 1000), Ok(()));
    takes::<syntax::Limited>(["[", "[]", "]"], 99);
}

#[test]
fn an_enum_that_tries_its_variants_neither_accepts_it_nor_takes_for_ever() {
    #[cps::stack_safe(max_depth = 100)]
    #[derive(Deserialize)]
    #[serde(untagged)]
    enum Retrying {
        Pair(Box<Retrying>, u8),
        List(Vec<Retrying>),
        Anything(serde::de::IgnoredAny),
    }
    takes::<Retrying>(["[", "0", ",1]"], 99);

    #[cps::stack_safe(max_depth = 100)]
    #[derive(Deserialize)]
    #[serde(tag = "t")]
    enum Tagged {
        Not { of: Box<Tagged> },
        All,
    }
    takes::<Tagged>([r#"{"t":"Not","of":"#, r#"{"t":"All"}"#, "}"], 99);
}
