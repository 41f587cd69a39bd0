#![doc = include_str!("../README.md")]
#![no_std]
#![forbid(unsafe_code)]
#![warn(missing_docs)]

/// Rewrites the recursive calls among some functions, so that they wait on the heap and not on the
/// stack.
///
/// It takes functions, impl blocks, traits and modules, and leaves their signatures as they are.
/// Followed by an expression, functions may use the enclosing variables:
///
/// ```
/// let graph = [vec![1, 2], vec![2], vec![0]];
/// let mut seen = [false; 3];
/// let size = cps::cps! {
///     fn visit(v: usize) -> usize {
///         seen[v] = true;
///         let mut size = 1;
///         for &w in &graph[v] {
///             if !seen[w] {
///                 size += visit(w);
///             }
///         }
///         size
///     }
///     visit(0)
/// };
/// assert_eq!(size, 3);
/// ```
///
/// The result is a loop, or the slower engine `pinned` for an `async fn` and for some borrows.
/// Recursion through `dyn`, formatting or code outside the block is not protected, and gets no
/// warning: use [`stack_safe`] for that.
///
/// Options go in `#[cps(..)]` on a function. See [the language](manual::language) for them and for
/// the rules.
pub use cps_macros::cps;

/// Keeps a function, a type, or those of an impl, trait or module, from overflowing the stack.
///
/// ```
/// #[cps::stack_safe(max_depth = 1000, on_overflow = None)]
/// fn sum(n: u64) -> Option<u64> {
///     if n == 0 { Some(0) } else { Some(n + sum(n - 1)?) }
/// }
/// assert_eq!(sum(100), Some(5050));
/// assert_eq!(sum(1000), None);
/// ```
///
/// See [the attribute](manual::attribute) for its engines and options, and
/// [the limits](manual::limits) for the caps on depth and memory.
#[cfg(all(feature = "segments", not(target_family = "wasm")))]
pub use cps_macros::stack_safe;

/// Keeps a function, a type, or those of an impl, trait or module, from overflowing the stack. This
/// build takes its stack segments from the browser: see [the targets](manual::targets).
#[cfg(all(feature = "web", target_family = "wasm", target_os = "unknown"))]
pub use cps_macros::stack_safe_on_the_web as stack_safe;

/// Keeps a function, a type, or those of an impl, trait or module, from overflowing the stack. This
/// build has no stack segments, so only the recursion that the macro can see is protected: see
/// [the targets](manual::targets).
#[cfg(not(all(
    feature = "segments",
    any(not(target_family = "wasm"), all(feature = "web", target_os = "unknown"))
)))]
pub use cps_macros::stack_safe_without_segments as stack_safe;

/// A stage of a program of [the calculus](manual::calculus), as a `&'static str`.
///
/// ```
/// const HYBRID: &str = cps::show!(hybrid, scheme = "(g a)");
/// assert_eq!(HYBRID, "(g a halt)");
/// assert_eq!(cps::show!(higher-order, eopl = "(g a)"), "(g a (λ (rv) (halt rv)))");
/// ```
#[cfg(feature = "calculus")]
pub use cps_macros::show;

/// Compiles a Scheme program of [the calculus](manual::calculus) to a machine, and runs it.
///
/// ```
/// let n = 100_000;
/// let sum = cps::scheme!("(define (sum n) (if (zero? n) 0 (+ n (sum (- n 1))))) (sum limit)", limit = n)?;
/// assert_eq!(i64::try_from(sum)?, 5_000_050_000);
/// # Ok::<(), cps::Error>(())
/// ```
///
/// `file = "path"` in place of the string reads the program at compile time, from the folder of
/// `Cargo.toml`.
#[cfg(feature = "calculus")]
pub use cps_macros::scheme;

/// Like [`scheme!`], for the language of *Essentials of Programming Languages*.
///
/// ```
/// assert_eq!(cps::eopl!("-(5, 2)"), Ok(3.into()));
/// ```
#[cfg(feature = "calculus")]
pub use cps_macros::eopl;

/// Like [`scheme!`], for the notation of `.fun` files.
///
/// ```
/// assert_eq!(cps::fun!("1 + C(fun k . 100 + k(n))", n = 10), Ok(11.into()));
/// ```
#[cfg(feature = "calculus")]
pub use cps_macros::fun;

/// Like [`scheme!`], for FL. A tuple comes out as a list.
///
/// ```
/// assert_eq!(cps::fl!("(λx y. (y, x)) 1 2"), Ok(vec![2, 1].into()));
/// ```
#[cfg(feature = "calculus")]
pub use cps_macros::fl;

pub use cps_runtime::{
    Cont, Deep, Frame, Inspect, Items, Journal, Location, Machine, Question, Recorded, ReplayError,
    Status, set_default_max_bytes,
};
#[cfg(feature = "calculus")]
pub use cps_runtime::{Error, Value};
#[cfg(all(feature = "segments", not(target_family = "wasm")))]
pub use cps_runtime::{drop_with_stack, with_stack};

mod forms;

/// The manual, which is also in the repository's `docs` folder.
#[cfg(any(doc, doctest))]
pub mod manual {
    #[doc = include_str!("../docs/language.md")]
    pub mod language {}
    #[doc = include_str!("../docs/attribute.md")]
    pub mod attribute {}
    #[doc = include_str!("../docs/limits.md")]
    pub mod limits {}
    #[doc = include_str!("../docs/continuations.md")]
    pub mod continuations {}
    #[doc = include_str!("../docs/data.md")]
    pub mod data {}
    #[doc = include_str!("../docs/targets.md")]
    pub mod targets {}
    #[cfg(feature = "serde")]
    #[doc = include_str!("../docs/saving.md")]
    pub mod saving {}
    #[doc = include_str!("../docs/calculus.md")]
    pub mod calculus {}
}

/// What generated code calls. It changes without notice.
#[doc(hidden)]
pub mod rt {
    /// For the benchmarks, which compare both forms of the attribute in one run.
    pub use cps_macros::stack_safe_without_segments;
    pub use cps_macros::{Marked, MarkedWithSerde};
    pub use cps_runtime::rt::*;

    pub mod forms {
        pub use crate::{
            answer, callcc, catch, control, interrupt, raise, suspend, suspend_from, throw,
        };
    }
}
