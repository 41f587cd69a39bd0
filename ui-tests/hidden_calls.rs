fn apply(f: impl Fn() -> u32) -> u32 { f() }
macro_rules! twice { ($e:expr) => { $e + $e }; }

cps::cps! {
    fn in_closure(n: u32) -> u32 { if n == 0 { 0 } else { apply(|| in_closure(n - 1)) } }
    fn in_macro(n: u32) -> u32 { if n == 0 { 0 } else { twice!(in_macro(n - 1)) } }
    fn address(n: u32, _above: *const u32) -> u32 { if n == 0 { 0 } else { address(n - 1, &raw const n) + 1 } }
}

fn main() {}
