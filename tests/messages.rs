//! Compiles every example of `docs/messages.md`, and checks that the page leaves no message out.
//!
//! The tags of a fence say what its code must do:
//!
//! - `error`, `warning` or `explain`: give the message that the heading starts, in that way.
//! - None of these: mend the example before it, under the same tags.
//! - `no-segments`, `no-std`, `edition2018` and `edition2021` choose how it is built.
#![cfg(all(feature = "segments", feature = "serde"))]

#[path = "messages/compiler.rs"]
mod compiler;
#[path = "messages/page.rs"]
mod page;
#[path = "messages/sources.rs"]
mod sources;
mod support;

use compiler::{Compiler, Reported};
use page::{Example, Kind};
use std::collections::BTreeMap;

/// The starts of the messages that no example can give.
const UNREACHABLE: &[&str] = &[
    // Only a fault in the compiler fails the checks that follow its passes.
    "the compiler of `cps` failed its own check",
];

/// Whether `text` holds the parts of `pattern` in order. A `…` stands for any text.
fn holds(mut text: &str, pattern: &str) -> bool {
    pattern.split('…').all(|part| text.split_once(part).map(|(_, rest)| text = rest).is_some())
}

fn gives(messages: &[String], pattern: &str) -> bool {
    messages.iter().any(|message| holds(message, pattern))
}

fn is_as_promised(example: &Example, reported: &Reported) -> bool {
    let Reported { errors, warnings, reasons } = reported;
    match (example.kind, example.is_remedy) {
        (Kind::Error, false) => gives(errors, &example.heading),
        (Kind::Warning, false) => errors.is_empty() && gives(warnings, &example.heading),
        (Kind::Explain, false) => errors.is_empty() && gives(reasons, &example.heading),
        // A remedy that only led to the next reason would not bring the reader a machine.
        (_, true) => errors.is_empty() && warnings.is_empty() && reasons.is_empty(),
    }
}

/// An error in one pass of rustc keeps the later passes from running. So the examples that have
/// given their message or failed leave the batch, and the others run again.
fn run(compiler: &Compiler, mut batch: Vec<&Example>) -> Vec<(usize, Reported)> {
    let mut done = Vec::new();
    while !batch.is_empty() {
        let all = compiler.compile(&batch);
        let is_last = all.iter().all(|reported| reported.errors.is_empty());
        for (example, mut reported) in std::mem::take(&mut batch).into_iter().zip(all) {
            if is_last || !reported.errors.is_empty() {
                if example.kind == Kind::Explain {
                    reported.reasons = compiler.explain(example);
                }
                done.push((example.line, reported));
            } else {
                batch.push(example);
            }
        }
    }
    done
}

#[test]
fn the_page_shows_each_message_and_its_remedy() {
    let (examples, compiler) = (page::examples(), Compiler::new());
    let mut batches = BTreeMap::<_, Vec<&Example>>::new();
    for example in &examples {
        let must_fail = example.kind == Kind::Error && !example.is_remedy;
        batches.entry((must_fail, example.edition, example.has_std)).or_default().push(example);
    }
    let reports: BTreeMap<usize, Reported> = std::thread::scope(|scope| {
        let start = |batch| scope.spawn(|| run(&compiler, batch));
        let threads: Vec<_> = batches.into_values().map(start).collect();
        threads.into_iter().flat_map(|thread| thread.join().unwrap()).collect()
    });

    let (mut faults, mut shown) = (Vec::new(), Vec::new());
    for example in &examples {
        let (Example { line, heading, .. }, reported) = (example, &reports[&example.line]);
        if !is_as_promised(example, reported) {
            faults.push(format!("docs/messages.md:{line}: under \"{heading}\": {reported:?}"));
        }
        // A message that an example gives by the way has no entry through that.
        let all = reported.errors.iter().chain(&reported.warnings).chain(&reported.reasons);
        shown.extend(all.filter(|message| holds(message, heading)).cloned());
    }
    let messages = sources::messages();
    for message in &messages {
        let is_excused = UNREACHABLE.iter().any(|start| message.starts_with(start));
        match (gives(&shown, message), is_excused) {
            (false, false) => faults.push(format!("no entry shows \"{message}\"")),
            (true, true) => faults.push(format!("\"{message}\" is not unreachable")),
            _ => {}
        }
    }
    for start in UNREACHABLE {
        if !messages.iter().any(|message| message.starts_with(start)) {
            faults.push(format!("no message starts with \"{start}\""));
        }
    }
    assert!(faults.is_empty(), "\n{}", faults.join("\n"));
}
