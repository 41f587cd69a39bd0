//! Compiled Scheme beside Guile, the stages beside each other, and how the transforms grow.

use crate::measure::geometric_mean;
use cps_compiler::calculus::machine::Limits;
use cps_compiler::calculus::{Program, STAGES, Settings, Stage, Syntax, with_stack};
use std::time::Instant;

const RUNS: usize = 3;

fn best(mut work: impl FnMut()) -> f64 {
    let time = |_| {
        let start = Instant::now();
        work();
        start.elapsed().as_secs_f64()
    };
    (0..RUNS).map(time).fold(f64::MAX, f64::min)
}

/// The value and the best time of a program, which Guile compiles and times itself.
fn in_guile(program: &str) -> Option<(String, f64)> {
    let script = format!(
        "(use-modules (system base compile)) (define run (compile '(lambda () {program}) #:env (current-module)))
         (define (once i) (let ((start (get-internal-real-time))) (run) (- (get-internal-real-time) start)))
         (write (run)) (newline) (write (exact->inexact (/ (apply min (map once (iota {RUNS}))) internal-time-units-per-second)))"
    );
    let output = std::process::Command::new("guile-3.0")
        .args(["--no-auto-compile", "-c", &script])
        .output()
        .ok()?;
    let (value, seconds) = str::from_utf8(&output.stdout).ok()?.split_once('\n')?;
    Some((value.to_owned(), seconds.parse().ok()?))
}

macro_rules! program {
    ($name:literal, $file:literal) => {
        (
            $name,
            include_str!(concat!("../", $file)),
            (|| cps::scheme!(file = $file).unwrap()) as fn() -> cps::Value,
        )
    };
}

pub fn beside_guile() {
    println!("\n| `scheme!` | time | as a share of Guile's |\n|---|---:|---:|");
    let mut ratios = Vec::new();
    for (name, text, compiled) in [
        program!("fib(30)", "programs/fib.scm"),
        program!("tak(24, 16, 8)", "programs/tak.scm"),
        program!("ack(3, 9)", "programs/ack.scm"),
        program!("10 queens", "programs/queens.scm"),
        program!("ctak(18, 12, 6)", "programs/ctak.scm"),
        program!("100 merge sorts of 1,000", "programs/sort.scm"),
        program!("Church numerals", "programs/church.scm"),
        program!("sum of a list of 1,000,000", "programs/sum.scm"),
    ] {
        let Some((value, theirs)) = in_guile(text) else {
            return println!("skipped: guile-3.0 is not installed");
        };
        assert_eq!(compiled().to_string(), value);
        let ours = best(|| drop(compiled()));
        println!("| {name} | {:.1} ms | {:.2} |", ours * 1e3, ours / theirs);
        ratios.push(ours / theirs);
    }
    println!("| **geometric mean** | | {:.2} |", geometric_mean(ratios.into_iter()));
}

/// What `cps run` does after it has read the program.
pub fn interpreted() {
    println!("\n| A search over vectors | time | as a share of `ck` |\n|---|---:|---:|");
    with_stack(|| {
        let text = include_str!("../programs/search.scm");
        let mut program = Program::read(text, Syntax::Scheme).unwrap();
        program.close();
        let mut plain = None;
        for stage in [Stage::Ck, Stage::Hybrid, Stage::Defunctionalized, Stage::Trampolined] {
            let output = program.transform(stage, &Settings::default());
            let seconds = best(|| {
                let solutions = output.machine().run(&Limits::default(), None).unwrap();
                assert_eq!(solutions, 352.into());
            });
            let share = seconds / *plain.get_or_insert(seconds);
            println!("| `{}` | {:.0} ms | {share:.2} |", stage.name(), seconds * 1e3);
        }
    });
}

pub fn transforms() {
    println!(
        "\n| Transforming and printing | 10,000 nodes | time at 100,000, as a multiple | size, as \
         a multiple |\n|---|---:|---:|---:|"
    );
    let program = |nodes: usize| {
        format!(
            "(define (f n) n) {}0{}",
            "(if (f (< 1 2)) (+ 1 (f ".repeat(nodes / 12),
            ")) 0)".repeat(nodes / 12)
        )
    };
    with_stack(|| {
        let programs =
            [10_000, 100_000].map(|nodes| Program::read(&program(nodes), Syntax::Scheme).unwrap());
        for (stage, name, _) in &STAGES[..STAGES.len() - 1] {
            let mut sizes = [0.0; 2];
            let [small, large] = [0, 1].map(|which| {
                best(|| {
                    sizes[which] = programs[which]
                        .transform(*stage, &Settings::default())
                        .print(80)
                        .split_whitespace()
                        .count() as f64
                })
            });
            println!(
                "| {name} | {:.0} ms | {:.1} | {:.1} |",
                small * 1e3,
                large / small,
                sizes[1] / sizes[0]
            );
        }
    });
}
