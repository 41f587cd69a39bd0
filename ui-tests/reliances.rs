#![deny(deprecated)]

struct Loud(usize);
impl std::ops::Deref for Loud {
    type Target = usize;
    fn deref(&self) -> &usize { println!("deref"); &self.0 }
}

struct Noisy;
impl Noisy { fn plus(&self, other: usize) -> usize { other } }
impl Drop for Noisy { fn drop(&mut self) { println!("drop") } }
const NOISY: Noisy = Noisy;

macro_rules! vec { ($first:expr, $last:expr) => {{ let last = $last; [$first, last] }}; }
macro_rules! less { ($n:expr) => { Noisy.plus($n - 1) }; }

cps::cps! {
    fn deref(n: usize) -> usize { let loud = Loud(1); if n == 0 { 0 } else { loud.wrapping_add(deref(n - 1)) } }
    fn constant(n: usize) -> usize { if n == 0 { 0 } else { NOISY.plus(constant(n - 1)) } }
    fn own_macro(n: usize) -> usize { if n == 0 { 0 } else { vec![own_macro(n - 1), own_macro(0)][0] } }
    fn own_macro_first(n: usize) -> usize { if n == 0 { 0 } else { vec![0, Noisy.plus(1)][0] + own_macro_first(n - 1) } }
    fn temporary(n: usize) -> usize { if n == 0 { 0 } else { temporary(less!(n)) + 1 } }
    fn outer(n: usize) -> usize { fn inner(n: usize) -> usize { outer(n - 1) } if n == 0 { 0 } else { inner(n) } }
    #[allow(non_snake_case)]
    fn capital(n: usize) -> usize { match n { 0 => 0, Other => capital(Other - 1) + 1 } }
}

#[cps::stack_safe]
const fn constant_function(n: usize) -> usize { if n == 0 { 0 } else { constant_function(n - 1) } }

fn main() {}
