use cps_guard::stack_safe;

#[stack_safe(max_dept = 3)]
fn misspelt() {}

#[stack_safe(max_depth)]
fn without_a_value() {}

#[stack_safe(max_depth = 1, max_depth = 2)]
fn twice() {}

#[stack_safe(max_depth = 1 on_overflow = ())]
fn without_a_comma() {}

#[stack_safe(drop)]
fn not_a_type() {}

#[stack_safe(max_bytes = 1)]
#[derive(Clone)]
struct NotAFunction(Vec<NotAFunction>);

#[stack_safe]
static NEITHER: u8 = 0;

fn main() {}
