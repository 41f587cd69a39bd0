// An interpreter whose build is timed. The benchmark defines `recursive!` and `run`.

use serde::{Deserialize, Serialize};

type Id = usize;

pub enum Expr {
    Number(i64),
    Text(String),
    Variable(usize),
    Negate(Id),
    Binary(char, Id, Id),
    And(Id, Id),
    Or(Id, Id),
    List(Vec<Id>),
    Index(Id, Id),
    Choice(Id, Id, Id),
    Call(usize, Vec<Id>),
}

pub enum Statement {
    Evaluate(Id),
    Assign(usize, Id),
    Store(usize, Id, Id),
    Print(Id),
    If(Id, Id, Id),
    While(Id, Id),
    For(usize, Id, Id),
    Try(Id, usize, Id),
    Throw(Id),
    Return(Id),
    Break,
}

pub struct Program {
    expressions: Vec<Expr>,
    blocks: Vec<Vec<Statement>>,
    /// The number of variables, and the body.
    functions: Vec<(usize, Id)>,
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub enum Value {
    Nothing,
    Number(i64),
    Text(String),
    List(Vec<Value>),
}

pub enum Flow {
    Next,
    Break,
    Return(Value),
}

#[derive(Default)]
pub struct World {
    variables: Vec<Value>,
    output: Vec<String>,
}

fn is_true(value: &Value) -> bool {
    !matches!(value, Value::Nothing | Value::Number(0))
}

fn combine(operator: char, left: Value, right: Value) -> Result<Value, String> {
    match (operator, left, right) {
        ('=', left, right) => Ok(Value::Number((left == right).into())),
        ('+', Value::Number(left), Value::Number(right)) => Ok(Value::Number(left + right)),
        ('*', Value::Number(left), Value::Number(right)) => Ok(Value::Number(left * right)),
        ('<', Value::Number(left), Value::Number(right)) => Ok(Value::Number((left < right).into())),
        ('+', Value::Text(left), Value::Text(right)) => Ok(Value::Text(left + &right)),
        (_, left, right) => Err(format!("{left:?} {operator} {right:?} has no value")),
    }
}

fn item<'a>(list: &'a mut Value, index: &Value) -> Result<&'a mut Value, String> {
    match (list, index) {
        (Value::List(items), Value::Number(at)) => items.get_mut(*at as usize),
        _ => None,
    }
    .ok_or_else(|| format!("there is no item {index:?}"))
}

