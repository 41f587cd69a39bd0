//! Macros that show the text of their arguments, or stand where the passes quote and parse again.
#![deny(deprecated)]

/// The message that `run` panics with.
fn message<T>(run: impl FnOnce() -> T + std::panic::UnwindSafe) -> Option<String> {
    let payload = std::panic::catch_unwind(run).err()?;
    payload.downcast_ref::<&str>().map(|text| text.to_string()).or(payload.downcast_ref().cloned())
}

twins!(a_macro_sees_the_spaces_that_were_written {
    macro_rules! text { ($($all:tt)*) => { stringify!($($all)*) }; }
} {
    fn f(n: usize, texts: &mut Vec<&'static str>) {
        if n > 0 { f(n - 1, texts); }
        texts.extend([stringify!(Vec<u8>), text!(&n+1, -n, m![0;2]), concat!(stringify!(a::b))]);
    }
} |n| { let mut texts = Vec::new(); f(n, &mut texts); texts });

twins!(an_assertion_quotes_a_condition_with_a_call [strict strict_pinned pinned unsegmented] {
    #[derive(PartialEq)] pub struct P { x: usize }
} {
    fn f(n: usize, v: &[usize]) -> usize {
        if n == 0 { return 0; }
        match n % 3 {
            0 => assert!(*&f(n-1, v)>v[0] && !v.iter().any(|x|*x>1)),
            1 => assert!(f(n-1, v) as i64>=-1&&matches!(v[..], [1|2])&&n>5,),
            _ => assert!((f(0, v),)==(1,) || P{x:1}==P{x:2}),
        }
        n
    }
} |n| super::super::message(|| f(n % 4, &[1])));

twins!(an_assertion_quotes_self [strict strict_pinned unsegmented] { pub struct S(pub i32); } {
    impl S {
        const K: i32 = 3;
        pub fn f(&self, n: usize) -> usize {
            let below = if n == 0 { 0 } else { S(1).f(n - 1) };
            assert!(-self.0 > Self::K);
            below
        }
    }
} |n| super::super::message(|| S(1).f(n)));

twins!(an_assertion_in_a_macro_of_the_body [strict strict_pinned] {} {
    fn f(n: usize) -> usize {
        macro_rules! large { ($value:expr) => { let v = $value; assert!(v > 5); }; }
        let v = 1;
        if n > 0 { large!(f(n - 1)); }
        v
    }
} |n| super::super::message(|| f(n)));

twins!(a_macro_statement_in_a_cycle_of_methods [strict strict_pinned unsegmented] {
    macro_rules! note { ($n:expr) => { log("note", $n) }; }
    pub struct S;
} {
    impl S {
        pub fn f(n: usize) -> usize {
            let guard = Guard("f", n);
            if n % 2 == 1 { note!(guard.1); }
            if n == 0 { 0 } else { Self::g(n - 1) + 1 }
        }
        fn g(n: usize) -> usize {
            let guard = Guard("g", n);
            note!(guard.1);
            Self::f(n) + 1
        }
    }
} |n| S::f(n));
