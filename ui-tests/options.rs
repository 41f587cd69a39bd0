#[cps::stack_safe(max_dept = 3)]
fn misspelt() {}

#[cps::stack_safe(engine = "fast")]
fn engine() {}

#[cps::stack_safe]
const fn constant(n: u32) -> u32 { if n == 0 { 0 } else { constant(n - 1) } }

#[cps::stack_safe]
static NOT_A_FUNCTION: u8 = 0;

cps::cps! {
    #[cps(yields = u8)]
    fn no_machine() {}
}

fn main() {}
