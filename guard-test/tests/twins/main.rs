//! The twins of `cps-dsl` that are written for its attribute, under that of `cps-guard`.
#![allow(clippy::all, unused, mismatched_lifetime_syntaxes)]
#![deny(deprecated)]

#[path = "../../../tests/twins/harness.rs"]
mod harness;

macro_rules! twins {
    ($name:ident [attribute $($others:ident)*] $shared:tt $marked:tt |$depth:ident| $run:expr) => {
        mod $name {
            twins!(@module plain [] $shared $marked $depth $run);
            twins!(@module guarded [#[cps_guard::stack_safe]] $shared $marked $depth $run);
            #[test]
            fn behaves_as_plain_rust() {
                crate::harness::compare(plain::run, &[("guarded", guarded::run)]);
            }
        }
    };
    ($name:ident [$other:ident $($others:ident)*] $($case:tt)*) => { twins!($name [$($others)*] $($case)*); };
    ($name:ident [] $($case:tt)*) => {};
    ($name:ident $($case:tt)*) => { twins!($name [attribute] $($case)*); };
    (@module $name:ident [$($mark:tt)*] { $($shared:tt)* } { $($marked:tt)* } $depth:ident $run:expr) => {
        mod $name {
            use crate::harness::*;
            $($shared)*
            $($mark)* $($marked)*
            pub fn run($depth: usize) -> String {
                format!("{:?}", $run)
            }
        }
    };
}

#[path = "../../../tests/twins/borrowed.rs"]
mod borrowed;
#[path = "../../../tests/twins/chains.rs"]
mod chains;
#[path = "../../../tests/twins/constants.rs"]
mod constants;
#[path = "../../../tests/twins/doubts.rs"]
mod doubts;
#[path = "../../../tests/twins/exact.rs"]
mod exact;
#[path = "../../../tests/twins/expressions.rs"]
mod expressions;
#[path = "../../../tests/twins/indices.rs"]
mod indices;
#[path = "../../../tests/twins/namesakes.rs"]
mod namesakes;
#[path = "../../../tests/twins/own_code.rs"]
mod own_code;
#[path = "../../../tests/twins/quoting.rs"]
mod quoting;
#[path = "../../../tests/twins/sinks.rs"]
mod sinks;
mod tokens;
#[path = "../../../tests/twins/waiting.rs"]
mod waiting;
