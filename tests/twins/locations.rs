//! The place that a panic or `Location::caller()` names.

use crate::harness::log;
use std::ops::{Add, Deref, Not};

#[derive(Clone, Copy, Debug)]
pub struct Placed;

#[track_caller]
fn here() -> Placed {
    let place = std::panic::Location::caller();
    log("line", place.line() as usize);
    log("column", place.column() as usize);
    Placed
}

impl Add for Placed {
    type Output = Placed;
    #[track_caller]
    fn add(self, _: Placed) -> Placed {
        here()
    }
}
impl Not for Placed {
    type Output = Placed;
    #[track_caller]
    fn not(self) -> Placed {
        here()
    }
}
impl PartialEq for Placed {
    #[track_caller]
    fn eq(&self, _: &Placed) -> bool {
        here();
        true
    }
}
impl Deref for Placed {
    type Target = Target;
    #[track_caller]
    fn deref(&self) -> &Target {
        here();
        &Target { field: 1 }
    }
}
impl From<()> for Placed {
    #[track_caller]
    fn from(_: ()) -> Placed {
        here()
    }
}
impl Iterator for Placed {
    type Item = ();
    #[track_caller]
    fn next(&mut self) -> Option<()> {
        here();
        None
    }
}

#[derive(Clone, Copy)]
pub struct Target {
    pub field: u8,
}

impl Placed {
    pub fn fail(self) -> Result<Placed, ()> {
        Err(())
    }
}

twins!(of_operators { use super::super::Placed; } {
    fn f(n: usize) -> Placed {
        if n == 0 { return Placed; }
        let same = (f(0) == Placed, Placed == f(0), f(0).field, *f(0));
        let around = ((!f(0)), ((Placed + Placed)), f(0));
        (f(0) + Placed) + !f(n - 1)
    }
} |n| f(n));

twins!(of_question_marks_and_loops { use super::super::Placed; } {
    fn f(n: usize) -> Result<Placed, Placed> {
        if n == 0 { return Ok(Placed); }
        for () in Placed { f(0)?; }
        f(n - 1).unwrap_or(Placed).fail()?;
        Ok(Placed)
    }
} |n| f(n));

twins!(around_and_in_inlined_closures [strict strict_pinned attribute unsegmented] { use super::super::Placed; } {
    fn f(n: usize) -> Placed {
        if n == 0 { return Placed; }
        let failed = Some(0).map(|n| -> Result<Placed, Placed> { Ok(f(n).fail()?) });
        Some(n - 1).map_or(Placed, |n| f(n)) + [0].iter().fold(Placed, |_, &n| f(n))
    }
} |n| f(n));

twins!(of_an_assignment_that_overflows {} {
    fn f(n: usize) -> u8 {
        let mut total = 254;
        if n > 0 { total += f(n - 1); }
        total
    }
} |n| f(n));

twins!(of_an_assertion {} {
    fn f(n: usize) -> usize { assert!(n == 0 || f(n - 1) == 7); n }
} |n| f(n));

twins!(of_a_nested_index [strict pinned unsegmented] {} {
    fn f(n: usize, rows: &[[usize; 2]], lists: &[Vec<usize>]) -> usize {
        if n == 0 { 2 } else if n == 1 { rows[0][f(0, rows, lists)] } else { lists[0][f(0, rows, lists)] }
    }
} |n| f(n, &[[1, 2]], &[vec![]]));

/// Here `cps!` is written around the code, so that its own span covers the user's.
#[test]
fn generated_parentheses_do_not_take_the_place() {
    struct Line(u32);
    impl From<()> for Line {
        #[track_caller]
        fn from(_: ()) -> Line {
            Line(std::panic::Location::caller().line())
        }
    }
    cps::cps! {
        #![cps(engine = "pinned")]
        fn f(n: usize) -> Result<u32, Line> {
            if n == 0 { return Ok(0); }
            Some(0).map_or(Ok(0), |n| { f(n)?; Ok(Err(())?) }).map_err(|at: Line| Line(at.0 - line!()))
        }
    }
    assert_eq!(f(1).map_err(|at| at.0), Err(0));
}
