//! Constants, statics and unit values beside a call, whose types may be left to inference.

twins!(of_open_types {
    #[derive(PartialEq)]
    pub enum Maybe<T> { N, Nothing, Just(T) }
    impl<T> Maybe<T> { pub const NONE: Option<T> = None; }
    pub fn same<T>(value: T) -> T { value }
    pub fn with<T: ?Sized>(_: &T, _: &T, value: usize) -> usize { value }
    pub fn apply(function: &dyn Fn(usize) -> usize, value: usize) -> usize { function(value) }
} {
    fn f(n: usize) -> usize {
        if n == 0 { return 0; }
        let first = with(&Maybe::N, &Maybe::Just(1), 1) + with(&Maybe::NONE, &Some(1), f(0));
        first + usize::from(Maybe::Nothing == Maybe::Just(f(0))) + apply(&same, f(n - 1))
    }
} |n| f(n));

twins!(that_leave_nothing_to_drop {
    pub struct Limits { pub depth: usize }
    pub const LIMITS: Limits = Limits { depth: 1 };
    pub const EMPTY: Vec<u8> = Vec::new();
    pub static LASTING: (Guard, usize) = (Guard("lasting", 2), 3);
} {
    fn f(n: usize) -> usize {
        if n == 0 { return 0; }
        LIMITS.depth + EMPTY.len() + LASTING.0.id() + { const OWN: [usize; 2] = [1, 2]; OWN[n % 2] } + f(n - 1)
    }
} |n| f(n));

twins!(with_a_destructor_inside [strict_pinned attribute pinned unsegmented] { pub const C: (Guard, usize) = (Guard("constant", 2), 3); } {
    fn f(n: usize) -> usize { if log("level", n) == 0 { 0 } else { C.1 + f(n - 1) } }
} |n| f(n));

twins!(a_path_in_lower_case_is_read_in_its_turn [strict] {
    #[allow(non_upper_case_globals)]
    pub mod items { pub static mut count: usize = 0; pub const made: super::Guard = super::Guard("made", 1); }
    pub fn second(_: Guard, value: usize) -> usize { value }
} {
    fn f(n: usize) -> usize {
        if n == 0 { return 1; }
        unsafe { (items::count + { items::count += 1; second(items::made, if n == 2 { return 0 } else { f(n - 1) }) }) % 7 }
    }
} |n| f(n));

twins!(a_static_that_is_called [attribute eager unsegmented strict_pinned] {
    pub struct Callback;
    impl std::ops::Deref for Callback {
        type Target = fn(usize) -> usize;
        fn deref(&self) -> &Self::Target { log("deref", 0); &(std::convert::identity as fn(usize) -> usize) }
    }
    pub static CALLBACK: Callback = Callback;
} {
    fn f(n: usize) -> usize { if log("level", n) == 0 { 0 } else { CALLBACK(f(n - 1)) } }
} |n| f(n));

twins!(a_static_that_changes_before_it_is_called [strict] { pub static mut STEP: fn(usize) -> usize = |k| k; } {
    fn f(n: usize) -> usize { if n == 0 { 0 } else { unsafe { STEP = |k| k + 1; STEP({ STEP = |k| k + 2; f(n - 1) }) } } }
} |n| f(n));

twins!(a_constructor_in_capitals { pub struct RGB<T>(pub T); pub const STEP: fn(usize) -> usize = |k| k + 1; } {
    fn f(n: usize) -> usize { if n == 0 { 0 } else { STEP(RGB(f(n - 1)).0) } }
} |n| f(n));

twins!(borrowed_by_a_let_with_an_open_type {
    pub enum List<T> { Nil, Cons(T, &'static List<u8>) }
    pub const LENGTHS: [usize; 2] = [0, 1];
} {
    fn f<T>(n: usize, list: &List<u8>, unused: Option<T>) -> usize {
        let rest = match list { List::Cons(_, rest) => *rest, List::Nil => &List::Nil };
        if n == 0 { return 0; }
        LENGTHS[n % 2] + f(n - 1, rest, unused) + usize::from(matches!(rest, List::Nil))
    }
} |n| f(n, &List::Cons(1, &List::Cons(2, &List::Nil)), Some(1)));
