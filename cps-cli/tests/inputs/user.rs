//! A user of `released.rs`, who has not seen its marks.
use app::*;
use std::task::{Context, Poll, Waker};

const LEVELS: u32 = 300_000;

fn main() {
    let Some(Expr::Add(left, _)) = parse("1") else { panic!() };
    assert!(matches!(*left, Expr::One));
    assert!(parse(&("1".repeat(LEVELS as usize) + "?")).is_none());
    assert_eq!(each(&"1".repeat(LEVELS as usize)).count(), 1);
    drop(opaque(LEVELS));
    assert!(!is_leaf(LEVELS));
    negate(LEVELS);
    compose(LEVELS);
    let dir = (0..LEVELS).fold(Dir { entries: &[] }, |inner, _| Dir { entries: vec![inner].leak() });
    dir.list(&mut std::io::sink()).unwrap();
    assert_eq!(dir.sizes().next(), Some(0));
    assert_eq!(count(LEVELS).as_mut().poll(&mut Context::from_waker(Waker::noop())), Poll::Ready(LEVELS));
    assert_eq!(depth(&"(".repeat(LEVELS as usize)), LEVELS as usize);
}
