#![deny(deprecated)]

#[cps::stack_safe(drop)]
struct Alone(Option<Box<Alone>>);

impl Drop for Alone {
    fn drop(&mut self) {}
}

#[cps::stack_safe(drop)]
mod together {
    pub struct Node(Vec<Node>);

    impl Drop for Node {
        fn drop(&mut self) {}
    }
}

#[cps::stack_safe(drop)]
fn not_a_type() {}

#[derive(Clone)]
#[cps::stack_safe]
struct BelowItsDerives(Vec<BelowItsDerives>);

fn main() {}
