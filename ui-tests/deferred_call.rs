macro_rules! later { ($call:expr) => {{ drop(async { $call }); 0 }}; }

#[cps::stack_safe(engine = "pinned")]
fn f(n: usize) -> usize { if n == 0 { 0 } else { later!(f(n - 1)) } }

// Under another name, its definition is not found.
use later as renamed;

#[cps::stack_safe(engine = "pinned")]
fn g(n: usize) -> usize { if n == 0 { 0 } else { renamed!(g(n - 1)) } }

fn main() {}
