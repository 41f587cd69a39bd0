//! What the guard must get right from tokens alone.

twins! { conditional_parameters_and_results {} {
    fn walk(
        #[cfg(any())] absent: Missing,
        #[cfg(all())] (n, _): (usize, Guard),
        #[expect(unused_variables)] idle: Guard,
        ref lent: Guard,
        _: Guard,
    ) -> usize {
        #![allow(clippy::all)]
        #[cfg(all())]
        { if n == 0 { lent.id() } else { walk((n - 1, Guard("a", n)), Guard("b", n), Guard("c", n), Guard("d", n)) + 1 } }
        #[cfg(any())]
        { absent }
    }
} |depth| walk((depth, Guard("a", 0)), Guard("b", 0), Guard("c", 0), Guard("d", 0)) }

twins! { closures_that_end_in_unusual_places {} {
    fn sum(n: usize, k: Box<dyn FnOnce(usize) -> usize>) -> usize {
        if n == 0 { return k(0) }
        sum(n - 1, match n % 4 {
            0 => Box::new(move |x| match x { 0 => 1, _ => 2 } + k(x)),
            1 => Box::new(move |x: usize| -> usize { k(x) + std::convert::identity::<Result<usize, ()>>(Ok(1)).unwrap() }),
            2 => Box::new(#[inline] move |(x): usize,| k(x as u64 as usize) << 0),
            _ => Box::new(move |mut x| { x += 1; k(x) }),
        })
    }
} |depth| sum(depth, Box::new(|total| total)) }

twins! { precise_captures {} {
    fn down(n: usize) -> impl Iterator<Item = usize> + use<> {
        let below = (0..n.min(1)).flat_map(move |_| Box::new(down(n - 1)) as Box<dyn Iterator<Item = usize>>);
        below.chain([n])
    }
} |depth| down(depth).next() }

twins! { functions_in_a_body {} {
    fn outer(n: usize) -> usize {
        struct Walker;
        impl Walker {
            fn walk(&self, n: usize) -> usize { if n == 0 { 0 } else { inner(n - 1) + 1 } }
        }
        fn inner(n: usize) -> usize { Walker.walk(n) }
        (|| { fn last(n: usize) -> usize { if n == 0 { 0 } else { last(n - 1) + 1 } } last(n) })() + inner(n)
    }
} |depth| outer(depth) }

macro_rules! of_fragments {
    ($name:ident, $vis:vis, $ty:ty, $step:expr, $pattern:pat, $n:ident, $body:block, $item:item, $(#[$meta:meta])*) => {
        twins! { $name {} {
            mod inner {
                use crate::harness::*;
                $item
                $(#[$meta])* $vis fn whole($n: $ty) -> $ty $body
                $vis fn part($pattern: ($ty, $ty)) -> $ty {
                    let later: Box<dyn Fn() -> $ty> = Box::new(move || 2 * $step + whole($n));
                    log(stringify!($step * 2), later())
                }
            }
        } |depth| inner::part((depth, 0)) }
    };
}

of_fragments!(
    fragments, pub(crate), usize, 1 + 1, (n, _), n, { if n == 0 { 0 } else { other(n - 1) + 1 } },
    fn other(n: usize) -> usize { whole(n) }, #[inline] #[doc = "A fragment."]
);

twins! { boxes_in_a_vector {} {
    fn build(n: usize) -> Box<dyn Fn(usize) -> usize> {
        if n == 0 { return <Box<_>>::new(|x| x) }
        let below = build(n - 1);
        let mut steps: Vec<Box<dyn Fn(usize) -> usize>> = vec![Box::new(move |x| below(x) + 1)];
        let step = steps.remove(0);
        <Box<_>>::new(move |x| step(x))
    }
} |depth| build(depth)(0) }

twins! { a_macro_as_a_type { macro_rules! number { () => { usize } } } {
    fn count(n: usize) -> number!{} { if n == 0 { 0 } else { count(n - 1) + 1 } }
} |depth| count(depth) }
