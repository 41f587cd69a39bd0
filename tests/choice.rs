//! Which code the attribute puts on the machine, where every call starts at one place on the stack.
//! `max_bytes` makes the machine take over at once, and not only when the recursion is deep.

use cps::stack_safe;
use std::cell::RefCell;
use std::collections::{BTreeSet, HashMap, HashSet};

thread_local!(static PLACES: RefCell<Vec<usize>> = const { RefCell::new(Vec::new()) });

#[inline(never)]
fn note() {
    let local = 0_u8;
    PLACES.with_borrow_mut(|places| places.push(std::hint::black_box(&raw const local).addr()));
}

fn is_flat<T>(run: impl FnOnce() -> T) -> bool {
    run();
    let places = PLACES.take();
    assert!(places.len() > 3, "the input must make the function recurse");
    BTreeSet::from_iter(places).len() == 1
}

macro_rules! cases {
    ($is_flat:literal: $($name:ident { $($item:item)* } $run:expr;)*) => {$(
        mod $name {
            use super::*;
            $($item)*
            #[test]
            fn is_on_its_engine() {
                assert_eq!(is_flat(|| $run), $is_flat);
            }
        }
    )*};
}

struct Tree {
    value: u64,
    kids: Vec<Tree>,
}

fn tree() -> Tree {
    (0..5).fold(Tree { value: 0, kids: Vec::new() }, |kid, value| Tree { value, kids: vec![kid] })
}

struct Binary {
    value: u64,
    left: Option<Box<Binary>>,
    right: Option<Box<Binary>>,
}

fn binary() -> Option<Box<Binary>> {
    (0..5).fold(None, |left, value| Some(Box::new(Binary { value, left, right: None })))
}

enum Expr {
    Number(i64),
    Name(String),
    Sum(Box<Expr>, Box<Expr>),
    List(Vec<Expr>),
}

fn expr() -> Expr {
    let sum = |left, right| Expr::Sum(Box::new(left), Box::new(right));
    Expr::List(vec![sum(Expr::Number(1), sum(Expr::Name("x".into()), Expr::Number(2)))])
}

fn graph() -> Vec<Vec<usize>> {
    (0..5).map(|v| vec![(v + 1) % 5]).collect()
}

#[derive(Clone, Debug, PartialEq)]
enum Token {
    Number(i64),
    Name(String),
    Symbol(char),
}

fn tokens() -> Vec<Token> {
    let token = |c| match c {
        '1' => Token::Number(1),
        'x' => Token::Name("x".into()),
        c => Token::Symbol(c),
    };
    "(((1+[x,1])))".chars().map(token).collect()
}

cases! { true:
    a_loop_over_children {
        #[stack_safe(max_bytes = 1 << 20)]
        fn sum(tree: &Tree) -> u64 { note(); let mut total = tree.value; for kid in &tree.kids { total += sum(kid); } total }
    } sum(&tree());

    a_change_in_place {
        #[stack_safe(max_bytes = 1 << 20)]
        fn bump(tree: &mut Tree) { note(); tree.value += 1; for kid in &mut tree.kids { bump(kid); } }
    } bump(&mut tree());

    a_binary_fold {
        #[stack_safe(max_bytes = 1 << 20)]
        fn sum(tree: &Option<Box<Binary>>) -> u64 { note(); match tree { None => 0, Some(node) => sum(&node.left) + node.value + sum(&node.right) } }
    } sum(&binary());

    an_in_order_walk {
        #[stack_safe(max_bytes = 1 << 20)]
        fn walk(tree: Option<&Binary>, out: &mut Vec<u64>) {
            note();
            if let Some(node) = tree { walk(node.left.as_deref(), out); out.push(node.value); walk(node.right.as_deref(), out); }
        }
    } walk(binary().as_deref(), &mut Vec::new());

    a_search_with_a_set {
        #[stack_safe(max_bytes = 1 << 20)]
        fn visit(graph: &HashMap<usize, Vec<usize>>, v: usize, seen: &mut HashSet<usize>) {
            note();
            if !seen.insert(v) { return; }
            if let Some(next) = graph.get(&v) { for w in next { visit(graph, *w, seen); } }
        }
    } visit(&graph().into_iter().enumerate().collect(), 0, &mut HashSet::new());

    a_search_in_a_struct {
        struct Search<'a> { graph: &'a [Vec<usize>], low: Vec<usize>, order: Vec<usize> }
        #[stack_safe(max_bytes = 1 << 20)]
        impl Search<'_> {
            fn visit(&mut self, v: usize) {
                note();
                self.low[v] = v + 1;
                for &w in &self.graph[v] {
                    if self.low[w] == 0 { self.visit(w); }
                    self.low[v] = self.low[v].min(self.low[w]);
                }
                self.order.push(v);
            }
        }
    } Search { graph: &graph(), low: vec![0; 5], order: Vec::new() }.visit(0);
}

