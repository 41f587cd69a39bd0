struct Node(u32);
static FIRST: Node = Node(1);
static SECOND: Node = Node(2);

cps::cps! {
    impl Node {
        fn visit(&self, n: u32) -> u32 {
            let mut next = &FIRST;
            if n == 0 { self.0 } else { next.visit({ next = &SECOND; next.visit(0) - 2 }) }
        }
    }
}

fn main() { FIRST.visit(1); }
