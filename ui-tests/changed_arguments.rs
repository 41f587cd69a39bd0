#![deny(deprecated)]

macro_rules! show { ($e:expr) => {{ println!("{}", stringify!($e)); $e }}; }
macro_rules! twice { ($e:expr) => { $e + $e }; }
macro_rules! apart { ($f:ident($given:expr)) => { $f($given) + 100 }; ($e:expr) => { $e }; }
macro_rules! vec { ($a:expr, $b:expr) => {{ let first = $a; [first, $b] }}; }

struct Node(usize);

cps::cps! {
    impl Node {
        fn own_name(&self, n: usize) -> usize {
            if n == 0 { dbg!(self.0) + twice!(self.0) } else { Node(n).own_name(n - 1) + 1 }
        }
    }

    fn shadowed(n: usize) -> usize {
        let text = n.to_string();
        show!(text.len());
        let text = text.len();
        if n == 0 { text } else { shadowed(n - 1) + 1 }
    }

    fn temporary(n: usize) -> usize { if n == 0 { 0 } else { vec![n.to_string().len(), temporary(n - 1)][1] } }

    #[cps(engine = "pinned")]
    fn quoted(n: usize) -> usize { if n == 0 { 0 } else { show!(quoted(n - 1)) + twice!(quoted(0)) } }

    #[cps(engine = "pinned")]
    fn matched(n: usize) -> usize { if n == 0 { 0 } else { apart!(matched(n - 1)) } }
}

fn main() {}
