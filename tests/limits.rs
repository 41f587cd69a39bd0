//! `max_depth`, `max_bytes` and `on_overflow` give the same on every engine.

fn message(run: impl FnOnce() -> u64 + std::panic::UnwindSafe) -> String {
    *std::panic::catch_unwind(run).unwrap_err().downcast::<String>().unwrap()
}

macro_rules! on_each_engine {
    ($($module:ident: $mark:ident [$($engine:tt)*])*) => {$(
        mod $module {
            $mark! { [$($engine)* max_depth = 10] fn counted(n: u64) -> u64 { if n == 1 { 1 } else { counted(n - 1) } } }
            $mark! { [$($engine)* max_bytes = 1 << 20] fn runaway(n: u64) -> u64 { if n == u64::MAX { 0 } else { std::hint::black_box(runaway(n + 1)) + n } } }
            $mark! { [$($engine)* max_bytes = 1 << 20, on_overflow = None] fn refused(n: u64) -> Option<u64> { if n == 0 { Some(0) } else { Some(refused(n - 1)? + n) } } }
            $mark! { [$($engine)* max_bytes = cap, on_overflow = None] fn roomy(n: u8, cap: usize) -> Option<u8> { let all = std::hint::black_box([n; 5000]); if n == 0 { Some(0) } else { Some(roomy(n - 1, cap)? + all[9]) } } }
            $mark! { [$($engine)* max_depth = limit, on_overflow = 1] fn leaves(limit: u8) -> u64 { if limit == 99 { 0 } else { leaves(limit) + leaves(limit) } } }

            pub struct Parser { limit: usize, calls: usize }
            $mark! { [$($engine)* max_depth = self.limit, on_overflow = Err(self.calls)]
                impl Parser {
                    fn new(limit: usize) -> Parser { Parser { limit, calls: usize::default() } }
                    fn has_started(&self) -> bool { self.calls.gt(&0) }
                    fn list(&mut self) -> Result<u8, usize> { self.calls += 1; if self.calls > 99_999 { Ok(0) } else { self.item().map(|_| 1) } }
                    fn item(&mut self) -> Result<(), usize> { self.calls += 1; self.list()?; Ok(()) }
                }
            }

            #[test]
            fn the_outermost_call_is_depth_one() {
                assert_eq!(counted(10), 1);
                assert_eq!(super::message(|| counted(11)), "recursion in `counted` is too deep (max_depth = 10)");
                assert_eq!(counted(10), 1, "a panic must not leave the count behind");
            }

            #[test]
            fn only_the_call_that_passes_the_limit_is_replaced() {
                assert_eq!([0, 1, 5].map(leaves), [1, 2, 32]);
                assert_eq!(Parser::new(20_001).list(), Err(20_001));
                assert!(!Parser::new(0).has_started(), "the limits of an impl pass over its helpers");
            }

            #[test]
            fn memory_is_capped() {
                assert_eq!(super::message(|| runaway(0)), "recursion in `runaway` ran out of \
                    memory for frames (max_bytes = 1048576)");
                assert_eq!((refused(10_000_000), refused(100)), (None, Some(5050)));
                assert_eq!([0, 1, 3000, 1 << 20].map(|cap| roomy(5, cap)), [None, None, None, Some(15)]);
            }
        }
    )*};
}

macro_rules! strict {
    ([$($options:tt)*] $($item:tt)*) => { cps::cps! { #[cps($($options)*)] $($item)* } };
}

macro_rules! attribute {
    ([$($options:tt)*] $($item:tt)*) => { #[cps::stack_safe($($options)*)] $($item)* };
}

on_each_engine! {
    in_cps: strict []
    chosen: attribute []
    pinned: attribute [engine = "pinned",]
}

#[cfg(feature = "segments")]
on_each_engine!(segments: attribute [engine = "segments",]);
