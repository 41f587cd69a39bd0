//! Iterators, futures and closures that recurse after the marked function has returned.

use crate::support::{block_on, on_thread};
use cps::stack_safe;
use std::iter::{empty, once};
use std::pin::Pin;
use std::rc::Rc;

const LEVELS: usize = 100_000;

type Items<'a> = Box<dyn Iterator<Item = usize> + 'a>;

#[stack_safe(drop)]
struct Tree {
    value: usize,
    children: Vec<Tree>,
}

#[stack_safe]
impl Tree {
    fn lazily(&self) -> Items<'_> {
        Box::new(self.children.iter().flat_map(Tree::lazily).chain([self.value]))
    }

    fn opaque(&self) -> impl Iterator<Item = usize> + Send {
        let erased = |child| Box::new(Tree::opaque(child)) as Box<dyn Iterator<Item = _> + Send>;
        self.children.iter().flat_map(erased).chain([self.value])
    }

    fn eagerly(&self) -> Result<Box<dyn DoubleEndedIterator<Item = usize>>, ()> {
        let Some(child) = self.children.first() else { return Ok(Box::new(once(self.value))) };
        Ok(Box::new(child.eagerly()?.chain(empty())))
    }

    fn optionally(&self) -> Option<impl Iterator<Item = usize> + use<>> {
        let below: Items<'_> = match self.children.first() {
            Some(child) => Box::new(child.optionally()?),
            None => Box::new(empty()),
        };
        Some(below.chain([self.value]))
    }
}

#[test]
fn a_returned_iterator_steps_measures_and_drops_at_any_depth() {
    let leaf = Tree { value: 0, children: vec![] };
    let tree = (1..LEVELS).fold(leaf, |child, value| Tree { value, children: vec![child] });
    on_thread(64 << 10, || {
        let all: [Items<'_>; 3] =
            [tree.lazily(), Box::new(tree.opaque()), Box::new(tree.optionally().unwrap())];
        for mut items in all {
            assert_eq!((items.next(), items.nth(1)), (Some(0), Some(2)));
            assert_eq!(items.size_hint().0, LEVELS - 3);
        }
        assert_eq!(tree.eagerly().unwrap().next_back(), Some(0));
    });
}

#[test]
fn an_iterator_that_is_only_passed_on_gets_one_guard() {
    #[stack_safe]
    fn pass<'a, T>(
        n: usize,
        items: Box<dyn Iterator<Item = T> + 'a>,
    ) -> Box<dyn Iterator<Item = T> + 'a> {
        if n == 0 { items } else { pass(n - 1, items) }
    }
    let items = pass(1, Box::new(0..3));
    let place = (&raw const *items).addr();
    let items = pass(1000, items);
    assert_eq!(((&raw const *items).addr(), items.sum()), (place, 3));
}

#[test]
fn an_opaque_iterator_keeps_its_traits_and_its_own_methods() {
    #[derive(Clone, Debug)]
    struct Odd;
    impl Iterator for Odd {
        type Item = u8;
        fn next(&mut self) -> Option<u8> {
            None
        }
        fn count(self) -> usize {
            7
        }
        fn max(self) -> Option<u8> {
            Some(9)
        }
    }
    trait Named {}
    impl Named for Odd {}
    struct Make;
    #[stack_safe]
    impl Make {
        fn odd() -> impl Iterator<Item = u8> + Clone + std::fmt::Debug {
            Odd.clone()
        }
        fn exact() -> impl ExactSizeIterator<Item = u8> + DoubleEndedIterator {
            vec![1, 2].into_iter()
        }
        fn named() -> impl Named + Iterator<Item = u8> {
            Odd.clone()
        }
        fn passed_on(n: u8) -> impl Iterator<Item = u8> {
            if n == 0 {
                return 0..2;
            }
            let below = Self::passed_on(n - 1);
            std::hint::black_box(n);
            below
        }
    }
    assert_eq!(
        (Make::odd().clone().count(), Make::odd().max(), Make::named().count()),
        (7, Some(9), 7)
    );
    assert_eq!(format!("{:?}", Make::odd()), "Odd");
    assert_eq!(
        (Make::exact().len(), Make::exact().next_back(), Make::passed_on(3).count()),
        (2, Some(2), 2)
    );
}

#[test]
fn a_trait_of_the_same_name_is_left_alone() {
    trait Iterator {
        fn key(&self) -> u8;
    }
    impl Iterator for u8 {
        fn key(&self) -> u8 {
            *self
        }
    }
    #[stack_safe]
    fn cursor() -> impl Iterator {
        u8::from(true)
    }
    assert_eq!(cursor().key(), 1);
}

#[test]
fn a_future_that_a_helper_makes_is_protected() {
    #[stack_safe]
    fn walk(n: usize) -> Pin<Box<dyn Future<Output = usize>>> {
        Box::pin(helper(n))
    }
    async fn helper(n: usize) -> usize {
        if n == 0 { 0 } else { walk(n - 1).await + 1 }
    }
    assert_eq!(on_thread(64 << 10, || block_on(walk(LEVELS))), LEVELS);
}

