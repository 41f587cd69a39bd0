//! Each module but the last has one cycle that can overflow.
macro_rules! unmarkable {
    () => { fn deep(n: usize) -> usize { if n == 0 { 0 } else { deep(n - 1) + 1 } } };
}

pub mod once {
    pub fn value(cells: &[std::sync::OnceLock<usize>]) -> usize { *cells[0].get_or_init(|| value(&cells[1..])) }
}

pub mod unwinding {
    pub fn depth(n: usize) -> usize { std::panic::catch_unwind(|| depth(n - 1)).unwrap() }
}

pub mod hidden_type {
    unmarkable!();
    struct Steps(usize);
    impl Iterator for Steps {
        type Item = usize;
        fn next(&mut self) -> Option<usize> { Some(deep(self.0)) }
    }
    pub fn each(n: usize) -> impl Iterator<Item = usize> { Steps(n) }
    #[cps_guard::stack_safe(stack)]
    pub fn first(n: usize) -> Option<usize> { each(n).next() }
}

pub mod pointer {
    unmarkable!();
    #[cps_guard::stack_safe(stack)]
    pub fn go(n: usize) -> usize { deep(n) }
    pub const DEEP: fn(usize) -> usize = deep;
}

pub mod thread {
    unmarkable!();
    #[cps_guard::stack_safe(stack)]
    pub fn go<T>(n: usize) -> usize { std::thread::spawn(move || deep(n)).join().unwrap() }
}

pub mod cramped {
    unmarkable!();
    #[cps_guard::stack_safe(stack = 4096)]
    pub fn go(n: usize) -> usize { deep(n) }
}

pub mod debug {
    #[derive(Debug)]
    pub struct Scope<'a, T>(pub T, pub Option<&'a Scope<'a, T>>);
}

pub mod conversion {
    pub struct Source<I>(pub I);
    pub struct Depth(pub usize);
    impl<I: Iterator> From<Source<I>> for Depth {
        fn from(mut source: Source<I>) -> Depth { source.0.next().map_or(Depth(0), |_| source.into()) }
    }
}

pub mod no_cycles {
    use std::ops::{Add, Index};
    pub struct Grid<T>(Vec<T>);
    impl<T> Index<usize> for Grid<T> { type Output = T; fn index(&self, at: usize) -> &T { &self.0[at] } }
    impl<T> Index<(usize, usize)> for Grid<T> { type Output = T; fn index(&self, at: (usize, usize)) -> &T { &self[at.0 + at.1] } }
    pub struct Point<T>(T);
    impl<T: Add<Output = T>> Add for Point<T> { type Output = Self; fn add(self, other: Self) -> Self { Point(self.0 + other.0) } }
    impl<T: Add<Output = T>> Add<T> for Point<T> { type Output = Self; fn add(self, other: T) -> Self { self + Point(other) } }
    pub trait Size { fn size(&self) -> usize; }
    impl<T: Size + ?Sized> Size for &T { fn size(&self) -> usize { (**self).size() } }
    pub struct Id<T>(std::marker::PhantomData<T>, u32);
    pub struct Entry<T>(T, Vec<Id<Entry<T>>>);
}
