#![forbid(unused, unreachable_code, unused_mut, unused_parens, unused_braces, unused_labels, deprecated)]

struct Tree { value: u64, kids: Vec<Tree> }

#[cps::stack_safe]
impl Tree {
    fn sum(&self, mut bonus: u64) -> u64 {
        bonus += self.value;
        for kid in &self.kids { bonus += kid.sum(bonus % 2); }
        if bonus > 99 { 0 } else { bonus }
    }
}

#[allow(non_upper_case_globals)]
const stack: u64 = 1;

#[cps::stack_safe]
fn count(n: u64) -> u64 { if n == 0 { stack } else { count(n - 1) + 1 } }

fn main() {
    assert_eq!(Tree { value: count(1), kids: Vec::new() }.sum(1), 3);
}

#[forbid(unused_macros)]
#[cps::stack_safe]
pub mod with_a_macro {
    macro_rules! less { ($n:expr) => { $n - 1 }; }
    pub fn count(n: u32) -> u32 { if n == 0 { 0 } else { count(less!(n)) + 1 } }
}
