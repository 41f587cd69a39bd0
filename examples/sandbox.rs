//! Runs untrusted programs with a budget of steps and a limit on their depth.

use cps::{Machine, Status, cps};

/// A language of one function of one variable.
enum Term {
    Number(i64),
    Argument,
    Add(Box<Term>, Box<Term>),
    IfZero(Box<Term>, Box<Term>, Box<Term>),
    /// Calls the program itself.
    Recur(Box<Term>),
    Forever(Box<Term>),
}

#[derive(Debug, PartialEq)]
enum Fault {
    TooDeep,
    OutOfFuel { depth: usize },
}

cps! {
    #[cps(machine = evaluating, max_depth = 10_000, on_overflow = Err(Fault::TooDeep))]
    fn evaluate(term: &Term, argument: i64, program: &Term) -> Result<i64, Fault> {
        match term {
            Term::Number(number) => Ok(*number),
            Term::Argument => Ok(argument),
            Term::Add(a, b) => Ok(evaluate(a, argument, program)?.wrapping_add(evaluate(b, argument, program)?)),
            Term::IfZero(test, yes, no) => {
                let branch = if evaluate(test, argument, program)? == 0 { yes } else { no };
                become evaluate(branch, argument, program)
            }
            Term::Recur(next) => evaluate(program, evaluate(next, argument, program)?, program),
            Term::Forever(body) => loop {
                evaluate(body, argument, program)?;
            },
        }
    }
}

fn sandbox(program: &Term, argument: i64, fuel: u64) -> Result<i64, Fault> {
    let mut machine = evaluating(program, argument, program);
    match machine.run_for(fuel) {
        Status::Done(result) => result,
        Status::Paused => Err(Fault::OutOfFuel { depth: machine.depth() }),
    }
}

/// `if n == 0 { 0 } else { n + triangle(n - 1) }`
fn triangle() -> Term {
    let below = Term::Recur(Term::Add(Term::Argument.into(), Term::Number(-1).into()).into());
    Term::IfZero(
        Term::Argument.into(),
        Term::Number(0).into(),
        Term::Add(Term::Argument.into(), below.into()).into(),
    )
}

fn main() {
    println!("without a budget: {:?}", evaluate(&triangle(), 100, &triangle()));
    println!("triangle(100):    {:?}", sandbox(&triangle(), 100, 1_000_000));
    println!("triangle(-1):     {:?}", sandbox(&triangle(), -1, 1_000_000));
    println!(
        "an endless loop:  {:?}",
        sandbox(&Term::Forever(Term::Argument.into()), 0, 1_000_000)
    );
}

#[test]
fn stops_runaway_programs() {
    assert_eq!(sandbox(&triangle(), 100, 1_000_000), Ok(5050));
    assert_eq!(sandbox(&triangle(), -1, 1_000_000), Err(Fault::TooDeep));
    assert_eq!(
        sandbox(&Term::Forever(Term::Argument.into()), 0, 1000),
        Err(Fault::OutOfFuel { depth: 2 })
    );
}
