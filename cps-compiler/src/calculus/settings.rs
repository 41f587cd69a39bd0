//! The choices that change how a program is read and transformed.

#[derive(Clone, Copy, PartialEq, Debug)]
pub enum Syntax {
    Scheme,
    Eopl,
    Appel,
}

#[derive(Clone, Copy, PartialEq, Debug)]
pub enum Order {
    LeftToRight,
    RightToLeft,
    OperatorLast,
}

#[derive(Clone)]
pub struct Settings {
    pub order: Order,
    pub accumulate: bool,
    pub reduce: bool,
    pub registers: usize,
    pub width: usize,
    /// Whether the definitions that a program takes from the prelude are linked in.
    pub has_prelude: bool,
}

impl Default for Settings {
    fn default() -> Self {
        Settings {
            order: Order::LeftToRight,
            accumulate: false,
            reduce: false,
            registers: 8,
            width: 80,
            has_prelude: true,
        }
    }
}
