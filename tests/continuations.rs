//! Machines as values, and the control forms.

use cps::{Cont, Machine, Question, Status, callcc, cps, throw};
use std::cell::RefCell;
use std::panic::{AssertUnwindSafe, catch_unwind};

struct Guard<'a>(u32, &'a RefCell<Vec<u32>>);

impl Drop for Guard<'_> {
    fn drop(&mut self) {
        self.1.borrow_mut().push(self.0);
    }
}

fn message<T>(run: impl FnOnce() -> T) -> String {
    let payload = catch_unwind(AssertUnwindSafe(run)).err().expect("it should panic");
    payload
        .downcast_ref::<String>()
        .cloned()
        .unwrap_or_else(|| payload.downcast_ref::<&str>().unwrap().to_string())
}

const SUM_LINE: u32 = line!() + 2;
cps! {
    #[cps(machine = summing, derive(Clone, Debug))] fn sum(n: u64) -> u64 {
        if n == 0 { 0 } else { n + sum(n - 1) }
    }

    #[cps(machine = nesting)]
    fn nest(n: u32, dropped: &RefCell<Vec<u32>>) {
        let _guard = Guard(n, dropped);
        assert!(n != 100, "unlucky");
        nest(n + 1, dropped);
    }

    #[cps(machine = asking, yields = &'static str, resumes = u32)]
    fn ask(n: u32) -> u32 {
        if n == 0 { 0 } else { suspend!("more") + ask(n - 1) }
    }
}

#[test]
fn runs_in_slices_and_shows_its_calls() {
    let mut machine = summing(100_000);
    assert_eq!((machine.run_for(2), machine.depth()), (Status::Paused, 3));
    let lines: Vec<_> =
        machine.backtrace().iter().map(|at| (at.function, at.line - SUM_LINE)).collect();
    assert_eq!(lines, [("sum", 0), ("sum", 1), ("sum", 1)]);
    assert!(format!("{machine:?}").contains("AfterSum { n: 99999 }"), "{machine:?}");
    let fork: Box<dyn Machine<Output = u64> + Send> = Box::new(machine.clone());
    assert_eq!(std::thread::spawn(|| fork.run()).join().unwrap(), sum(100_000));
    assert_eq!(machine.run_for(u64::MAX), Status::Done(5_000_050_000));
    assert_eq!(
        message(|| machine.run_for(1)),
        "this machine has finished, and cannot be run again"
    );
}

#[test]
fn cancelling_and_panicking_drop_innermost_first() {
    let dropped = RefCell::new(Vec::new());
    assert_eq!(nesting(0, &dropped).run_for(3), Status::Paused);
    assert_eq!(dropped.take(), [2, 1, 0]);
    let mut machine = nesting(98, &dropped);
    assert_eq!(
        (message(|| machine.run_for(9)), dropped.take()),
        ("unlucky".to_owned(), vec![100, 99, 98])
    );
    assert_eq!(
        message(|| machine.run_for(1)),
        "this machine has panicked, and cannot be run again"
    );
}

#[test]
fn the_host_answers_effects() {
    let mut machine = asking(2);
    assert_eq!(machine.run_for(9), Status::Yielded("more"));
    assert!(message(|| machine.run_for(9)).contains("needs a value from `resume`"));
    machine.resume(3);
    assert_eq!(machine.run_for(9), Status::Yielded("more"));
    machine.resume(4);
    assert_eq!(machine.run_for(9), Status::Done(7));
}

struct Failed(u32);
struct Lookup(u32);

impl Question for Lookup {
    type Answer = u32;
}

cps! {
    fn descend<'a>(n: u32, exit: Cont<&'a str>, word: &'a str, dropped: &RefCell<Vec<u32>>) -> u32 {
        let _guard = Guard(n, dropped);
        if n == 0 { throw!(exit, word) } else { descend(n - 1, exit, word, dropped) + 1 }
    }

    fn escape<'a>(word: &'a str, dropped: &RefCell<Vec<u32>>) -> &'a str {
        let _outer = Guard(9, dropped);
        callcc!(|k| { descend(2, k, word, dropped); "fell through" })
    }

    fn expired(slot: &mut Option<Cont<u32>>) -> u32 {
        if let Some(k) = *slot { throw!(k, 1) }
        callcc!(|k| { *slot = Some(k); 0 })
    }

    fn abandons() -> u32 {
        let a: u32 = 1 + cps::control!(|k| 50 * { let never: u32 = throw!(k, 2u32); never });
        let b: u32 = cps::control!(|_k| a * 7);
        1000 + b
    }

    fn risky(n: u32) -> u32 {
        if n == 0 { raise!(Failed(1)) } else { risky(n - 1) + 1 }
    }

    fn handles(n: u32) -> u32 {
        catch!(100 + catch!(risky(n), |failed: Failed| raise!(Failed(failed.0 + 10))), |failed: Failed| failed.0 * 2)
    }

    fn needs(n: u32) -> u32 {
        if n == 0 { catch!(interrupt!(Lookup(4)), |_failed: Failed| 0) } else { needs(n - 1) + 1 }
    }

    fn answers(n: u32, fails: bool) -> u32 {
        let factor = n + 1;
        catch!(
            answer!(
                answer!(2 * needs(n), |asked: Lookup| if fails { raise!(Failed(7)) } else { interrupt!(Lookup(asked.0 * factor)) }),
                |asked: Lookup| asked.0 + 1
            ),
            |failed: Failed| failed.0
        )
    }
}

