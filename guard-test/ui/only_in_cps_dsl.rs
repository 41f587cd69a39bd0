#[cps_guard::stack_safe(engine = "machine")]
fn on_a_machine() {}

#[cps_guard::stack_safe(machine = start)]
fn pausable() {}

#[cps_guard::stack_safe]
fn tail(n: u32) -> u32 {
    if n == 0 { 0 } else { become tail(n - 1) }
}

cps_guard::cps! {
    fn strict() {}
}

fn main() {}
