//! Larger functions than those of `engines`: an interpreter, a chain of scopes, and a fold whose
//! nodes have one, two or three children.

use crate::measure::race;
use cps::{Machine, Status};
use fastrand::Rng;
use std::hint::black_box;
use std::rc::Rc;

pub enum Node {
    Leaf(u64),
    One(Box<Node>),
    Two(Box<Node>, Box<Node>),
    Three(Box<Node>, Box<Node>, Box<Node>),
}

fn node(levels: u32, random: &mut Rng) -> Node {
    let choice = if levels == 0 { 0 } else { random.u8(..4) };
    let mut part = || Box::new(node(levels - 1, random));
    match choice {
        0 => Node::Leaf(random.u64(..9)),
        1 => Node::One(part()),
        2 => Node::Two(part(), part()),
        _ => Node::Three(part(), part(), part()),
    }
}

/// A variable is the number of scopes between its use and its `Let`.
pub enum Term {
    Number(u64),
    Variable(u32),
    Sum(Box<Term>, Box<Term>),
    Let(Box<Term>, Box<Term>),
}

pub struct Scope<'a>(u64, Option<&'a Scope<'a>>);

fn term(levels: u32, random: &mut Rng) -> Term {
    let choice = if levels == 0 { random.u8(..2) } else { random.u8(..8) };
    let mut part = || Box::new(term(levels - 1, random));
    match choice {
        0 => Term::Number(random.u64(..9)),
        1 => Term::Variable(random.u32(..3)),
        2..=4 => Term::Sum(part(), part()),
        _ => Term::Let(part(), part()),
    }
}

