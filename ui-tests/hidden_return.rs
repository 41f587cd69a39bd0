macro_rules! bail_if { ($test:expr) => { if $test { return 0; } }; }

cps::cps! {
    fn count(n: u32) -> u32 {
        bail_if!(n == 0);
        count(n - 1) + 1
    }
}

fn main() {}
