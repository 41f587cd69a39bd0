const N: u32 = 7;
struct A;
struct B;
impl A { const K: u32 = 100; }
impl B { const K: u32 = 7; }
macro_rules! own { () => { Self::K } }

cps::cps! {
    #[cps(machine = by_generic)]
    fn generic<const N: u32>(n: u32) -> u32 { N + counted(n) }
    fn counted(n: u32) -> u32 { if n == 0 { N } else { 1 + counted(n - 1) } }
}

cps::cps! {
    impl A { #[cps(machine = by_self)] fn root(n: u32) -> u32 { B::helper(n) } }
    impl B { fn helper(n: u32) -> u32 { if n == 0 { own!() } else { 1 + B::helper(n - 1) } } }
}

cps::cps! {
    impl B {
        fn ping(n: u32) -> u32 { if n == 0 { type B = A; B::K + Self::K } else { 1 + Self::pong(n - 1) } }
        fn pong(n: u32) -> u32 { 1 + Self::ping(n) }
    }
}

cps::cps! {
    macro_rules! leaf { () => { 7 } }
    fn even(n: u32) -> u32 { if n == 0 { leaf!() } else { 1 + odd(n - 1) } }
    macro_rules! leaf { () => { 100 } }
    fn odd(n: u32) -> u32 { if n == 0 { leaf!() } else { 1 + even(n - 1) } }
}

cps::cps! {
    #[cps(engine = "pinned", machine = by_parameter)]
    fn depth(r#depth: u32) -> u32 { if r#depth == 0 { 0 } else { 1 + self::depth(r#depth - 1) } }
}

fn main() {}
