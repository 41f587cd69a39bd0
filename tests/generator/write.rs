//! `write_programs FOLDER COUNT` writes the first generated programs as files, for `.ci/record`.

#[allow(dead_code, reason = "only the test reads some parts of a program")]
mod programs;
mod source;
mod templates;

use programs::{BATCH, Program, choices, edition, generate};
use source::{Case, VARIANTS, adapted, source_of};

fn main() {
    let arguments: Vec<String> = std::env::args().skip(1).collect();
    let [folder, count] = &arguments[..] else { panic!("expected a folder and a number of seeds") };
    let seeds: Vec<u64> = (0..count.parse().expect("the number of seeds")).collect();
    for batch in seeds.chunks(BATCH as usize) {
        let programs: Vec<Program> = batch.iter().map(|&seed| generate(&choices(seed))).collect();
        // An error can keep rustc from reporting others, so each variant has a file of its own.
        for (variant, (name, ..)) in VARIANTS.iter().enumerate().skip(1) {
            let fitting = (0..programs.len()).filter(|&at| adapted(name, &programs[at]).is_some());
            let cases: Vec<Case> = fitting.flat_map(|at| [(at, 0), (at, variant)]).collect();
            let path = format!("{folder}/{name}_{}.{}.rs", batch[0], edition(batch[0]));
            std::fs::write(path, source_of(&programs, &cases)).expect("a folder to write to");
        }
    }
}