/// The language of the example `debugger`, with one function and no questions.
pub enum Expr {
    Number(i64),
    Variable(&'static str),
    Add(Box<Expr>, Box<Expr>),
    IfZero(Box<Expr>, Box<Expr>, Box<Expr>),
    Call(Box<Expr>, Box<Expr>),
}

#[derive(Clone)]
pub enum Value {
    Number(i64),
    /// The one function. Its parameter is `n`, and it is passed itself as `fib`.
    Closure(Env),
}

type Env = Option<Rc<Binding>>;

pub struct Binding(&'static str, Value, Env);

fn bind(name: &'static str, value: Value, outer: Env) -> Env {
    Some(Rc::new(Binding(name, value, outer)))
}

fn look_up(env: &Env, name: &str) -> Result<Value, String> {
    let mut all = std::iter::successors(env.as_deref(), |binding| binding.2.as_deref());
    let found = all.find(|binding| binding.0 == name);
    found.map(|binding| binding.1.clone()).ok_or_else(|| format!("{name} is not defined"))
}

fn number(value: Value) -> Result<i64, String> {
    if let Value::Number(number) = value { Ok(number) } else { Err("not a number".into()) }
}

fn call(argument: Expr) -> Expr {
    Expr::Call(Expr::Variable("fib").into(), argument.into())
}

fn fibonacci() -> Expr {
    let less = |by: i64| Expr::Add(Expr::Variable("n").into(), Expr::Number(-by).into());
    let sum = Expr::Add(call(less(1)).into(), call(less(2)).into());
    let positive = Expr::IfZero(less(1).into(), Expr::Number(1).into(), sum.into());
    Expr::IfZero(Expr::Variable("n").into(), Expr::Number(0).into(), positive.into())
}

macro_rules! contenders {
    ({ $($movable:tt)* } { $($interpreter:tt)* } { $($lending:tt)* }) => {
        mod native {
            use super::*;
            $($movable)* $($interpreter)* $($lending)*
        }
        mod machine {
            use super::*;
            cps::cps! { $($movable)* #[cps(machine = evaluating)] $($interpreter)* }
        }
        mod pinned {
            use super::*;
            cps::cps! {
                #![cps(engine = "pinned")]
                $($movable)* #[cps(machine = evaluating)] $($interpreter)* $($lending)*
            }
        }
    };
}

contenders! {
    {
        pub fn weight(node: &Node) -> u64 {
            match node {
                Node::Leaf(value) => *value,
                Node::One(only) => 2 * weight(only),
                Node::Two(left, right) => weight(left) + weight(right),
                Node::Three(left, middle, right) => weight(left) + 2 * weight(middle) + weight(right),
            }
        }
    }
    {
        pub fn eval(function: &Expr, expr: &Expr, env: Env) -> Result<Value, String> {
            match expr {
                Expr::Number(number) => Ok(Value::Number(*number)),
                Expr::Variable(name) => look_up(&env, name),
                Expr::Add(left, right) => {
                    let left = number(eval(function, left, env.clone())?)?;
                    Ok(Value::Number(left + number(eval(function, right, env)?)?))
                }
                Expr::IfZero(test, then, otherwise) => {
                    let test = number(eval(function, test, env.clone())?)?;
                    eval(function, if test == 0 { then } else { otherwise }, env)
                }
                Expr::Call(callee, argument) => {
                    let Value::Closure(captured) = eval(function, callee, env.clone())? else {
                        return Err("a number cannot be called".into());
                    };
                    let argument = eval(function, argument, env)?;
                    let own = bind("fib", Value::Closure(None), captured);
                    let result = eval(function, function, bind("n", argument, own));
                    result.map_err(|error| format!("{error}, in fib"))
                }
            }
        }
    }
    {
        pub fn resolve(term: &Term, scope: &Scope<'_>) -> u64 {
            match term {
                Term::Number(number) => *number,
                Term::Variable(up) => (0..*up).fold(scope, |scope, _| scope.1.unwrap_or(scope)).0,
                Term::Sum(left, right) => resolve(left, scope) + resolve(right, scope),
                Term::Let(value, body) => {
                    let inner = Scope(resolve(value, scope), Some(scope));
                    resolve(body, &inner)
                }
            }
        }
    }
}

fn in_slices(mut machine: impl Machine<Output = Result<Value, String>>) -> Result<Value, String> {
    loop {
        if let Status::Done(result) = machine.run_for(black_box(10_000)) {
            return result;
        }
    }
}

pub fn beside_native() {
    println!("\n| As a share of native | native | `cps!` | `pinned` |\n|---|---:|---:|---:|");
    let row = |name: &str, candidates: &[crate::measure::Candidate<'_>]| {
        let times = race(candidates);
        let [machine, pinned] = ["cps!", "pinned"].map(|name| {
            times.get(name).map_or("-".to_owned(), |time| format!("{:.2}", time / times["native"]))
        });
        println!("| {name} | {:.0} µs | {machine} | {pinned} |", times["native"] * 1e6);
    };
    let random = &mut Rng::with_seed(1);

    let nodes: Vec<Node> = (0..2000).map(|_| node(5, random)).collect();
    let fold = |weight: fn(&Node) -> u64| nodes.iter().map(weight).sum();
    row(
        "2,000 trees whose nodes have one, two or three children",
        &[
            ("native", &|| fold(native::weight)),
            ("cps!", &|| fold(machine::weight)),
            ("pinned", &|| fold(pinned::weight)),
        ],
    );

    let terms: Vec<Term> = (0..2000).map(|_| term(6, random)).collect();
    let fold = |resolve: fn(&Term, &Scope<'_>) -> u64| {
        terms.iter().map(|term| resolve(term, &Scope(1, None))).sum()
    };
    row(
        "2,000 terms, with a chain of scopes",
        &[("native", &|| fold(native::resolve)), ("pinned", &|| fold(pinned::resolve))],
    );

    let function = fibonacci();
    let calls: Vec<Expr> = (10..20).map(|n| call(Expr::Number(n))).collect();
    let each = |run: &dyn Fn(&Expr, &Expr, Env) -> Result<Value, String>| {
        let result = |call| run(&function, call, bind("fib", Value::Closure(None), None));
        calls.iter().map(|call| result(call).and_then(number).unwrap() as u64).sum()
    };
    let plain = || each(&native::eval);
    row(
        "An interpreter on `fib` of 10 to 19",
        &[
            ("native", &plain),
            ("cps!", &|| each(&machine::eval)),
            ("pinned", &|| each(&pinned::eval)),
        ],
    );
    row(
        "The same, in slices of 10,000 steps",
        &[
            ("native", &plain),
            ("cps!", &|| each(&|body, call, env| in_slices(machine::evaluating(body, call, env)))),
            ("pinned", &|| each(&|body, call, env| in_slices(pinned::evaluating(body, call, env)))),
        ],
    );
}
