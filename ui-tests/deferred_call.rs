macro_rules! later { ($call:expr) => {{ drop(async { $call }); 0 }}; }

#[cps::stack_safe(engine = "pinned")]
fn f(n: usize) -> usize { if n == 0 { 0 } else { later!(f(n - 1)) } }

fn main() {}
