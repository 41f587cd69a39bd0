//! `max_depth` lets exactly that many calls through, whatever lies between them.

use crate::support::{block_on, pause};
use std::pin::Pin;

type Boxed<'a, T> = Pin<Box<dyn Future<Output = T> + Send + 'a>>;

/// Ten calls are the levels from 9 down to 0.
#[track_caller]
fn stops_after_ten(run: impl Fn(u32) -> Option<u32>) {
    assert_eq!([9, 10, 100_000, 9].map(run), [Some(9), None, None, Some(9)]);
}

macro_rules! tests {
    ($mark:path) => {
        use super::*;

        #[test]
        fn an_async_fn_that_also_recurses_through_a_helper() {
            #[$mark(max_depth = 10, on_overflow = None)]
            async fn eval(n: u32) -> Option<u32> {
                pause().await;
                match n {
                    0 => Some(0),
                    _ if n % 3 == 0 => Some(builtin(n - 1).await? + 1),
                    _ => Some(Box::pin(eval(n - 1)).await? + 1),
                }
            }
            fn builtin(n: u32) -> Boxed<'static, Option<u32>> {
                Box::pin(eval(n))
            }
            stops_after_ten(|n| block_on(eval(n)));
        }

        #[test]
        fn an_async_fn_that_only_recurses_through_a_helper() {
            #[$mark(max_depth = 10, on_overflow = None)]
            async fn eval(n: u32) -> Option<u32> {
                pause().await;
                if n == 0 { Some(0) } else { Some(builtin(n - 1).await? + 1) }
            }
            fn builtin(n: u32) -> Boxed<'static, Option<u32>> {
                Box::pin(eval(n))
            }
            stops_after_ten(|n| block_on(eval(n)));
        }

        #[test]
        fn a_boxed_future_whoever_writes_it() {
            #[$mark(max_depth = 10, on_overflow = Box::pin(async { None }))]
            fn walk(n: u32) -> Boxed<'static, Option<u32>> {
                if n % 2 == 1 {
                    return Box::pin(helper(n));
                }
                Box::pin(async move { if n == 0 { Some(0) } else { Some(walk(n - 1).await? + 1) } })
            }
            async fn helper(n: u32) -> Option<u32> {
                pause().await;
                Some(walk(n - 1).await? + 1)
            }
            stops_after_ten(|n| block_on(walk(n)));
        }

        #[test]
        fn a_method_under_async_trait() {
            #[async_trait::async_trait]
            trait Walk: Sync {
                async fn below(&self, n: u32) -> Option<u32>;
                async fn with_a_box(&self, n: u32) -> Option<u32>;
            }
            #[async_trait::async_trait]
            impl Walk for () {
                #[$mark(max_depth = 10, on_overflow = None)]
                async fn below(&self, n: u32) -> Option<u32> {
                    pause().await;
                    if n == 0 { Some(0) } else { Some(self.below(n - 1).await? + 1) }
                }

                #[$mark(max_depth = 10, on_overflow = Box::pin(async { None }))]
                async fn with_a_box(&self, n: u32) -> Option<u32> {
                    let erased: &dyn Walk = self;
                    if n == 0 { Some(0) } else { Some(erased.with_a_box(n - 1).await? + 1) }
                }
            }
            stops_after_ten(|n| block_on(().below(n)));
            stops_after_ten(|n| block_on(().with_a_box(n)));
        }

        #[test]
        fn a_returned_iterator() {
            #[$mark(max_depth = 10, on_overflow = Box::new(std::iter::once(None)))]
            fn items(n: u32) -> Box<dyn Iterator<Item = Option<u32>>> {
                let below = n.checked_sub(1).into_iter().flat_map(|n| items(n));
                Box::new(below.map(|found| Some(found? + 1)).chain([Some(0)]))
            }
            stops_after_ten(|n| items(n).next().unwrap());
        }

        #[test]
        fn a_returned_closure() {
            #[$mark(max_depth = 10, on_overflow = Box::new(|_| None))]
            fn parser() -> Box<dyn Fn(u32) -> Option<u32>> {
                Box::new(|n| if n == 0 { Some(0) } else { Some(parser()(n - 1)? + 1) })
            }
            stops_after_ten(|n| parser()(n));
        }

        #[test]
        fn a_cycle_whose_functions_overflow_in_their_own_ways() {
            struct Parser;
            #[$mark(max_depth = 10, on_overflow = Err(()))]
            impl Parser {
                fn odd(&self, n: u32) -> Result<u32, ()> {
                    if n == 0 { Ok(0) } else { Ok(self.even(n - 1).ok_or(())? + 1) }
                }

                #[cps::stack_safe(on_overflow = None)]
                fn even(&self, n: u32) -> Option<u32> {
                    if n == 0 { Some(0) } else { Some(self.odd(n - 1).ok()? + 1) }
                }
            }
            stops_after_ten(|n| Parser.odd(n).ok());
            stops_after_ten(|n| Parser.even(n));
        }
    };
}

mod with_segments {
    tests!(cps::stack_safe);
}

mod without_segments {
    tests!(cps::rt::stack_safe_without_segments);
}

/// What a function gets from the impl and the trait around it.
#[deny(warnings, single_use_lifetimes)]
mod inherited {
    use std::panic::Location;

    struct Parser<'a>(std::iter::Peekable<std::str::Chars<'a>>);

    #[cps::stack_safe(max_depth = 10, on_overflow = Err(()))]
    impl Parser<'_> {
        fn peek(&mut self) -> Option<char> {
            self.0.peek().copied()
        }

        fn nested(&mut self) -> Result<u32, ()> {
            if self.peek() == Some('(') { self.rest().ok_or(()) } else { Ok(0) }
        }

        #[cfg_attr(test, cps::stack_safe(on_overflow = None))]
        fn rest(&mut self) -> Option<u32> {
            self.0.next();
            Some(self.nested().ok()? + 1)
        }
    }

    #[test]
    fn a_limit_passes_over_a_namesake_and_reads_a_conditional_mark() {
        let parse = |text: &str| Parser(text.chars().peekable()).nested();
        assert_eq!(["((((", "((((("].map(parse), [Ok(4), Err(())]);
    }

    struct Caller;

    #[cps::stack_safe]
    impl std::ops::Index<u8> for Caller {
        type Output = Location<'static>;

        fn index(&self, _: u8) -> &Location<'static> {
            Location::caller()
        }
    }

    #[test]
    fn an_index_keeps_the_location_of_its_caller() {
        assert_eq!(Caller[0].line(), line!());
    }

    #[cps::stack_safe]
    #[derive(Clone, Debug)]
    pub struct Borrowing<'a>(&'a str, Vec<Borrowing<'a>>);

    #[cps::stack_safe]
    #[derive(Clone, Debug)]
    pub enum Void {}

    #[cps::stack_safe]
    #[deprecated]
    #[derive(Clone, Debug)]
    pub struct Old(Vec<Self>);

    #[test]
    #[allow(deprecated)]
    fn marked_types_raise_no_lint() {
        let all = (Borrowing("", vec![]), None::<Void>, Old(vec![]));
        assert_eq!(format!("{all:?}"), r#"(Borrowing("", []), None, Old([]))"#);
    }
}
