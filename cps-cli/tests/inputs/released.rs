//! A library that its users take apart.
use std::io::{Result, Write};

pub enum Expr { One, Add(Box<Expr>, Box<Expr>) }

fn sum(text: &str) -> Option<Expr> {
    text.bytes().try_fold(Expr::One, |sum, byte| (byte == b'1').then(|| Expr::Add(Box::new(sum), Box::new(Expr::One))))
}

pub fn parse(text: &str) -> Option<Expr> { sum(text.trim()) }

pub struct Opaque(Option<Box<Opaque>>);

pub fn opaque(levels: u32) -> Opaque { (0..levels).fold(Opaque(None), |rest, _| Opaque(Some(Box::new(rest)))) }

pub struct Borrowing<'a>(&'a str, Vec<Borrowing<'a>>);

mod hidden {
    pub enum Peeled { Leaf, Wrap(Box<Peeled>) }
}

pub fn is_leaf(levels: u32) -> bool {
    matches!((0..levels).fold(hidden::Peeled::Leaf, |rest, _| hidden::Peeled::Wrap(Box::new(rest))), hidden::Peeled::Leaf)
}

#[cfg(feature = "extra")]
pub fn peel() { if let hidden::Peeled::Wrap(inner) = hidden::Peeled::Leaf { drop(inner) } }

trait Node {}
struct Not(Box<dyn Node>);
impl Node for () {}
impl Node for Not {}

pub fn negate(times: u32) { drop((0..times).fold(Box::new(()) as Box<dyn Node>, |node, _| Box::new(Not(node)))) }

pub fn compose(times: u32) {
    let first: Box<dyn Fn(u8) -> usize> = Box::new(usize::from);
    drop((0..times).fold(first, |inner, _| Box::new(move |byte| size_of_val(&inner) + usize::from(byte))))
}

pub struct Dir<'a> { pub entries: &'a [Dir<'a>] }

impl Dir<'_> {
    pub fn list<W: Write>(&self, out: &mut W) -> Result<()> {
        self.entries.iter().try_for_each(|entry| entry.list(out))?;
        out.write_all(b".")
    }

    pub fn sizes(&self) -> Box<dyn Iterator<Item = usize> + '_> {
        Box::new(self.entries.iter().flat_map(Dir::sizes).chain([self.entries.len()]))
    }
}

pub struct Text(Vec<String>);

impl Text {
    pub fn push<T: Into<String>>(&mut self, part: T) { self.0.push(part.into()) }
}

pub fn count(n: u32) -> std::pin::Pin<Box<dyn std::future::Future<Output = u32>>> {
    Box::pin(async move { if n == 0 { 0 } else { count(n - 1).await + 1 } })
}

macro_rules! grammar {
    () => { fn nested(text: &[u8]) -> usize { if let [b'(', rest @ ..] = text { nested(rest) + 1 } else { 0 } } };
}
grammar!();

pub fn depth(text: &str) -> usize { nested(text.as_bytes()) }

pub fn each(text: &str) -> impl Iterator<Item = bool> + '_ { text.lines().map(|line| matches!(sum(line), Some(Expr::One))) }
