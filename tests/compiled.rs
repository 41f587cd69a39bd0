//! Programs of the calculus, compiled by `scheme!` and `eopl!`.
#![cfg(feature = "calculus")]

use cps::rt::scheme::primitives::capture;
use cps::{Value, eopl, fl, fun, scheme};

macro_rules! programs {
    ($($name:ident $reader:ident $file:literal)*) => {$(
        #[test]
        fn $name() {
            let (printed, result) = capture(|| $reader!(file = $file));
            let shown = |value: Value| if value == ().into() { String::new() } else { format!("{value}\n") };
            let seen = result.map_or_else(|_| "error\n".to_owned(), |value| printed + &shown(value));
            assert_eq!(seen, include_str!(concat!("programs/", stringify!($name), ".out")));
        }
    )*};
}

programs! {
    control fun "tests/programs/control.fun"
    exact_division scheme "tests/programs/exact_division.scm"
    handlers fl "tests/programs/handlers.fl"
    patterns scheme "tests/programs/patterns.scm"
    racket_prints_each scheme "tests/programs/racket_prints_each.scm"
    standard_corners scheme "tests/programs/standard_corners.scm"
    control_aborts scheme "tests/programs/control_aborts.scm"
    deep_sum scheme "tests/programs/deep_sum.scm"
    divide_by_zero_handled scheme "tests/programs/divide_by_zero_handled.scm"
    escape scheme "tests/programs/escape.scm"
    factorial scheme "tests/programs/factorial.scm"
    first_greater eopl "tests/programs/first_greater.let"
    handler_is_dynamic scheme "tests/programs/handler_is_dynamic.scm"
    letcc_throw scheme "tests/programs/letcc_throw.scm"
    many_conditionals scheme "tests/programs/many_conditionals.scm"
    map_square eopl "tests/programs/map_square.let"
    mutual_tail_calls scheme "tests/programs/mutual_tail_calls.scm"
    number_as_test eopl "tests/programs/number_as_test.let"
    overflow scheme "tests/programs/overflow.scm"
    parallel_let eopl "tests/programs/parallel_let.let"
    prime_product scheme "tests/programs/prime_product.scm"
    print_order eopl "tests/programs/print_order.let"
    read_before_assignment scheme "tests/programs/read_before_assignment.scm"
    reenter scheme "tests/programs/reenter.scm"
    resumption scheme "tests/programs/resumption.scm"
    scope_does_not_leak scheme "tests/programs/scope_does_not_leak.scm"
    standard_name_redefined scheme "tests/programs/standard_name_redefined.scm"
    any_number_of_arguments scheme "tests/programs/any_number_of_arguments.scm"
    book_effects eopl "tests/programs/book_effects.let"
    changed_pairs scheme "tests/programs/changed_pairs.scm"
    loops_and_records scheme "tests/programs/loops_and_records.scm"
    text_and_numbers scheme "tests/programs/text_and_numbers.scm"
    winds scheme "tests/programs/winds.scm"
    store scheme "tests/programs/store.scm"
    try_catch eopl "tests/programs/try_catch.let"
    wrong_type scheme "tests/programs/wrong_type.scm"
    y_combinator scheme "tests/programs/y_combinator.scm"
}

#[test]
fn values_go_in_and_out() {
    let (stack, call) = (vec![1, 2, 3], "a\"b");
    let result = scheme!(
        "(define (map f l) (if (null? l) l (cons (f (car l)) (map f (cdr l))))) (display call) \
         (map - stack)",
        stack,
        call
    );
    assert_eq!(Vec::<i32>::try_from(result.unwrap()), Ok(vec![-1, -2, -3]));
    assert_eq!(f64::try_from(scheme!("(- 3/4 (/ 1 4))").unwrap()), Ok(0.5));
    assert_eq!(
        bool::try_from(Value::from(1)).unwrap_err().to_string(),
        "expected a boolean, found 1"
    );
    assert_eq!(
        scheme!("1\n  (car 2)").unwrap_err().to_string(),
        "2:3: `car` expects a pair, but got 2"
    );
}

#[test]
fn long_chains_are_printed_compared_and_freed_on_a_small_stack() {
    let run = || {
        let nested = || {
            scheme!("(let loop ((n 0) (v '())) (if (= n 200000) v (loop (+ n 1) (list v))))")
                .unwrap()
        };
        assert!(nested() == nested() && nested().to_string().len() == 400_002);
        let closures = scheme!(
            "(let loop ((n 0) (f add1)) (if (= n 200000) f (loop (+ n 1) (lambda (x) (f x)))))"
        );
        let captures = scheme!(
            "(define (down n) (if (= n 0) (letcc k k) (let ((k (letcc k (down (- n 1))))) k))) \
             (down 200000)"
        );
        assert_eq!(
            [closures, captures].map(|value| value.unwrap().to_string()),
            ["#<procedure>", "#<procedure>"]
        );
    };
    std::thread::Builder::new().stack_size(256 << 10).spawn(run).unwrap().join().unwrap();
}

#[test]
fn the_conversion_of_an_item_may_change_its_list() {
    thread_local!(static LIST: std::cell::Cell<Option<cps::Value>> = const { std::cell::Cell::new(None) });
    struct Item(String);
    impl TryFrom<cps::Value> for Item {
        type Error = cps::Error;
        fn try_from(item: cps::Value) -> Result<Item, cps::Error> {
            if let Some(list) = LIST.take() {
                // The new pairs take the places of those that are freed.
                cps::scheme!("(set-cdr! xs '()) (set-car! xs (list (length xs) 8 9))", xs = list)?;
            }
            Ok(Item(item.to_string()))
        }
    }
    let list = cps::Value::from(vec![1, 2, 3]);
    LIST.set(Some(list.clone()));
    let items = Vec::<Item>::try_from(list).unwrap();
    assert!(items.iter().map(|item| &item.0).eq(["1", "2", "3"]));
}

#[test]
fn a_program_may_print_while_its_thread_ends() {
    struct Late(std::sync::mpsc::Sender<bool>);
    impl Drop for Late {
        fn drop(&mut self) {
            self.0.send(cps::scheme!("(display \"\")").is_ok()).unwrap();
        }
    }
    thread_local!(static LATE: std::cell::Cell<Option<Late>> = const { std::cell::Cell::new(None) });
    let (sender, receiver) = std::sync::mpsc::channel();
    let work = move || {
        LATE.set(Some(Late(sender)));
        cps::scheme!("(display \"\")").unwrap();
    };
    std::thread::spawn(work).join().unwrap();
    assert!(receiver.recv().unwrap());
}
