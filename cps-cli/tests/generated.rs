//! Generated programs must do in their standalone form what they do as plain Rust.
//!
//! `CPS_FUZZ_SEED` is the seed of the first program, and `CPS_FUZZ_PROGRAMS` their number.

#[allow(dead_code, reason = "the test of the macros uses the rest")]
#[path = "../../tests/generator"]
mod generator {
    pub mod programs;
    pub mod source;
    mod templates;
}

use generator::programs::{BATCH, Program, choices, edition, generate};
use generator::source::{Case, source_of};
use std::path::Path;
use std::process::{Command, Output};

/// The indexes of the variants.
const PLAIN: usize = 0;
const CPS: usize = 1;

/// A refusal with one of these is of a program that `cps!` takes.
const FAULTS: [&str; 3] = ["rejects the standalone form", "rustc has not told", "its own check"];

fn setting(name: &str, default: u64) -> u64 {
    std::env::var(name).map_or(default, |value| value.parse().expect("a number"))
}

fn rustc(file: &Path, edition: &str, flags: &[&str]) -> Output {
    let mut rustc = Command::new("rustc");
    rustc.arg(file).args(["--edition", edition, "--cap-lints=allow", "--error-format=short"]);
    rustc.args(flags).arg("-o").arg(file.with_extension("bin")).output().unwrap()
}

/// Runs `command` on the cases until it takes them all, and gives the message of each program that it
/// has refused. Each case has a line of its own, after the first.
fn without_refused(
    programs: &[Program],
    cases: &mut Vec<Case>,
    file: &Path,
    command: impl Fn() -> Output,
) -> (Output, Vec<(usize, String)>) {
    let mut refused = Vec::new();
    loop {
        std::fs::write(file, source_of(programs, cases)).unwrap();
        let output = command();
        if output.status.success() {
            return (output, refused);
        }
        let (errors, before) = (String::from_utf8_lossy(&output.stderr), refused.len());
        let mut parts = errors.split("batch.rs:");
        let mut message = parts.next().unwrap();
        for part in parts {
            let line: usize = part.split(':').next().unwrap().parse().unwrap();
            let own = message.rsplit("\n\n").next().unwrap().to_owned();
            refused.extend(cases.get(line.wrapping_sub(2)).map(|case| (case.0, own)));
            message = part;
        }
        assert!(refused.len() > before, "{errors}");
        cases.retain(|case| refused.iter().all(|(program, _)| *program != case.0));
    }
}

/// The number of programs that agree, and what went wrong with others.
fn judge(seeds: &[u64]) -> (usize, Vec<String>) {
    let (folder, edition) = (tempfile::tempdir().unwrap(), edition(seeds[0]));
    let file = folder.path().join("batch.rs");
    let programs: Vec<Program> = seeds.iter().map(|&seed| generate(&choices(seed))).collect();
    // The command does not look into the definition of a macro.
    let written_out = (0..programs.len()).filter(|&at| !programs[at].marked.contains('$'));
    let mut cases: Vec<Case> = written_out.map(|at| (at, PLAIN)).collect();
    without_refused(&programs, &mut cases, &file, || rustc(&file, edition, &["--emit=metadata"]));

    let mut cases = cases.iter().flat_map(|&(at, _)| [(at, PLAIN), (at, CPS)]).collect();
    let (written, refused) = without_refused(&programs, &mut cases, &file, || {
        let mut cps = Command::new(env!("CARGO_BIN_EXE_cps"));
        // rustfmt takes out parentheses, which the programs' macros would notice.
        cps.env("RUSTFMT", "no-rustfmt");
        cps.args(["expand", "--standalone", "--edition", edition]).arg(&file).output().unwrap()
    });
    assert!(String::from_utf8_lossy(&written.stderr).contains("only on this file"));
    let describe = |at: usize, fault: &str| format!("seed {}: {fault}", seeds[at]);
    for (at, _) in &refused {
        let alone = source_of(&programs, &[(*at, CPS)])
            .replace(&format!("plain{at}::"), &format!("cps{at}::"));
        std::fs::write(folder.path().join(format!("refused_{}.rs", seeds[*at])), alone).unwrap();
    }
    refused.iter().for_each(|(at, message)| println!("refused {}", describe(*at, message)));
    let is_fault = |(_, message): &&(usize, String)| FAULTS.iter().any(|own| message.contains(own));
    let mut faults =
        Vec::from_iter(refused.iter().filter(is_fault).map(|(at, own)| describe(*at, own)));

    std::fs::write(&file, written.stdout).unwrap();
    let built = rustc(
        &file,
        edition,
        &["--cfg=moves_code", "-Cdebug-assertions=off", "-Coverflow-checks=on"],
    );
    assert!(built.status.success(), "{}", String::from_utf8_lossy(&built.stderr));
    let mut seen: Vec<String> = Vec::new();
    while seen.len() < cases.len() {
        let run =
            Command::new(file.with_extension("bin")).arg(seen.len().to_string()).output().unwrap();
        seen.extend(String::from_utf8_lossy(&run.stdout).lines().map(str::to_owned));
        seen.extend((!run.status.success()).then(|| format!("unknown crashed {}", run.status)));
    }
    let differences =
        cases.iter().zip(&seen).map(|(case, seen)| (case.0, seen.split_once(' ').unwrap().1));
    let wrong = Vec::from_iter(differences.filter(|(_, difference)| !difference.is_empty()));
    faults.extend(
        wrong.iter().map(|(at, difference)| describe(*at, &difference.replace(" | ", "\n  "))),
    );
    if !faults.is_empty() {
        println!("the batch is in {}", folder.keep().display());
    }
    (cases.len() / 2 - wrong.len(), faults)
}

#[test]
fn generated_programs_agree_in_their_standalone_form() {
    // The default run has half of its programs in each edition.
    let first = setting("CPS_FUZZ_SEED", BATCH - 12);
    let seeds: Vec<u64> = (first..first + setting("CPS_FUZZ_PROGRAMS", 24)).collect();
    let (mut agreed, mut faults) = (0, Vec::new());
    for batch in seeds.chunk_by(|a, b| a / BATCH == b / BATCH) {
        let (count, found) = judge(batch);
        found.iter().for_each(|fault| println!("FAULT {fault}"));
        (agreed, faults) = (agreed + count, [faults, found].concat());
        println!("up to seed {}: {agreed} agree, {} do not", batch[batch.len() - 1], faults.len());
    }
    assert!(faults.is_empty(), "{} programs went wrong", faults.len());
    // A command that refused everything would never go wrong.
    assert!(agreed * 5 >= seeds.len(), "only {agreed} programs have a standalone form");
}
