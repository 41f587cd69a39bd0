//! Machines that are saved and restored. `tests/saved` holds a sample of each format version, which
//! every release must read.
#![cfg(feature = "serde")]
#![allow(clippy::multiple_bound_locations)]
#![forbid(non_snake_case)]

use cps::{Machine, Status};
use serde::{Deserialize, Serialize};
use serde_json::{Value, json};
use std::cell::Cell;

thread_local!(static DROPS: Cell<u32> = const { Cell::new(0) });

#[derive(Serialize, Deserialize)]
struct Token;

impl Drop for Token {
    fn drop(&mut self) {
        DROPS.set(DROPS.get() + 1);
    }
}

struct Table(Vec<u64>);

cps::cps! {
    #[cps(machine = summing, restore = resume_sum)]
    fn sum(n: u64) -> u64 { if n == 0 { 0 } else { n + sum(n - 1) } }

    #[cps(machine = searching, restore = resume_search)]
    fn search(weights: &[u64], depth: u8, limit: u64, seen: &mut Vec<u64>) -> u64 {
        let (mut best, _token, _unsaved) = (0, Token, "".chars());
        if depth == 0 { return limit; }
        for index in 0..=1 {
            let name = format!("{index}");
            best = (weights[index] + search(weights, depth - 1, limit, seen)).max(best);
            seen.push(best + name.len() as u64);
        }
        for step in (0..7).rev().step_by(3) { best += step * label(weights, depth, limit, seen).len() as u64; }
        for word in vec!["a".to_owned(), "bc".to_owned()] { best += word.len() as u64 * search(weights, 0, limit, seen); }
        best + (1..=2).map(|i| i * search(weights, 0, limit, seen)).sum::<u64>() + u64::from((1..=2).any(|i| search(weights, 0, limit, seen) == i))
    }

    fn label(weights: &[u64], depth: u8, limit: u64, seen: &mut Vec<u64>) -> String { search(weights, depth - 1, limit, seen).to_string() }

    #[cps(machine = asking, restore = resume_asking, yields = String, resumes = u32)]
    fn ask(n: u32) -> u32 { if n == 0 { 0 } else { suspend!(format!("{n}?")) + ask(n - 1) } }

    impl Table {
        #[cps(machine = folding, restore = resume_fold, derive(Clone))]
        fn fold<T: Serialize + for<'a> Deserialize<'a> + Clone>(&self, at: usize, last: T) -> (u64, T) {
            let Some(&value) = self.0.get(at) else { return (0, last) };
            let (rest, last) = self.fold(at + 1, last);
            (value + rest, last)
        }
    }
}

mod changed {
    cps::cps! {
        #[cps(machine = summing, restore = resume_sum)]
        pub fn sum(n: u64) -> u64 { if n == 0 { 1 } else { n + sum(n - 1) } }
    }
}

fn paused<M: Machine>(mut machine: M, steps: u64) -> M {
    assert!(matches!(machine.run_for(steps), Status::Paused));
    machine
}

fn fault(saved: Value) -> String {
    resume_sum(saved).err().unwrap().to_string()
}

#[test]
fn a_machine_that_is_saved_at_every_step_gives_the_plain_answer() {
    let (weights, mut expected, mut seen) = ([3, 5], Vec::new(), Vec::new());
    let plain = (search(&weights, 3, 2, &mut expected), DROPS.take());
    let (mut text, mut drops) =
        (serde_json::to_string(&searching(&weights, 3, 2, &mut seen)).unwrap(), 0);
    let result = loop {
        let machine =
            resume_search(&mut serde_json::Deserializer::from_str(&text), &weights, &mut seen)
                .unwrap();
        let bytes = postcard::to_allocvec(&machine).unwrap();
        drop(machine);
        let mut machine =
            resume_search(&mut postcard::Deserializer::from_bytes(&bytes), &weights, &mut seen)
                .unwrap();
        DROPS.set(0);
        let status = machine.run_for(1);
        drops += DROPS.get();
        match status {
            Status::Done(result) => break result,
            _ => text = serde_json::to_string(&machine).unwrap(),
        }
    };
    assert_eq!(((result, drops), seen), (plain, expected));
}

#[test]
fn any_depth_is_saved_on_a_small_stack() {
    let run = || {
        let bytes = postcard::to_allocvec(&paused(summing(200_000), 199_000)).unwrap();
        resume_sum(&mut postcard::Deserializer::from_bytes(&bytes)).unwrap().run()
    };
    let thread = std::thread::Builder::new().stack_size(128 << 10);
    assert_eq!(thread.spawn(run).unwrap().join().unwrap(), sum(200_000));
}

#[test]
fn a_suspended_machine_keeps_its_answer() {
    let mut machine = asking(2);
    assert_eq!(machine.run_for(9), Status::Yielded("2?".to_owned()));
    let mut machine = resume_asking(json!(machine)).unwrap();
    machine.resume(10);
    let mut machine = resume_asking(json!(machine)).unwrap();
    assert_eq!(machine.run_for(9), Status::Yielded("1?".to_owned()));
    machine.resume(5);
    assert_eq!(machine.run_for(9), Status::Done(15));
    assert!(serde_json::to_string(&machine).unwrap_err().to_string().contains("finished"));
}

#[test]
fn a_method_is_restored_on_its_receiver() {
    let table = Table(vec![1, 2, 3]);
    let machine = table.resume_fold(json!(paused(table.folding(0, 'x'), 2))).unwrap();
    assert_eq!(machine.clone().run(), (6, 'x'));
}

