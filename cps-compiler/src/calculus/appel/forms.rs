//! Which terms are values and access paths in Appel's language.

use crate::calculus::term::*;
use cps_runtime::rt::scheme::{Object, Repr};

pub fn is_value(term: &Term) -> bool {
    match &**term {
        Node::Const(value) => {
            matches!(value.0, Repr::Int(_) | Repr::Real(_))
                || matches!(value.object(), Some(Object::Text(_)))
        }
        other => matches!(other, Node::Var(_) | Node::Free(..)),
    }
}

pub fn is_path(term: &Term) -> bool {
    is_value(term)
        || matches!(
            &**term,
            Node::Prim(step, operands, _)
                if matches!(step.name, "SELECT" | "OFFSET") && is_path(&operands[1])
        )
}
