//! Recursion of every kind, and some that only looks like it.
use std::fmt;

pub fn even(n: u32) -> bool { n == 0 || other::odd(n - 1) }

pub mod other {
    /// A comment stays above the mark.
    pub fn odd(n: u32) -> bool { n != 0 && (0..1).any(|_| super::even(n - 1)) }
}

#[derive(Clone, Debug)]
pub enum Expr { Number(u8), Negation(Box<Expr>) }

impl fmt::Display for Expr {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Expr::Number(number) => write!(f, "{number}"),
            Expr::Negation(inner) => write!(f, "-{inner}"),
        }
    }
}

pub struct List { pub rest: Option<Box<List>> }

pub fn rest_of(list: List) -> Option<Box<List>> { list.rest }

pub trait Shape { fn area(&self) -> u64; fn sides(&self) -> u64; }

pub struct Framed<'a>(pub &'a dyn Shape);

impl Shape for Framed<'_> {
    fn area(&self) -> u64 { self.0.area() + 1 }
    fn sides(&self) -> u64 { 4 }
}

pub fn framed_area(shape: &dyn Shape) -> u64 { (&Framed(shape) as &dyn Shape).area() }

pub fn last<T>(items: &[T]) -> Option<&T> { if items.len() > 1 { last(&items[1..]) } else { items.first() } }

pub struct Wrapper { inner: Vec<u8> }

impl Wrapper {
    pub fn len(&self) -> usize { self.inner.len() }
    pub fn sort(&mut self) { self.inner.sort() }
}

#[cps::stack_safe]
pub fn marked(n: u32) -> u32 { if n == 0 { 0 } else { marked(n - 1) + 1 } }

pub struct Handle(pub u8);

impl Drop for Handle {
    fn drop(&mut self) {
        let null = Handle(0);
        std::hint::black_box(null.0 == self.0);
        std::mem::forget(null);
    }
}