// Closures, bare macros and lent locals keep the frames that rustc lays out.
#[cfg(feature = "segments")]
cases! { false:
    a_method_on_children {
        impl Tree {
            #[stack_safe(max_bytes = 1 << 20)]
            fn height(&self) -> usize { note(); 1 + self.kids.iter().map(|kid| kid.height()).max().unwrap_or(0) }
        }
    } tree().height();

    a_sum_by_name {
        #[stack_safe(max_bytes = 1 << 20)]
        fn size(tree: &Tree) -> usize { note(); 1 + tree.kids.iter().map(size).sum::<usize>() }
    } size(&tree());

    a_search_with_any {
        #[stack_safe(max_bytes = 1 << 20)]
        fn has(tree: &Tree, value: u64) -> bool { note(); tree.value == value || tree.kids.iter().any(|kid| has(kid, value)) }
    } has(&tree(), 9);

    a_copy_by_collect {
        #[stack_safe(max_bytes = 1 << 20)]
        fn doubled(tree: &Tree) -> Tree { note(); Tree { value: 2 * tree.value, kids: tree.kids.iter().map(doubled).collect() } }
    } doubled(&tree());

    a_flattening {
        #[stack_safe(max_bytes = 1 << 20)]
        fn leaves(tree: &Tree) -> Vec<u64> { note(); if tree.kids.is_empty() { vec![tree.value] } else { tree.kids.iter().flat_map(leaves).collect() } }
    } leaves(&tree());

    a_string_by_collect {
        #[stack_safe(max_bytes = 1 << 20)]
        fn show(tree: &Tree) -> String { note(); let kids: String = tree.kids.iter().map(show).collect(); format!("({kids})") }
    } show(&tree());

    a_fallible_copy {
        #[stack_safe(max_bytes = 1 << 20)]
        fn copy(tree: &Tree) -> Option<Tree> { note(); Some(Tree { value: tree.value, kids: tree.kids.iter().map(copy).collect::<Option<_>>()? }) }
    } copy(&tree());

    a_rewrite_by_value {
        #[stack_safe(max_bytes = 1 << 20)]
        fn flip(expr: Expr) -> Expr {
            note();
            match expr {
                Expr::Sum(left, right) => Expr::Sum(Box::new(flip(*right)), Box::new(flip(*left))),
                Expr::List(items) => Expr::List(items.into_iter().map(flip).collect()),
                other => other,
            }
        }
    } flip(expr());

    a_binary_method {
        #[stack_safe(max_bytes = 1 << 20)]
        impl Binary {
            fn depth(&self) -> usize {
                note();
                let left = self.left.as_ref().map_or(0, |left| left.depth());
                let right = self.right.as_deref().map(Binary::depth).unwrap_or(0);
                1 + left.max(right)
            }
        }
    } binary().unwrap().depth();

    an_evaluator {
        #[stack_safe(max_bytes = 1 << 20)]
        fn eval(expr: &Expr, names: &HashMap<String, i64>) -> Result<i64, String> {
            note();
            match expr {
                Expr::Number(number) => Ok(*number),
                Expr::Name(name) => names.get(name).copied().ok_or_else(|| format!("unbound {name}")),
                Expr::Sum(left, right) => Ok(eval(left, names)? + eval(right, names)?),
                Expr::List(items) => {
                    let values = items.iter().map(|item| eval(item, names)).collect::<Result<Vec<_>, _>>()?;
                    Ok(values.into_iter().sum())
                }
            }
        }
    } eval(&expr(), &HashMap::from([("x".into(), 1)]));

    a_parser_of_tokens {
        struct Parser { tokens: Vec<Token>, at: usize }
        #[stack_safe(max_bytes = 1 << 20)]
        impl Parser {
            fn peek(&self) -> Option<&Token> { self.tokens.get(self.at) }
            fn advance(&mut self) -> Option<Token> { self.at += 1; self.tokens.get(self.at - 1).cloned() }
            fn expect(&mut self, c: char) -> Result<(), String> {
                if self.advance() == Some(Token::Symbol(c)) { Ok(()) } else { Err(format!("expected {c}")) }
            }
            fn sum(&mut self) -> Result<Expr, String> {
                note();
                let mut left = self.atom()?;
                while let Some(Token::Symbol('+')) = self.peek() {
                    self.advance();
                    let right = self.atom()?;
                    left = Expr::Sum(Box::new(left), Box::new(right));
                }
                Ok(left)
            }
            fn atom(&mut self) -> Result<Expr, String> {
                match self.advance() {
                    Some(Token::Number(number)) => Ok(Expr::Number(number)),
                    Some(Token::Name(name)) => Ok(Expr::Name(name)),
                    Some(Token::Symbol('(')) => { let inner = self.sum()?; self.expect(')')?; Ok(inner) }
                    Some(Token::Symbol('[')) => {
                        let mut items = Vec::new();
                        loop {
                            items.push(self.sum()?);
                            if self.peek() != Some(&Token::Symbol(',')) { break; }
                            self.advance();
                        }
                        self.expect(']')?;
                        Ok(Expr::List(items))
                    }
                    other => Err(format!("unexpected {other:?}")),
                }
            }
        }
    } Parser { tokens: tokens(), at: 0 }.sum();

    a_parser_of_characters {
        struct Parser<'a> { rest: std::iter::Peekable<std::str::Chars<'a>> }
        impl Parser<'_> {
            #[stack_safe(max_bytes = 1 << 20)]
            fn item(&mut self) -> Option<Expr> {
                note();
                let first = self.rest.next()?;
                if first != '[' { return Some(Expr::Name(first.to_string())); }
                let mut items = vec![];
                while self.rest.next_if_eq(&']').is_none() { let item = self.item()?; items.push(item); }
                Some(Expr::List(items))
            }
        }
    } Parser { rest: "[[[a]b]]".chars().peekable() }.item();
}