recursive! {
    fn call(program: &Program, world: &mut World, function: usize, arguments: Vec<Value>) -> Result<Value, String> {
        let (size, body) = program.functions[function];
        let base = world.variables.len();
        world.variables.extend(arguments);
        world.variables.resize(base + size, Value::Nothing);
        let flow = block(program, world, body, base);
        world.variables.truncate(base);
        match flow? {
            Flow::Return(value) => Ok(value),
            _ => Ok(Value::Nothing),
        }
    }

    fn operands(program: &Program, id: Id) -> &[Id] {
        match &program.expressions[id] {
            Expr::List(all) | Expr::Call(_, all) => all,
            _ => &[],
        }
    }

    fn values(program: &Program, world: &mut World, id: Id, base: usize) -> Result<Vec<Value>, String> {
        let mut all = Vec::new();
        for at in 0..operands(program, id).len() {
            let value = evaluate(program, world, operands(program, id)[at], base)?;
            all.push(value);
        }
        Ok(all)
    }

    fn evaluate(program: &Program, world: &mut World, id: Id, base: usize) -> Result<Value, String> {
        match program.expressions[id] {
            Expr::Number(number) => Ok(Value::Number(number)),
            Expr::Text(ref text) => Ok(Value::Text(text.clone())),
            Expr::Variable(slot) => Ok(world.variables[base + slot].clone()),
            Expr::Negate(inner) => combine('*', evaluate(program, world, inner, base)?, Value::Number(-1)),
            Expr::Binary(operator, left, right) => {
                let left = evaluate(program, world, left, base)?;
                let right = evaluate(program, world, right, base)?;
                combine(operator, left, right)
            }
            Expr::And(left, right) => {
                let left = evaluate(program, world, left, base)?;
                if is_true(&left) { evaluate(program, world, right, base) } else { Ok(left) }
            }
            Expr::Or(left, right) => {
                let left = evaluate(program, world, left, base)?;
                if is_true(&left) { Ok(left) } else { evaluate(program, world, right, base) }
            }
            Expr::List(_) => Ok(Value::List(values(program, world, id, base)?)),
            Expr::Index(list, index) => {
                let mut list = evaluate(program, world, list, base)?;
                let index = evaluate(program, world, index, base)?;
                item(&mut list, &index).cloned()
            }
            Expr::Choice(test, yes, no) => {
                let test = evaluate(program, world, test, base)?;
                evaluate(program, world, if is_true(&test) { yes } else { no }, base)
            }
            Expr::Call(function, _) => {
                let arguments = values(program, world, id, base)?;
                call(program, world, function, arguments)
            }
        }
    }

    fn block(program: &Program, world: &mut World, id: Id, base: usize) -> Result<Flow, String> {
        for at in 0..program.blocks[id].len() {
            match execute(program, world, id, at, base)? {
                Flow::Next => {}
                other => return Ok(other),
            }
        }
        Ok(Flow::Next)
    }

    fn execute(program: &Program, world: &mut World, id: Id, at: usize, base: usize) -> Result<Flow, String> {
        match program.blocks[id][at] {
            Statement::Evaluate(value) => {
                evaluate(program, world, value, base)?;
            }
            Statement::Assign(slot, value) => {
                let value = evaluate(program, world, value, base)?;
                world.variables[base + slot] = value;
            }
            Statement::Store(slot, index, value) => {
                let index = evaluate(program, world, index, base)?;
                let value = evaluate(program, world, value, base)?;
                *item(&mut world.variables[base + slot], &index)? = value;
            }
            Statement::Print(value) => {
                let value = evaluate(program, world, value, base)?;
                world.output.push(format!("{value:?}"));
            }
            Statement::If(test, yes, no) => {
                let test = evaluate(program, world, test, base)?;
                return block(program, world, if is_true(&test) { yes } else { no }, base);
            }
            Statement::While(test, body) => loop {
                let holds = evaluate(program, world, test, base)?;
                if !is_true(&holds) {
                    break;
                }
                match block(program, world, body, base)? {
                    Flow::Next => {}
                    Flow::Break => break,
                    leaving => return Ok(leaving),
                }
            },
            Statement::For(slot, list, body) => {
                let Value::List(items) = evaluate(program, world, list, base)? else {
                    return Err("`for` needs a list".to_owned());
                };
                for next in items {
                    world.variables[base + slot] = next;
                    match block(program, world, body, base)? {
                        Flow::Next => {}
                        Flow::Break => break,
                        leaving => return Ok(leaving),
                    }
                }
            }
            Statement::Try(body, slot, handler) => {
                return match block(program, world, body, base) {
                    Err(message) => {
                        world.variables[base + slot] = Value::Text(message);
                        block(program, world, handler, base)
                    }
                    finished => finished,
                };
            }
            Statement::Throw(value) => return Err(format!("{:?}", evaluate(program, world, value, base)?)),
            Statement::Return(value) => return Ok(Flow::Return(evaluate(program, world, value, base)?)),
            Statement::Break => return Ok(Flow::Break),
        }
        Ok(Flow::Next)
    }
}

fn main() {
    let (expressions, blocks) = (vec![Expr::Number(1)], vec![vec![Statement::Return(0)]]);
    let program = Program { expressions, blocks, functions: vec![(0, 0)] };
    assert_eq!(run(&program, &mut World::default()), Ok(Value::Number(1)));
}
