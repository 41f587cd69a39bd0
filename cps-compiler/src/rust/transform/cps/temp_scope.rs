//! The scope of the temporaries of an expression. Each translation is given one, and passes it on to
//! the parts that share it.

use std::cell::Cell;
use std::rc::Rc;

/// How the finished operands of an expression drop on an early exit.
#[derive(Clone, Copy, PartialEq, Default)]
pub enum DropOrder {
    /// Before all temporaries.
    #[default]
    OperandsFirst,
    /// Together with them, since the expression is itself their scope: a condition, an operand of
    /// `&&` or `||`, or the body of a closure.
    NewestFirst,
    /// The tail of a block is such a scope from edition 2024 on.
    ByEdition,
}

#[derive(Clone, Default)]
pub struct TempScope {
    /// Indexes `FlowGraph::early`, if the temporaries are declared ahead of the code that makes them.
    /// An operand may find that they must be, and its siblings then see that.
    pub early: Rc<Cell<Option<usize>>>,
    /// Whether a call follows before the scope ends, so that its temporaries need variables.
    pub spans_call: bool,
    pub order: DropOrder,
}

impl TempScope {
    /// The scope of a statement, or of anything else whose temporaries end with it.
    pub fn new() -> Self {
        TempScope::default()
    }

    pub fn of(order: DropOrder) -> Self {
        TempScope { order, ..TempScope::new() }
    }

    pub fn spanning(&self, spans_call: bool) -> Self {
        TempScope { spans_call, ..self.clone() }
    }

    /// The same scope, as an operand sees it.
    pub fn inner(&self) -> Self {
        TempScope { order: DropOrder::OperandsFirst, ..self.clone() }
    }

    pub fn declared_in(self, early: Option<usize>) -> Self {
        TempScope { early: Rc::new(Cell::new(early)), ..self }
    }
}
