//! A long search that survives being killed. It counts the solutions of the queens puzzle, and
//! saves its paused machine as it goes.
//!
//! Run `cargo run --release --features serde --example checkpoint -- 14 queens.json`, stop it with
//! Ctrl-C, and run it again.

use cps::{Machine, Status};
use serde::Serialize;
use std::error::Error;
use std::io::{ErrorKind, Write};
use std::path::Path;

cps::cps! {
    /// Each mask has a bit for the columns that earlier queens attack in this row.
    #[cps(machine = counting, restore = resume_counting)]
    fn count(size: u32, row: u32, columns: u32, rising: u32, falling: u32) -> u64 {
        if row == size {
            return 1;
        }
        let mut solutions = 0;
        for column in 0..size {
            let queen = 1 << column;
            if (columns | rising | falling) & queen == 0 {
                let (rising, falling) = ((rising | queen) << 1, (falling | queen) >> 1);
                solutions += count(size, row + 1, columns | queen, rising, falling);
            }
        }
        solutions
    }
}

/// A rename replaces the file at once, so a kill leaves the old checkpoint or the new one.
fn save(machine: &impl Serialize, path: &Path) -> Result<(), Box<dyn Error>> {
    let unfinished = path.with_added_extension("new");
    let mut file = std::fs::File::create(&unfinished)?;
    file.write_all(&serde_json::to_vec(machine)?)?;
    file.sync_all()?;
    Ok(std::fs::rename(unfinished, path)?)
}

/// Goes on from the checkpoint if there is one, for at most `slices` slices of `steps` steps.
fn work(size: u32, path: &Path, steps: u64, slices: u64) -> Result<Option<u64>, Box<dyn Error>> {
    let saved = match std::fs::read(path) {
        Err(error) if error.kind() == ErrorKind::NotFound => {
            serde_json::to_vec(&counting(size, 0, 0, 0, 0))?
        }
        saved => saved?,
    };
    let mut machine = resume_counting(&mut serde_json::Deserializer::from_slice(&saved))?;
    for _ in 0..slices {
        save(&machine, path)?;
        if let Status::Done(solutions) = machine.run_for(steps) {
            std::fs::remove_file(path)?;
            return Ok(Some(solutions));
        }
    }
    Ok(None)
}

fn main() -> Result<(), Box<dyn Error>> {
    let mut arguments = std::env::args().skip(1);
    let size = arguments.next().map_or(Ok(12), |size| size.parse())?.min(31);
    let path = arguments.next().unwrap_or_else(|| "queens.json".to_owned());
    if Path::new(&path).exists() {
        println!("going on from {path}");
    }
    let solutions = work(size, path.as_ref(), 5_000_000, u64::MAX)?;
    println!("{} solutions", solutions.unwrap_or_default());
    Ok(())
}

#[test]
fn goes_on_where_it_was_stopped() {
    let folder = tempfile::tempdir().unwrap();
    let path = folder.path().join("queens.json");
    let mut lives = (1..).map(|life| (life, work(8, &path, 2000, 2).unwrap()));
    let (life, solutions) = lives.find(|(_, solutions)| solutions.is_some()).unwrap();
    assert!(life > 5);
    assert_eq!(solutions, Some(count(8, 0, 0, 0, 0)));
}
