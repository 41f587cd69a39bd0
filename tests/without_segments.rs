//! Recursion that no engine can take over compiles as it was written, with a warning.

use cps::rt::stack_safe_without_segments as stack_safe;

struct Total(u64);

impl FromIterator<u64> for Total {
    fn from_iter<I: IntoIterator<Item = u64>>(items: I) -> Self {
        Total(items.into_iter().take(2).sum())
    }
}

trait Shape {
    fn area(&self) -> u64;
}

impl Shape for () {
    fn area(&self) -> u64 {
        1
    }
}

struct Framed<'a>(&'a dyn Shape);

// `expect` fails the build where the warning is missing.
#[deny(unfulfilled_lint_expectations)]
mod warned {
    use super::{Framed, Shape, Total, stack_safe};

    #[stack_safe]
    #[expect(deprecated)]
    pub fn through_a_callback(n: u64) -> u64 {
        if n == 0 { 0 } else { std::convert::identity(|| through_a_callback(n - 1))() + 1 }
    }

    #[stack_safe]
    #[expect(deprecated)]
    pub fn into_an_own_type(n: u64) -> u64 {
        let Total(below) = (0..n).map(into_an_own_type).collect();
        below + 1
    }

    #[stack_safe]
    #[expect(deprecated)]
    impl Shape for Framed<'_> {
        fn area(&self) -> u64 {
            self.0.area() + 4
        }
    }
}

#[test]
fn what_is_not_protected_still_runs() {
    assert_eq!(
        (warned::through_a_callback(5), warned::into_an_own_type(9), Framed(&Framed(&())).area()),
        (5, 4, 9)
    );
}

#[test]
#[cfg(feature = "std")]
fn max_depth_stops_recursion_that_is_not_visible() {
    #[stack_safe(max_depth = 50, on_overflow = 0)]
    #[deny(deprecated)]
    fn call(next: &dyn Fn() -> u32) -> u32 {
        next() + 1
    }
    fn endless() -> u32 {
        call(&endless)
    }
    assert_eq!(endless(), 50);
}