#[test]
fn the_wrong_state_is_an_error_that_says_why() {
    let saved = json!(paused(summing(9), 2));
    let with = |pointer: &str, value: Value| {
        let mut saved = saved.clone();
        *saved.pointer_mut(pointer).unwrap() = value;
        fault(saved)
    };
    let changed = json!(changed::summing(9));
    assert!(changed::resume_sum(changed.clone()).is_ok() && changed::sum(0) == 1);
    for (message, wanted) in [
        (fault(json!(asking(1))), "another function: `ask`"),
        (fault(changed), "has changed"),
        (with("/format_version", json!(2)), "version 2"),
        (with("/pending", json!(u64::MAX)), "cut short"),
        (with("/state", json!("suspended")), "not at a `suspend!`"),
        (with("/stack/0", json!({ "sum: loop #1": {} })), "cannot wait at"),
        (with("/stack/0", json!({ "sum: call of sum #1": {} })), "`n` is missing"),
        (with("/stack/0", json!({ "sum: call of sum #1": { "m": 1 } })), "no variable `m`"),
        (with("/stack/0", json!({ "sum: call of sum #1": { "n": "x" } })), "invalid type"),
    ] {
        assert!(message.contains(wanted), "{message}");
    }
}

#[test]
fn frames_that_no_run_could_have_left_are_refused() {
    let (weights, mut seen) = ([3, 5], Vec::new());
    let mut saved = json!(paused(searching(&weights, 3, 2, &mut seen), 3));
    saved["state"] = json!({ "calling": { "label: start": { "depth": 1, "limit": 2 } } });
    let message = resume_search(saved, &weights, &mut seen).err().unwrap().to_string();
    assert!(message.contains("no call leads to `label: start`"), "{message}");
}

#[test]
fn damaged_bytes_never_panic() {
    let bytes = postcard::to_allocvec(&paused(summing(9), 3)).unwrap();
    let read = |bytes: &[u8]| resume_sum(&mut postcard::Deserializer::from_bytes(bytes)).is_ok();
    assert!(read(&bytes));
    for end in 0..bytes.len() {
        assert!(!read(&bytes[..end]));
        assert!(!read(&[&bytes[..end], &[0xff; 9], &[1]].concat()) || end == bytes.len() - 1);
    }
}

#[test]
fn version_1_is_read() {
    let (weights, mut seen) = ([3, 5], Vec::new());
    let expected = search(&weights, 3, 2, &mut Vec::new());

    let mut text = serde_json::Deserializer::from_str(include_str!("saved/version-1.json"));
    assert_eq!(resume_search(&mut text, &weights, &mut seen).unwrap().run(), expected);
    let mut bytes = postcard::Deserializer::from_bytes(include_bytes!("saved/version-1.postcard"));
    assert_eq!(resume_search(&mut bytes, &weights, &mut seen).unwrap().run(), expected);
}

/// The functions that start and restore share one machine where they can name it, and not elsewhere.
mod in_every_place {
    use super::*;

    #[derive(Serialize, Deserialize)]
    struct Countdown(u64);

    impl Table {
        cps::cps! {
            #[cps(machine = unseen, restore = resume_unseen)]
            fn total(&self, at: usize) -> u64 { if at == self.0.len() { 0 } else { self.total(at + 1) + self.0[at] } }
        }
        cps::cps! {
            #[cps(machine = adding, restore = resume_adding)]
            fn flat(n: u64) -> u64 { n + 1 }
        }
    }

    cps::cps! {
        impl Countdown {
            #[cps(machine = counting, restore = resume_counting)]
            fn count(self, (step, _): (u64, u8)) -> u64 { if self.0 == 0 { 0 } else { step + Countdown(self.0 - 1).count((step, 0)) } }
        }

        #[cps(machine = weighing, restore = resume_weighing)]
        fn weigh<const BASE: u64>(n: u64, weight: &impl Fn(u64) -> u64, seen: &mut Vec<&str>) -> u64 {
            seen.push("call");
            if n == 0 { BASE } else { weight(n) + weigh::<BASE>(n - 1, weight, seen) }
        }

        #[cps(machine = trusting, restore = resume_trusting, type = Trusting)]
        unsafe fn trust(n: u64) -> u64 { if n == 0 { 0 } else { 1 + unsafe { trust(n - 1) } } }
    }

    fn saved(machine: impl Machine + Serialize) -> Value {
        serde_json::to_value(paused(machine, 2)).unwrap()
    }

    #[test]
    fn a_machine_is_restored() {
        let table = Table(vec![1, 2, 3, 4]);
        assert_eq!(table.resume_unseen(saved(table.unseen(0))).unwrap().run(), 10);
        let state = serde_json::to_value(Table::adding(4)).unwrap();
        assert_eq!(Table::resume_adding(state).unwrap().run(), Table::flat(4));
        assert_eq!(
            Countdown::resume_counting(saved(Countdown(5).counting((2, 0)))).unwrap().run(),
            10
        );
        let (double, mut seen) = (|n| 2 * n, Vec::new());
        let state = saved(weighing::<100>(4, &double, &mut seen));
        assert_eq!(resume_weighing::<100, _>(state, &double, &mut seen).unwrap().run(), 120);
        assert_eq!(seen.len(), 5);
        // SAFETY: `trust` asks for nothing.
        assert_eq!(unsafe { resume_trusting(saved(trusting(5))) }.unwrap().run(), 5);
    }
}
