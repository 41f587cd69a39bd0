//! Macros and helpers that the block itself defines, and calls that borrow without lending a local.
#![deny(deprecated)]

twins!(a_local_macro_declares_a_variable [strict strict_pinned attribute] {} {
    fn f(n: usize, seen: &mut usize) -> usize {
        macro_rules! note { ($name:ident) => { *seen += 1; let hidden = Guard("hidden", n); let $name = *seen % 3 + hidden.1; }; }
        let hidden = 7;
        note!(before);
        let (n, below) = (1, if n == 0 { 0 } else { f(n - 1, seen) });
        note!(after);
        below + before + after + hidden + n
    }
} |n| f(n, &mut 0));

twins!(a_macro_of_the_block_hides_a_return [strict strict_pinned] {} {
    macro_rules! tri { ($e:expr $(,)?) => { match $e { Ok(value) => value, Err(error) => return Err(log("error", error)) } }; }
    macro_rules! sum { () => { 0 }; ($first:expr $(, $rest:expr)*) => { 2 * tri!($first) % 9 + sum!($($rest),*) }; }
    fn f(n: usize) -> Result<usize, usize> {
        let (value, log, _guard) = (n % 5, 1, Guard("guard", n));
        if n == 3 { return Err(n); }
        if n == 0 { Ok(0) } else { Ok(sum!(f(n - 1).or(Ok::<_, usize>(value)), f(0)) + log) }
    }
} |n| f(n));

twins!(a_macro_has_its_own_labels_and_fields [strict] { pub struct Pair { pub value: usize } } {
    fn f(n: usize) -> usize {
        macro_rules! once { ($body:block) => { 'outer: loop { let value = 1; let Pair { value } = Pair { value }; $body; break 'outer Pair { value }.value } }; }
        'outer: { if n == 0 { break 'outer 0; } once!({ if f(n - 1) == 1 { break 'outer 5; } }) }
    }
} |n| f(n));

twins!(a_helper_runs_a_closure [strict strict_pinned attribute pinned] {
    pub struct Parser { pub left: usize, pub nesting: usize }
} {
    impl Parser {
        fn nested<T>(&mut self, name: &'static str, inside: impl FnOnce(&mut Self) -> Result<T, usize>) -> Result<T, usize> {
            let _guard = Guard(name, self.nesting);
            if self.left == 4000 { return Err(1); }
            self.nesting += 1;
            let result = inside(self)?;
            self.nesting -= 1;
            Ok(result)
        }
        fn twice<T, F>(&mut self, mut item: F) -> Result<Vec<T>, usize> where F: FnMut(&mut Self, usize) -> Result<T, usize> {
            let mut result = Vec::new();
            for index in 0..2 { result.push(self.nested("item", |parser| item(parser, index))?); }
            Ok(result)
        }
        pub fn value(&mut self) -> Result<usize, usize> {
            if self.left == 0 { return Ok(self.nesting); }
            self.left -= 1;
            let (result, taken) = (3, Guard("taken", self.left));
            match self.left % 3 {
                0 => self.nested("name", Self::value),
                1 => self.nested("move", |parser| { let below = parser.value()?; drop(taken); Ok(below + result) }),
                _ => Ok(self.twice(|parser, index| if index == 0 { return Ok(1) } else { parser.value() })?.len()),
            }
        }
    }
} |n| Parser { left: n, nesting: 0 }.value());

twins!(a_free_helper_is_given_a_capture [strict] {} {
    fn logged(name: &'static str, run: impl Fn() -> usize) -> usize { let _guard = Guard(name, 0); run() + 1 }
    fn f(n: usize) -> usize { if n == 0 { 0 } else { logged("f", || f(n - 1)) } }
} |n| f(n));

twins!(a_fresh_receiver [strict] { pub struct Walker(pub Guard); } {
    impl Walker {
        fn below(&self) -> Walker { Walker(Guard("walker", self.0.1 - 1)) }
        pub fn count(&mut self) -> usize { if self.0.1 == 0 { 0 } else { self.below().count() + log("back", 1) } }
    }
} |n| Walker(Guard("first", n)).count());

twins!(a_temporary_argument_in_a_cycle [strict] {} {
    fn a(n: usize, lent: &Guard) -> usize { if n == 0 { lent.id() } else { b(n - 1, &Guard("a", n)) + lent.id() } }
    fn b(n: usize, lent: &Guard) -> usize { a(n, lent) }
} |n| a(n, &Guard("first", 0)));

twins!(a_child_that_is_changed_after_its_call [strict] {} {
    fn prune(tree: &mut Tree) -> bool {
        match &mut tree.kids[..] {
            [_, next] if next.value % 2 == 0 => prune(next),
            [_, next] => { let emptied = prune(next); next.value += log("emptied", usize::from(emptied)); !emptied }
            _ => true,
        }
    }
} |n| prune(tree(n)));

twins!(a_parent_that_is_changed_after_its_children [strict] {} {
    fn mark(tree: &mut Tree) -> usize { for kid in &mut tree.kids { mark(kid); } tree.value += 1; tree.value }
} |n| mark(tree(n)));

twins!(a_move_on_the_way_out_is_no_obstacle [strict] {
    impl Spend for Guard { fn spend(self) -> usize { self.1 } }
    pub trait Spend { fn spend(self) -> usize; }
    pub fn stop(_: usize) -> ! { std::panic::resume_unwind(Box::new(())) }
} {
    fn f(n: usize, guard: Guard) -> usize {
        if n == 0 { return guard.spend(); }
        if n == 7 { stop(guard.spend()); }
        let pair = (Guard("pair", n), n);
        pair.1 + f(n - 1, Guard("next", n))
    }
} |n| f(n, Guard("first", 0)));

twins!(a_macro_of_several_statements_in_a_nested_function [strict strict_pinned attribute] {} {
    fn outer(n: usize) -> usize {
        macro_rules! noted { ($value:expr) => { log("first", $value); log("second", $value); }; }
        fn inner(n: usize) -> usize {
            noted!(n);
            let below = if n == 0 { 0 } else { inner(n - 1) };
            noted!(below);
            below + 1
        }
        inner(n)
    }
} |depth| outer(depth));
