//! A tree-walking interpreter with closures that runs on fuel, shows a debugger's backtrace, and saves a game
//! that goes on in a new process. The game is saved by its journal, since its scopes are shared and cyclic.
//!
//! Run it with `cargo run --example debugger --features serde`.

use cps::{Inspect, Machine, Recorded, Status};
use std::cell::RefCell;
use std::process::Command;
use std::rc::Rc;

enum Expr {
    Number(i64),
    Variable(&'static str),
    Ask(&'static str),
    Add(Box<Expr>, Box<Expr>),
    IfZero(Box<Expr>, Box<Expr>, Box<Expr>),
    Let(&'static str, Box<Expr>, Box<Expr>),
    /// A closure over the function with this index.
    Lambda(usize),
    Call(Box<Expr>, Box<Expr>),
}

struct Function {
    name: &'static str,
    parameter: &'static str,
    body: Expr,
}

#[derive(Clone)]
enum Value {
    Number(i64),
    Closure(usize, Env),
}

type Env = Option<Rc<Scope>>;

struct Scope {
    name: &'static str,
    value: RefCell<Value>,
    outer: Env,
}

fn bind(name: &'static str, value: Value, outer: Env) -> Rc<Scope> {
    Rc::new(Scope { name, value: RefCell::new(value), outer })
}

fn lookup(env: &Env, name: &str) -> Result<Value, String> {
    let mut scopes = std::iter::successors(env.as_deref(), |scope| scope.outer.as_deref());
    let scope =
        scopes.find(|scope| scope.name == name).ok_or_else(|| format!("{name} is not defined"))?;
    Ok(scope.value.borrow().clone())
}

fn number(value: Value) -> Result<i64, String> {
    match value {
        Value::Number(number) => Ok(number),
        Value::Closure(..) => Err("a closure is not a number".into()),
    }
}

cps::cps! {
    #[cps(machine = evaluating, yields = String, resumes = i64)]
    fn eval(functions: &[Function], expr: &Expr, env: Env) -> Result<Value, String> {
        match expr {
            Expr::Number(number) => Ok(Value::Number(*number)),
            Expr::Variable(name) => lookup(&env, name),
            Expr::Ask(question) => Ok(Value::Number(suspend!(question.to_string()))),
            Expr::Add(left, right) => {
                let left = number(eval(functions, left, env.clone())?)?;
                Ok(Value::Number(left + number(eval(functions, right, env)?)?))
            }
            Expr::IfZero(test, then, otherwise) => {
                let test = number(eval(functions, test, env.clone())?)?;
                eval(functions, if test == 0 { then } else { otherwise }, env)
            }
            Expr::Let(name, value, body) => {
                // The name is bound first so that a closure can call itself, which makes the scopes cyclic.
                let scope = bind(name, Value::Number(0), env);
                let value = eval(functions, value, Some(scope.clone()))?;
                scope.value.replace(value);
                eval(functions, body, Some(scope))
            }
            Expr::Lambda(index) => Ok(Value::Closure(*index, env)),
            Expr::Call(callee, argument) => {
                let Value::Closure(index, captured) = eval(functions, callee, env.clone())? else {
                    return Err("a number cannot be called".into());
                };
                let argument = eval(functions, argument, env)?;
                let scope = bind(functions[index].parameter, argument, captured);
                let result = eval(functions, &functions[index].body, Some(scope));
                result.map_err(|error| format!("{error}, in {}", functions[index].name))
            }
        }
    }
}

/// Builds `let bonus = 100; let play = |n| if n == 0 { bonus } else { ask("roll") + play(n - 1) }; play(4)`.
fn game() -> (Vec<Function>, Expr) {
    use Expr::{Add, Ask, Call, IfZero, Lambda, Let, Number, Variable};
    let b = Box::new;
    let again = Call(b(Variable("play")), b(Add(b(Variable("n")), b(Number(-1)))));
    let body = IfZero(b(Variable("n")), b(Variable("bonus")), b(Add(b(Ask("roll")), b(again))));
    let start = Let("play", b(Lambda(0)), b(Call(b(Variable("play")), b(Number(4)))));
    (vec![Function { name: "play", parameter: "n", body }], Let("bonus", b(Number(100)), b(start)))
}

fn player(question: &str) -> i64 {
    println!("{question}? 6");
    6
}

/// Describes the waiting calls of `eval` in the script's terms, innermost first.
fn backtrace(functions: &[Function], machine: &impl Inspect) -> Vec<String> {
    let mut lines = Vec::new();
    for frame in machine.frames() {
        // An operand that waits for the rest of its sum has no name, so it is found by its type.
        lines.extend(frame.values::<i64>().map(|left| format!("{left} + ...")));
        // A call that still holds `captured` is working out its argument, and has not entered its body.
        if let (Some(&index), None) = (frame.get::<usize>("index"), frame.get::<Env>("captured")) {
            lines.push(format!("in {}", functions[index].name));
        }
    }
    lines
}

fn main() -> Result<(), Box<dyn std::error::Error>> {
    let (functions, script) = game();
    let fresh = evaluating(&functions, &script, None);

    if let Some(saved) = std::env::args().nth(1) {
        let mut run = Recorded::replay(fresh, serde_json::from_str(&saved)?)?;
        let mut status =
            Status::Yielded(run.pending().ok_or("the game was not saved at a question")?.clone());
        while let Status::Yielded(question) = status {
            run.resume(player(&question));
            status = run.run_for(u64::MAX);
        }
        let Status::Done(score) = status else { return Err("the game did not end".into()) };
        let score = number(score?)?;
        println!("the new process ends the game with {score} points");
        assert_eq!(score, 100 + 1 + 2 + 6 + 6);
        return Ok(());
    }

    let mut run = Recorded::new(fresh);
    let mut rolls = [1, 2].into_iter();
    loop {
        // The fuel comes in small portions, so that a script that never ends cannot hang the host.
        assert!(run.steps() < 1000, "the script has run out of fuel");
        match run.run_for(5) {
            Status::Paused => {}
            Status::Yielded(question) => {
                let Some(roll) = rolls.next() else { break };
                println!("{question}? {roll}");
                run.resume(roll);
            }
            Status::Done(_) => return Err("the game ended early".into()),
        }
    }
    let lines = backtrace(&functions, &run);
    println!("stopped after {} steps:\n    {}", run.steps(), lines.join("\n    "));
    assert_eq!(lines, ["in play", "2 + ...", "in play", "1 + ...", "in play"]);
    let env = run
        .frames()
        .iter()
        .find_map(|frame| frame.get::<Env>("env").cloned())
        .ok_or("no frame has a scope")?;
    let n = number(lookup(&env, "n")?)?;
    println!("where n = {n}");
    assert_eq!(n, 2);

    let saved = serde_json::to_string(run.journal())?;
    println!("saved {saved}");
    assert!(Command::new(std::env::current_exe()?).arg(saved).status()?.success());
    Ok(())
}
