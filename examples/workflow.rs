//! A workflow that is saved by its frames while it waits for an approval, and survives a deployment.
//! Version 2 adds a log line, which changes the hash of its code, so it lists version 1's hash in `accepts`.
//!
//! Run it with `cargo run --example workflow --features serde`.

use cps::{Machine, Status};
use serde::{Deserialize, Serialize};

#[derive(Serialize, Deserialize)]
enum Part {
    Item { name: String, price: u32 },
    Bundle(Vec<Part>),
}

mod version_1 {
    use super::Part;

    cps::cps! {
        /// Asks for the approval of each item, and gives the cost of those that were approved.
        #[cps(machine = start, restore = restore, yields = String, resumes = bool)]
        pub fn purchase(part: Part) -> u32 {
            match part {
                Part::Item { name, price } => {
                    let approved = suspend!(name);
                    if approved { price } else { 0 }
                }
                Part::Bundle(parts) => parts.into_iter().map(purchase).sum(),
            }
        }
    }
}

mod version_2 {
    use super::Part;

    cps::cps! {
        /// Does the same as version 1, and logs each decision.
        #[cps(machine = start, restore = restore, yields = String, resumes = bool, accepts = ["b5a9feabdb22d275"])]
        pub fn purchase(part: Part) -> u32 {
            match part {
                Part::Item { name, price } => {
                    let approved = suspend!(name);
                    println!("log: approved = {approved}, price = {price}");
                    if approved { price } else { 0 }
                }
                Part::Bundle(parts) => parts.into_iter().map(purchase).sum(),
            }
        }
    }
}

fn order() -> Part {
    let item = |name: &str, price| Part::Item { name: name.into(), price };
    let desk = Part::Bundle(vec![item("screen", 300), item("gold mouse", 5000), item("cable", 10)]);
    Part::Bundle(vec![item("laptop", 1200), desk, item("chair", 250)])
}

fn manager(name: &str) -> bool {
    !name.contains("gold")
}

fn main() -> Result<(), serde_json::Error> {
    let mut old = version_1::start(order());
    for name in ["laptop", "screen"] {
        assert_eq!(old.run_for(u64::MAX), Status::Yielded(name.into()));
        old.resume(manager(name));
    }
    let Status::Yielded(question) = old.run_for(u64::MAX) else {
        panic!("the workflow should be waiting")
    };
    // The question has left the machine, so the host has to store it beside the state.
    let saved = serde_json::to_value(&old)?;
    println!(
        "version 1, with the hash {}, is saved while it asks about the {question}",
        saved["hash"]
    );

    let mut new = version_2::restore(&saved)?;
    let mut status = Status::Yielded(question);
    while let Status::Yielded(name) = status {
        new.resume(manager(&name));
        status = new.run_for(u64::MAX);
    }
    println!("version 2 ends with {status:?}");
    assert_eq!(status, Status::Done(1760));

    // Version 1 does not list the new hash, so a rollback gives an error and not a wrong answer.
    let newer = serde_json::to_value(version_2::start(order()))?;
    let error = version_1::restore(&newer).err().expect("version 1 should refuse the state");
    println!("a rollback is refused: {error}");
    Ok(())
}

#[test]
fn survives_a_deployment() -> Result<(), serde_json::Error> {
    main()
}
