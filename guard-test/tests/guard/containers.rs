//! The limit of an impl or a module counts a whole cycle, and passes over helpers.
#![deny(deprecated)]

use cps_guard::stack_safe;

struct Parser {
    limit: usize,
    calls: usize,
}

#[stack_safe(max_depth = self.limit, on_overflow = Err(self.calls))]
impl Parser {
    fn new(limit: usize) -> Parser {
        Parser { limit, calls: usize::default() }
    }

    fn has_started(&self) -> bool {
        self.calls.gt(&0)
    }

    fn list(&mut self) -> Result<u8, usize> {
        self.calls += 1;
        Self::item(self).ok_or(self.calls)
    }

    #[stack_safe(on_overflow = None)]
    fn item(&mut self) -> Option<u8> {
        self.calls += 1;
        [self].into_iter().map(Parser::list).next()?.ok()
    }

    #[track_caller]
    fn pop(&self, from: &mut Vec<u8>) -> u8 {
        from.pop().unwrap()
    }
}

#[test]
fn a_cycle_has_one_count() {
    assert_eq!([20_000, 20_001].map(|limit| Parser::new(limit).list()), [Err(20_000), Err(20_001)]);
    assert!(!Parser::new(0).has_started());
    assert_eq!(Parser::new(9).pop(&mut vec![1]), 1);
}

#[stack_safe(max_depth = 10, on_overflow = None)]
mod two_cycles {
    pub fn outer(n: u32, then: u32) -> Option<u32> {
        if n == 0 { even(then) } else { outer(n - 1, then) }
    }

    fn even(n: u32) -> Option<u32> {
        if n == 0 { Some(0) } else { self::odd(n - 1) }
    }

    fn odd(n: u32) -> Option<u32> {
        if n == 0 { Some(1) } else { even(n - 1) }
    }
}

#[test]
fn each_cycle_has_its_own_count() {
    let run = |(n, then)| two_cycles::outer(n, then);
    assert_eq!([(9, 9), (10, 0), (0, 10)].map(run), [Some(1), None, None]);
}
