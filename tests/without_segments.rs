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

macro_rules! now {
    ($value:expr) => {{
        let mut context = std::task::Context::from_waker(std::task::Waker::noop());
        match std::pin::pin!(async { $value }).poll(&mut context) {
            std::task::Poll::Ready(value) => value,
            std::task::Poll::Pending => 0,
        }
    }};
}

macro_rules! called {
    ($value:expr) => {
        std::convert::identity(|| $value)()
    };
}

macro_rules! twice_called {
    ($value:expr) => {
        called!($value) * 2
    };
}

macro_rules! debug_assert {
    ($holds:expr) => {
        if !$holds {
            return 0;
        }
    };
}

macro_rules! with_text {
    ($value:expr) => {
        $value + stringify!($value).len()
    };
}

/// Its methods have the names of `Option`'s and `Iterator`'s, and other meanings.
struct Below(usize);

impl Below {
    fn and_then(self, next: impl FnOnce(usize) -> usize) -> usize {
        if self.0 == 0 { 0 } else { next(self.0 - 1) + 1 }
    }

    fn map<T>(&self, next: impl Fn(&str) -> T) -> Vec<T> {
        ["ab", "c"].into_iter().take(self.0).map(next).collect()
    }

    fn map_or(&self, start: Vec<usize>, next: impl Fn(u8) -> Vec<usize>) -> usize {
        if self.0 == 0 { start.len() } else { next(2).len() }
    }

    fn for_each(&mut self, mut next: impl FnMut(usize, usize)) -> bool {
        (0..self.0).for_each(|index| next(index, 2));
        true
    }

    fn any(&self, mut next: impl FnMut(&usize) -> usize) -> usize {
        (0..self.0).map(|index| next(&index)).sum()
    }

    fn fold(self, start: String, next: impl Fn(String, usize) -> String) -> usize {
        (0..self.0).rev().fold(start, next).len()
    }

    fn then(&self, next: impl FnOnce() -> usize) -> usize {
        if self.0 > 0 { next() + 3 } else { 1 }
    }

    fn filter(self, next: impl Fn(usize) -> usize) -> Below {
        Below((0..self.0).map(next).sum::<usize>() % 5)
    }

    fn count(self) -> u8 {
        self.0 as u8 + 1
    }
}

/// Each body must earn a warning, and give what it gives without the mark.
macro_rules! as_written {
    ($($(#[$allowed:meta])* $name:ident |$f:ident, $n:ident| $body:block)*) => {$(
        $(#[$allowed])*
        #[test]
        #[deny(unfulfilled_lint_expectations)]
        fn $name() {
            let plain = {
                fn $f($n: usize) -> usize $body
                [0, 1, 2, 5].map($f)
            };
            // With `max_bytes`, not even the first level takes the native body in front.
            #[stack_safe(max_bytes = 1 << 20)]
            #[expect(deprecated)]
            fn $f($n: usize) -> usize $body
            assert_eq!([0, 1, 2, 5].map($f), plain);
        }
    )*};
}

as_written! {
    in_a_macros_future |f, n| { if n == 0 { 0 } else { now!(f(n - 1)) + 1 } }
    in_a_macros_closure |f, n| { if n == 0 { 1 } else { twice_called!(f(n - 1)) } }
    in_a_macros_text |f, n| { if n == 0 { 1 } else { with_text!(f(n - 1)) } }
    beside_an_unread_scrutinee |f, n| {
        match serde_json::json!(n) { _ if n > 0 && f(n - 1) == 0 => 1, _ => 0 }
    }
    in_an_own_assertion |f, n| { debug_assert!(n == 0 || f(n - 1) < 2); n }
    own_and_then |f, n| { Below(n).and_then(|m| f(m) * 2) }
    own_and_then_by_name |f, n| { Below(n).and_then(f) }
    own_map |f, n| { Below(n).map(|text| text.len() + f(n - 1)).iter().sum() }
    own_map_or |f, n| { Below(n).map_or(Vec::new(), |k| vec![0; f(n - 1) + usize::from(k)]) }
    own_any |f, n| { Below(n).any(|m| f(*m) + m.pow(2)) }
    own_any_on_a_variable |f, n| {
        let below = &Below(n);
        below.any(|m| f(*m) + 1) + below.0
    }
    own_for_each |f, n| {
        let mut total = 1;
        Below(n).for_each(|m, k| total += k * f(m));
        total
    }
    own_fold |f, n| { Below(n).fold(String::new(), |text, m| text + &f(m).to_string()) }
    own_then |f, n| { Below(n).then(|| f(n - 1)) }
    own_chain |f, n| { Below(n).filter(|m| f(m) + 1).count().into() }
    // The copy of the chain that asks for its types raises these beside the warning.
    #[allow(unused_assignments, unused_must_use)]
    lazy_adaptor |f, n| {
        let below = 0..n;
        below.map(|m| f(m) + 1).peekable().sum()
    }
    #[allow(unused_assignments, unused_must_use)]
    adaptor_in_a_variable |f, n| {
        let below = 0..n;
        let kept = below.filter(|&m| f(m) < 3);
        kept.count() + 1
    }
    copied_option |f, n| {
        let below = &n.checked_sub(1);
        below.map_or(0, |m| f(m) + 2)
    }
}

#[test]
fn a_call_by_a_longer_path_is_protected() {
    let thread = std::thread::Builder::new().stack_size(128 << 10);
    assert_eq!(thread.spawn(|| by_path(&100_000)).unwrap().join().unwrap(), 100_000);
}

#[stack_safe]
#[deny(deprecated)]
fn by_path(n: &u32) -> u32 {
    if *n == 0 { 0 } else { crate::by_path(&(n - 1)) + 1 }
}
