//! The choices that change how a program is read and transformed.

#[derive(Clone, Copy, PartialEq, Debug)]
pub enum Syntax {
    Scheme,
    Eopl,
    Appel,
    Fun,
    Fl,
}

/// Each syntax with its name and the extension of its files.
pub const SYNTAXES: [(Syntax, &str, &str); 5] = [
    (Syntax::Scheme, "scheme", "scm"),
    (Syntax::Eopl, "eopl", "let"),
    (Syntax::Appel, "cps", "cps"),
    (Syntax::Fun, "fun", "fun"),
    (Syntax::Fl, "fl", "fl"),
];

impl Syntax {
    /// By its name or its extension.
    pub fn named(name: &str) -> Option<Syntax> {
        let is_it = |(_, own, extension): &(_, &str, &str)| {
            own.eq_ignore_ascii_case(name) || extension.eq_ignore_ascii_case(name)
        };
        SYNTAXES.into_iter().find(is_it).map(|(syntax, ..)| syntax)
    }

    pub fn name(self) -> &'static str {
        SYNTAXES[self as usize].1
    }

    pub fn is_infix(self) -> bool {
        matches!(self, Syntax::Fun | Syntax::Fl)
    }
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
    /// Whether a stage has the form and the notation of the book that it is from.
    pub follows_book: bool,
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
            follows_book: false,
        }
    }
}
