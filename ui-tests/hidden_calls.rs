fn apply(f: impl Fn() -> u32) -> u32 { f() }
macro_rules! twice { ($e:expr) => { $e + $e }; }

cps::cps! {
    fn in_closure(n: u32) -> u32 { if n == 0 { 0 } else { apply(|| in_closure(n - 1)) } }
    fn in_macro(n: u32) -> u32 { if n == 0 { 0 } else { twice!(in_macro(n - 1)) } }
    fn address(n: u32, _above: *const u32) -> u32 { if n == 0 { 0 } else { address(n - 1, &raw const n) + 1 } }
}

struct Link(Option<Box<Link>>);

impl Link {
    #[cps::stack_safe(engine = "pinned")]
    fn length(&self, n: u32) -> u32 { if n > 0 { self.length(n - 1) } else { apply(|| self.0.as_ref().unwrap().length(0)) } }
}

fn main() {}