#[test]
#[cfg(feature = "segments")]
fn a_lent_local_is_not_cases() {
    #[stack_safe(max_bytes = 1 << 20)]
    fn longest(n: usize, path: &str) -> usize {
        note();
        if n == 0 { path.len() } else { longest(n - 1, &format!("{path}/{n}")) + 1 }
    }
    assert!(!is_flat(|| longest(5, "")));
}

#[test]
#[cfg(feature = "segments")]
fn the_machine_takes_over_only_when_the_recursion_is_deep() {
    #[stack_safe]
    fn sum(n: u64) -> u64 {
        note();
        if n == 0 { 0 } else { n + sum(n - 1) }
    }
    assert!(!is_flat(|| sum(10)));
    sum(100_000);
    assert_eq!(BTreeSet::from_iter(&PLACES.take()[50_000..]).len(), 1);
}

/// The attribute returns a base case before it checks the stack, so that must run none of this.
mod base_cases_that_run_code {
    use super::*;

    #[derive(Clone, Copy)]
    struct Lazy(u32);

    enum Cell {
        Later(Lazy),
        Next(Box<Cell>),
    }

    impl std::ops::Deref for Lazy {
        type Target = u64;
        fn deref(&self) -> &u64 {
            if self.0 == 0 || value(&Cell::Later(Lazy(self.0 - 1))) == 7 { &7 } else { &0 }
        }
    }

    #[stack_safe]
    #[allow(clippy::match_ref_pats, clippy::needless_borrowed_reference)]
    fn value(cell: &Cell) -> u64 {
        match cell {
            &Cell::Later(lazy) => *lazy,
            Cell::Next(next) => value(next),
        }
    }

    #[test]
    #[cfg(feature = "segments")]
    fn recursion_through_a_deref_is_protected() {
        assert_eq!(value(&Cell::Next(Box::new(Cell::Later(Lazy(300_000))))), 7);
    }

    #[derive(Clone, Copy)]
    #[allow(non_camel_case_types)]
    struct u16(u8);

    impl PartialEq<u8> for u16 {
        fn eq(&self, other: &u8) -> bool {
            note();
            self.0 == *other
        }
    }

    #[stack_safe]
    fn count(n: u16) -> u8 {
        if n == 0 { 0 } else { 1 + count(u16(n.0 - 1)) }
    }

    #[test]
    fn a_comparison_of_the_users_runs_once() {
        assert_eq!((count(u16(5)), PLACES.take().len()), (5, 6));
    }
}
