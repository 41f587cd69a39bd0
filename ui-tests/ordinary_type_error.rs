cps::cps! {
    fn count(n: u32) -> u32 {
        if n == 0 { return "none"; }
        count(n - 1) + 1
    }
}

#[cps::stack_safe]
fn other(n: u32) -> u32 {
    let flag: bool = n;
    if flag { 0 } else { other(n - 1) + 1 }
}

fn main() {}
