//! Iterators, and the helpers of a machine.

use cps::Machine;

cps::cps! {
    #[cps(machine = counting, yields = u32, derive(Clone))]
    fn count(n: u32) -> Result<u32, String> { if n == 0 { Err("end".into()) } else { suspend!(n); count(n - 1) } }

    #[cps(machine = counting_pinned, yields = u32, engine = "pinned")]
    fn count_pinned(n: u32) -> u32 { if n == 0 { 7 } else { suspend!(n); count_pinned(n - 1) + 1 } }
}

fn is_fused(_: &impl std::iter::FusedIterator) {}

#[test]
fn an_iterator_is_sent_cloned_and_finished() {
    let mut items = counting(3).into_iter();
    is_fused(&items);
    assert_eq!(items.next(), Some(3));
    let copy = items.clone();
    assert_eq!(std::thread::spawn(move || copy.collect::<Vec<_>>()).join().unwrap(), [2, 1]);
    assert!(items.by_ref().eq([2, 1]) && items.next().is_none());
    assert_eq!((items.clone().finish(), items.finish()), (Err("end".into()), Err("end".into())));

    let items = counting_pinned(3).into_iter();
    assert_eq!(std::thread::spawn(move || items.finish()).join().unwrap(), 10);
}

#[test]
fn a_helper_keeps_the_types_of_its_parameters() {
    enum Statement {
        Print(usize),
        Block(Vec<Statement>),
    }
    cps::cps! {
        #[cps(machine = start)]
        fn all(words: &[&str], program: &[Statement]) -> usize {
            let mut total = 0;
            for word in words { total += length(word); }
            for statement in program { total += run(statement); }
            total
        }
        fn length(word: &str) -> usize { if word.is_empty() { 0 } else { 1 + length(&word[1..]) } }
        fn run(statement: &Statement) -> usize {
            match statement { Statement::Print(n) => *n, Statement::Block(all) => all.iter().map(run).sum() }
        }
    }
    assert_eq!(start(&["ab", "c"], &[Statement::Block(vec![Statement::Print(10)])]).run(), 13);
}

#[test]
fn a_helper_that_runs_a_closure_suspends() {
    macro_rules! on {
        ($engine:literal) => {{
            cps::cps! {
                #![cps(engine = $engine)]
                fn bracket(inside: impl FnOnce()) { suspend!('('); inside(); suspend!(')'); }
                #[cps(machine = start, yields = char)]
                fn nest(n: u32) -> u32 {
                    let mut seen = 0;
                    bracket(|| seen += 1);
                    if n > 0 { bracket(|| seen += nest(n - 1)); }
                    seen
                }
            }
            let mut items = start(1).into_iter();
            (items.by_ref().collect::<String>(), items.finish())
        }};
    }
    assert_eq!([on!("machine"), on!("pinned")], [(); 2].map(|()| ("()(())".to_owned(), 2)));
}

#[forbid(unused_mut)]
mod without_needless_mut {
    cps::cps! {
        #[cps(machine = start)]
        pub fn f(n: u32, mut acc: u32) -> u32 {
            let mut total = 0;
            let (mut a, b) = (1, 2);
            if n > 0 { for i in 0..2 { total += f(n - 1, acc) + i; } }
            match total { mut x if n > 0 => { let y = f(0, 0); x += y; total = x } _ => {} }
            acc += 1;
            a += b;
            total + acc + a
        }
    }

    #[test]
    fn a_machine_compiles() {
        assert_eq!((f(1, 0), cps::Machine::run(start(1, 0))), (17, 17));
    }
}

#[test]
fn a_helper_that_borrows_nothing_yields_a_reference() {
    cps::cps! {
        #![cps(engine = "pinned")]
        #[cps(machine = start, yields = &str)]
        fn tails(text: &str) { if !text.is_empty() { suspend!(text); comma(); tails(&text[1..]) } }
        fn comma() { suspend!(",") }
    }
    assert!(start("ab").into_iter().eq(["ab", ",", "b", ","]));
}
