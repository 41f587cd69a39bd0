extern crate cps as renamed;

renamed::cps! {
    #[cps(crate = renamed)]
    fn count(n: u32) -> u32 { if n == 0 { 0 } else { 1 + count(n - 1) } }
}

#[renamed::stack_safe(crate = renamed)]
fn other(n: u32) -> u32 { if n == 0 { 0 } else { 1 + other(n - 1) } }

fn main() { assert_eq!(count(3) + other(3), 6); }
