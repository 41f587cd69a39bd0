mod other {
    pub fn capital(_: u32) -> u32 { 7 }
}
use other as Other;

fn parent(_: u32) -> u32 { 7 }

cps::cps! { fn capital(n: u32) -> u32 { use Other::*; if n == 0 { 0 } else { 1 + capital(n - 1) } } }

mod inner {
    cps::cps! { pub fn parent(n: u32) -> u32 { use super::*; if n == 0 { 0 } else { 1 + parent(n - 1) } } }
    cps::cps! { pub fn same(n: u32) -> u32 { use super::*; if n == 0 { 0 } else { 1 + same(n - 1) } } }
}
use inner::same;

fn main() {
    _ = (capital(1), parent(1), inner::parent(1), same(1));
}
