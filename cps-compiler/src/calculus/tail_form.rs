//! The calls that keep a program from being in tail form, for `cps check --tail-form`.

use super::diagnostic::Diagnostic;
use super::origin::is_within;
use super::read::{Notes, standard};
use super::term::*;

struct Checker<'a> {
    notes: &'a Notes,
    has_library: bool,
    faults: Vec<Diagnostic>,
}

#[derive(Clone, Copy, PartialEq)]
enum Position {
    /// Outside every procedure, where a program may start as many computations as it likes.
    Top,
    Tail,
    Operand,
}

/// In the order of the source. Only Scheme and EOPL have a library.
pub fn faults(program: &Term, notes: &Notes, has_library: bool) -> Vec<Diagnostic> {
    let mut checker = Checker { notes, has_library, faults: Vec::new() };
    checker.walk(program, Position::Top);
    checker.faults.sort_by_key(|fault| fault.at);
    checker.faults.dedup_by_key(|fault| fault.at);
    checker.faults
}

impl Checker<'_> {
    fn is_in_a_type(&self, at: Span) -> bool {
        at != NOWHERE && self.notes.types.iter().any(|&definition| is_within(at, definition))
    }

    /// Whether a call of `callee` runs none of the program's own procedures, or only a type's checks.
    fn is_simple(&self, callee: &Term, arguments: usize) -> bool {
        match &**callee {
            Node::Free(name, _) => self.has_library && standard::is_first_order(name, arguments),
            Node::Var(var) => self.is_in_a_type(var.at.get()),
            _ => false,
        }
    }

    fn walk(&mut self, term: &Term, position: Position) {
        let fault = match &**term {
            Node::Call(callee, arguments, _) if !self.is_simple(callee, arguments.len()) => {
                Some("call")
            }
            Node::Letcc(..) => Some("capture of the continuation"),
            Node::Raise(_, _, true, _) => Some("`interrupt`"),
            _ => None,
        };
        let at = term.origin();
        if let (Some(kind), Position::Operand, false) = (fault, position, self.is_in_a_type(at)) {
            let message = format!("not in tail form: this {kind} is not in tail position");
            self.faults.push(Diagnostic { at, message });
        }
        for (index, child) in term.children().into_iter().enumerate() {
            let inner = match **term {
                // `let-values` puts each value in a procedure that the program did not write.
                Node::Lambda(..)
                    if self.notes.awaited.contains(&at) && position == Position::Top =>
                {
                    position
                }
                Node::Lambda(..) if self.notes.awaited.contains(&at) => Position::Operand,
                Node::Lambda(..) => Position::Tail,
                _ if position == Position::Top => position,
                Node::If(..) | Node::Let(..) | Node::Case(..) | Node::Try(..) if index > 0 => {
                    position
                }
                Node::Letrec(..) => position,
                Node::Letcc(..) => Position::Tail,
                _ => Position::Operand,
            };
            self.walk(child, inner);
        }
    }
}
