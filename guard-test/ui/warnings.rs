#![deny(deprecated)]

struct Node(Option<Box<Node>>);

#[cps_guard::stack_safe]
impl Drop for Node {
    fn drop(&mut self) {}
}

#[cps_guard::stack_safe]
impl Node {
    const fn depth(n: u8) -> u8 {
        if n == 0 { 0 } else { Self::depth(n - 1) }
    }

    #[track_caller]
    fn last(&self) -> u8 {
        match &self.0 { Some(next) => next.last(), None => 0 }
    }
}

#[cps_guard::rt::stack_safe_without_segments]
fn without_segments() {}

fn main() {}

macro_rules! method { () => { fn hidden() {} } }

#[cps_guard::stack_safe]
impl Node {
    method!();
}
