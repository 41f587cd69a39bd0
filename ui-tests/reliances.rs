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

macro_rules! borrowed { ($value:expr) => { &$value }; }

const WRAPPED: (Noisy, usize) = (Noisy, 1);
const N: Noisy = Noisy;
static LASTING: (Noisy, usize) = (Noisy, 1);

cps::cps! {
    fn wrapped(n: usize) -> usize { if n == 0 { 0 } else { WRAPPED.1 + wrapped(n - 1) } }
    fn letter(n: usize) -> usize { if n == 0 { 0 } else { N.plus(1) + letter(n - 1) } }
    fn scrutinee(n: usize) -> usize { match NOISY { _ if n == 0 => 0, _ => scrutinee(n - 1) } }
    fn in_an_array(n: usize) -> usize { if n == 0 { 0 } else { [NOISY, NOISY].len() + in_an_array(n - 1) } }
    fn source(n: usize) -> usize { for _ in NOISY.plus(0)..n { source(0); } n }
    fn extended(n: usize) -> usize { let _kept = (&NOISY, 1); if n == 0 { 0 } else { extended(n - 1) } }
    fn in_unsafe(n: usize) -> usize { let _kept = unsafe { &Box::new(Noisy) }; if n == 0 { 0 } else { in_unsafe(n - 1) } }
    fn in_a_macro(n: usize) -> usize { let _kept = borrowed!(Box::new(Noisy)); if n == 0 { 0 } else { in_a_macro(n - 1) } }
    fn is_fine(n: usize) -> usize { if n == 0 { 0 } else { LASTING.1 + LASTING.0.plus(is_fine(n - 1)) } }
}

#[cps::stack_safe]
const fn constant_function(n: usize) -> usize { if n == 0 { 0 } else { constant_function(n - 1) } }

fn main() {}
