#![deny(deprecated)]

struct Node(Option<Box<Node>>);

#[cps::stack_safe]
impl Drop for Node {
    fn drop(&mut self) {}
}

trait Items: Iterator<Item = u8> {}
impl<I: Iterator<Item = u8>> Items for I {}

#[cps::stack_safe]
impl Node {
    fn items(&self) -> impl Items + Iterator<Item = u8> {
        self.0.iter().flat_map(|next| Box::new(next.items()) as Box<dyn Items>)
    }

    #[track_caller]
    fn last(&self, lent: &u8) -> u8 {
        let own = *lent;
        match &self.0 { Some(next) => next.last(&own), None => own }
    }
}

#[cps::stack_safe(stack)]
#[track_caller]
fn tracked() {}

#[cps::rt::stack_safe_without_segments(stack = 1 << 20)]
fn without_segments() {}

#[cps::stack_safe(stack)]
struct NotAFunction;

cps::cps! {
    #[cps(stack)]
    fn in_cps() {}
}

fn main() {}