#[test]
fn an_escape_drops_the_frames_that_it_leaves() {
    let dropped = RefCell::new(Vec::new());
    assert_eq!(escape(&String::from("out"), &dropped), "out");
    assert_eq!(dropped.take(), [0, 1, 2, 9]);
}

#[test]
fn a_stale_continuation_is_a_clear_panic() {
    let mut slot = None;
    assert_eq!(expired(&mut slot), 0);
    assert!(message(|| expired(&mut slot)).contains("has expired, or that belongs to another run"));
}

#[test]
fn control_abandons_its_continuation() {
    assert_eq!(abandons(), 21);
}

#[test]
fn a_handler_runs_outside_its_own_scope() {
    assert_eq!(handles(100_000), 22);
    assert_eq!(answers(9, false), 2 * (9 + 41));
    assert_eq!(
        answers(9, true),
        7,
        "the `catch!` between the handler and the `interrupt!` must not see it"
    );
}

#[test]
fn an_unhandled_exception_is_named() {
    assert_eq!(
        message(|| risky(3)),
        "unhandled exception `continuations::Failed`: no caller has a `catch!` for it"
    );
    assert!(message(|| needs(3)).contains("`continuations::Lookup`"));
}

struct Node<V> {
    value: V,
    kids: Vec<Node<V>>,
}

cps::cps! {
    impl<V> Node<V> {
        #[cps(machine = values, yields = &V)]
        fn walk(&self) {
            suspend!(&self.value);
            for kid in &self.kids { kid.walk(); }
        }

        #[cps(machine = values_mut, yields = &mut V)]
        fn walk_mut(&mut self) {
            let Node { value, kids } = self;
            suspend!(value);
            kids.iter_mut().for_each(|kid| kid.walk_mut());
        }

        #[cps(machine = into_values, yields = V)]
        fn eat(self) {
            let Node { value, kids } = self;
            suspend!(value);
            kids.into_iter().for_each(Node::eat);
        }
    }
}

#[test]
fn a_method_yields_from_other_receivers() {
    let mut tree = (1..5000)
        .fold(Node { value: 0, kids: Vec::new() }, |kid, value| Node { value, kids: vec![kid] });
    tree.values_mut().into_iter().for_each(|value| *value += 1);
    assert!(tree.values().into_iter().copied().eq((1..=5000).rev()));
    assert!(tree.into_values().into_iter().eq((1..=5000).rev()));
}

#[test]
fn a_value_that_is_thrown_to_an_expired_continuation_drops_before_what_it_borrows() {
    use std::cell::{Cell, RefCell};
    struct Noted<'a>(&'static str, &'a RefCell<Vec<&'static str>>);
    impl Drop for Noted<'_> {
        fn drop(&mut self) {
            self.1.borrow_mut().push(self.0);
        }
    }
    type Slot<'a> = Cell<Option<cps::Cont<Noted<'a>>>>;
    cps::cps! {
        fn capture<'a>(slot: &Slot<'a>, first: Noted<'a>) -> Noted<'a> { callcc!(|k| { slot.set(Some(k)); first }) }
    }
    cps::cps! {
        fn late<'a>(slot: &Slot<'a>, drops: &'a RefCell<Vec<&'static str>>) {
            let _local = Noted("local", drops);
            throw!(slot.get().unwrap(), Noted("thrown", drops))
        }
    }
    let (drops, slot) = (RefCell::new(Vec::new()), Cell::new(None));
    drop(capture(&slot, Noted("first", &drops)));
    assert!(
        std::panic::catch_unwind(std::panic::AssertUnwindSafe(|| late(&slot, &drops))).is_err()
    );
    assert_eq!(*drops.borrow(), ["first", "thrown", "local"]);
}