#[test]
fn boxed_closures_call_each_other_at_any_depth() {
    #[stack_safe]
    fn sum(n: usize, k: Box<dyn FnOnce(usize) -> usize>) -> usize {
        if n == 0 { k(0) } else { sum(n - 1, Box::new(move |rest| k(rest + 1))) }
    }
    type Shared = Rc<dyn Fn(&str) -> &str>;
    #[stack_safe]
    fn trimmers(n: usize) -> Vec<Shared> {
        let mut all: Vec<Shared> = vec![Rc::new(|text| text)];
        for _ in 0..n {
            let inner = Rc::clone(&all[all.len() - 1]);
            all.push(Rc::new(move |text| inner(text).trim()));
        }
        all.reverse();
        all
    }
    on_thread(64 << 10, || {
        assert_eq!(sum(LEVELS, Box::new(|total| total)), LEVELS);
        assert_eq!(trimmers(LEVELS)[0](" a "), "a");
    });
}

#[test]
fn a_chain_of_closures_drops_at_any_depth() {
    #[stack_safe]
    fn give_up(n: usize, k: Box<dyn FnOnce(usize) -> usize>) -> Option<usize> {
        if n == 0 { None } else { give_up(n - 1, Box::new(move |rest| k(rest + 1))) }
    }
    type Compiled = Box<dyn Fn(&usize) -> usize>;
    #[stack_safe]
    fn compile(n: usize) -> Compiled {
        if n == 0 {
            return Box::new(|start| *start);
        }
        let inner = compile(n - 1);
        Box::new(move |start| inner(start) + 1)
    }
    on_thread(64 << 10, || {
        assert_eq!(give_up(LEVELS, Box::new(|total| total)), None);
        assert_eq!(compile(LEVELS)(&0), LEVELS);
    });
}

#[test]
fn other_ways_to_write_a_chain_are_protected_too() {
    type Step = Box<dyn Fn(usize) -> usize>;
    struct Walk(Box<dyn Iterator<Item = usize> + Unpin>);
    struct Make;
    #[stack_safe]
    impl Make {
        fn closures(n: usize) -> Step {
            let Some(below) = n.checked_sub(1) else { return Box::new(|start| start) };
            let (inner, one) = (Self::closures(below), Rc::new(1));
            match n % 3 {
                0 => Box::new({
                    let one = Rc::clone(&one);
                    move |start| if start < 9 { (inner)(start) + *one } else { 0 }
                }),
                1 => Box::new(move |start| vec![inner(start)].remove(0) + 1),
                _ => {
                    let bound = move |start| inner(start) + 1;
                    Box::new(bound)
                }
            }
        }

        fn wrapped(n: usize) -> Walk {
            let Some(below) = n.checked_sub(1) else { return Walk(Box::new(0..1)) };
            Walk(Box::new(Self::wrapped(below).0.map(|item| item + 1)))
        }

        async fn awaited(n: usize) -> Items<'static> {
            if n == 0 {
                return Box::new(0..1);
            }
            let below = Box::pin(Self::awaited(n - 1)).await.map(|item| item + 1);
            Box::new(below)
        }
    }
    on_thread(64 << 10, || {
        assert_eq!(Make::closures(LEVELS)(0), LEVELS);
        assert_eq!(Make::wrapped(LEVELS).0.next(), Some(LEVELS));
        assert_eq!(block_on(Make::awaited(LEVELS)).next(), Some(LEVELS));
    });
}

#[test]
fn a_closure_that_leaves_early_drops_what_it_captured_in_the_plain_order() {
    struct Noisy(u8, Rc<std::cell::RefCell<Vec<u8>>>);
    impl Drop for Noisy {
        fn drop(&mut self) {
            self.1.borrow_mut().push(self.0);
        }
    }
    macro_rules! order {
        ($($mark:meta)?) => {{
            $(#[$mark])?
            fn then(own: Noisy, k: Box<dyn FnOnce(u8)>) -> Box<dyn FnOnce(Option<u8>) -> Option<()>> {
                Box::new(move |given| {
                    let _held = &own;
                    let value = given?;
                    k(value + 1);
                    Some(())
                })
            }
            let log = Rc::default();
            for given in [None, Some(0)] {
                let inner = Noisy(2, Rc::clone(&log));
                then(Noisy(1, Rc::clone(&log)), Box::new(move |_| drop(inner)))(given);
            }
            log.take()
        }};
    }
    assert_eq!(order!(stack_safe), order!());
}

#[test]
fn a_search_may_return_the_iterator_that_it_finds_below() {
    #[stack_safe]
    fn children_of(tree: &Tree, value: usize) -> Option<impl Iterator<Item = usize> + use<>> {
        if tree.value == value {
            return Some(0..tree.children.len());
        }
        tree.children.iter().find_map(|child| children_of(child, value))
    }
    let tree = Tree { value: 1, children: vec![Tree { value: 2, children: vec![] }] };
    assert_eq!(children_of(&tree, 2).map(Iterator::count), Some(0));
}
