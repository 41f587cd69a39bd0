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

trait Plan {}
type Input = std::sync::Arc<dyn Plan>;

#[cps::stack_safe(drop)]
struct Projection { input: Input, columns: Vec<String> }

#[cps::stack_safe(max_depth = 9)]
#[derive(Clone)]
struct NotRead(Vec<NotRead>);

fn main() {}
