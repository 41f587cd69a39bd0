//! Where the value of an expression goes: into the result, or into a box.
//!
//! ```text
//! let f = move || x; Box::new(f)    =>    the closure is in a pointer, and is returned
//! ```

use crate::syntax::outline::{Kind, Node};
use crate::syntax::tokens::{self, has_word, is_capitalised, is_listed};
use crate::syntax::types;
use proc_macro2::Ident;

#[derive(Clone, Copy, PartialEq)]
pub enum Position {
    Result,
    /// `Some(..)`, `Parser::new(..)` and the like.
    Constructor,
    /// `Box::new(..)`, or the same for `Rc` or `Arc`.
    Pointer,
    /// `Box::pin(..)` or `.boxed()`.
    Pin,
}

/// What a call of `function` puts around its only argument.
pub fn around_argument(function: &Node) -> Option<Position> {
    let mut segments = Some(function.segments()).filter(|_| function.peel().kind == Kind::Path)?;
    let written = tokens::list(function.peel());
    if tokens::is(&written, 0, "<") {
        segments.splice(..0, types::head(&written[1..tokens::find(&written, 1, &[">"])]));
    }
    match &segments[..] {
        [.., ty, method] if ty == "Box" && method == "pin" => Some(Position::Pin),
        [.., ty, method]
            if is_listed(&ty.to_string(), &["Box", "Rc", "Arc"]) && method == "new" =>
        {
            Some(Position::Pointer)
        }
        _ => segments.iter().any(is_capitalised).then_some(Position::Constructor),
    }
}

/// The argument of a call that has one, and what the call puts around it.
pub fn wrapped(expr: &Node) -> Option<(&Node, Position)> {
    match (expr.kind, &expr.arguments()[..]) {
        (Kind::Call, [only]) => Some((only, around_argument(expr.first())?)),
        (Kind::MethodCall, _) if expr.is_named(&["boxed", "boxed_local"]) => {
            Some((expr.first(), Position::Pin))
        }
        _ => None,
    }
}

/// The statements of a block that may give its value. With `#[cfg]` there can be several.
fn tails(statements: &Node) -> Vec<&Node> {
    let parts = &statements.parts;
    let is_tail = |&(at, part): &(usize, &Node)| {
        let is_conditional =
            at > 0 && parts[at - 1].kind == Kind::Token && has_word(&parts[at - 1], &["cfg"]);
        !matches!(part.kind, Kind::Token | Kind::Item | Kind::Let)
            && parts.get(at + 1).is_none_or(|next| is_conditional && tokens::text(next) == "#")
    };
    parts.iter().enumerate().filter(is_tail).map(|(_, part)| part).collect()
}

/// The expressions that make up the value of `expr`, as they are or inside constructors such as
/// `Some(..)` and `Box::pin(..)`.
fn values(expr: &Node) -> Vec<&Node> {
    let expr = expr.peel();
    let parts = match (expr.kind, wrapped(expr)) {
        (Kind::Block, _) if !expr.has("'") => vec![expr.last()],
        (Kind::List, _) => tails(expr),
        (Kind::If, _) => expr.operands().split_off(1),
        (Kind::Match, _) => expr.last().operands(),
        (Kind::Arm, _) => expr.operands().split_off(1).pop().into_iter().collect(),
        (Kind::Cast, _) => vec![expr.first()],
        (Kind::Tuple, _) => expr.operands(),
        (Kind::Struct, _) => expr.arguments(),
        (Kind::Return, _) => Vec::new(),
        (_, Some((inner, at))) if at != Position::Constructor || expr.first().is_constructor() => {
            vec![inner]
        }
        _ => return vec![expr],
    };
    parts.into_iter().flat_map(values).collect()
}

/// The values that `body` returns. A `return` that a macro hides is not found.
///
/// ```text
/// { if a { return x } Some(if b { y } else { z }) }    =>    x, y, z
/// ```
pub fn results(body: &Node) -> Vec<&Node> {
    let mut found = Vec::new();
    for node in body.all_outside(&[Kind::Macro, Kind::Closure, Kind::Async]) {
        if node.kind == Kind::Return {
            node.operands().into_iter().for_each(|value| found.append(&mut values(value)));
        }
    }
    found.append(&mut values(body));
    found
}

/// The variable that a `let` declares, if it is one name, and the value that it gets.
pub fn stored(statement: &Node) -> Option<(Ident, &Node)> {
    let (Kind::Let, [pattern, value, ..]) = (statement.kind, &statement.operands()[..]) else {
        return None;
    };
    let pattern = tokens::without_fragments(&tokens::list(pattern));
    let start = usize::from(tokens::is(&pattern, 0, "mut"));
    Some((tokens::ident(pattern.get(start)).filter(|_| pattern.len() == start + 1)?.clone(), value))
}

pub struct Positions<'a>(Vec<(&'a Node, Position)>);

impl<'a> Positions<'a> {
    pub fn of(body: &'a Node) -> Positions<'a> {
        let mut all =
            Positions(results(body).into_iter().map(|result| (result, Position::Result)).collect());
        let mut bound = Vec::new();
        for node in body.all_outside(&[Kind::Macro]) {
            wrapped(node).into_iter().for_each(|(inner, position)| all.note(inner, position));
            bound.extend(stored(node));
        }
        let mut next = 0;
        while let Some(&(value, position)) = all.0.get(next) {
            let variable = value.variable();
            for (_, value) in bound.iter().filter(|(name, _)| variable.as_ref() == Some(name)) {
                all.note(value, position);
            }
            next += 1;
        }
        all
    }

    pub fn has(&self, expr: &Node, position: Position) -> bool {
        self.0.iter().any(|&(found, at)| std::ptr::eq(found, expr) && at == position)
    }

    fn note(&mut self, expr: &'a Node, position: Position) {
        for value in values(expr) {
            if !self.has(value, position) {
                self.0.push((value, position));
            }
        }
    }
}
