//! Random programs over lists and closures, compiled by `scheme!`, beside the same on `ck`. Each runs
//! natively, and again below so many calls that the machine has taken over.
#![cfg(all(feature = "calculus", feature = "serde"))]

mod support;

use cps_compiler::calculus::machine::Limits;
use cps_compiler::calculus::{Program, Settings, Stage, Syntax, capture, with_stack};
use fastrand::Rng;

/// Each hole is a number `N`, a list `L`, a procedure `F` or a test `B`. A lower-case letter after
/// `$` is a new variable of that kind, which the holes after the next `;` may use.
const FORMS: [(char, &[&str]); 4] = [
    (
        'N',
        &[
            "(+ N N)",
            "(- N 1)",
            "(modulo (* N N) 7)",
            "(+ N 1/2)",
            "(length L)",
            "(F N)",
            "(if B N N)",
            "(let (($l L;)) (if (pair? $l) (car $l) N))",
            "(let (($f F;)) N)",
            "(begin (display L) N)",
            "(count L N)",
            "(let (($n N;)) N)",
            "(let loop (($l L) ($n N;)) (if (null? $l) $n (loop (cdr $l) N)))",
            "(let loop (($l L;)) (if (null? $l) N (+ N (loop (cdr $l)))))",
        ],
    ),
    (
        'L',
        &[
            "(cons N L)",
            "(list N N)",
            "(map F L)",
            "(append L L)",
            "(if B L L)",
            "(reverse L)",
            "(let (($l L;)) (if (null? $l) L (cdr $l)))",
            "(rest-of L)",
            "(either L L B)",
            "(let (($l (cons N L);)) CHANGE L)",
        ],
    ),
    (
        'F',
        &[
            "(lambda ($n;) N)",
            "(if B F F)",
            "(compose F F)",
            "(let (($l L) ($n N;)) F)",
            "(letrec ((own (lambda ($n;) (if (< 0 $n 3) (own (- $n 1)) N)))) own)",
        ],
    ),
    ('B', &["(< N N)", "(null? L)", "(and B B)", "(or B B)", "(not B)", "(equal? L L)"]),
];

const DEFINITIONS: &str = "
    (define (count l n) (if (null? l) n (count (cdr l) (+ n 1))))
    (define (rest-of l) (if (pair? l) (cdr l) l))
    (define (either a b first?) (if first? a (rest-of b)))
    (define (compose f g) (lambda (x) (f (g x))))
    (define (below n thunk) (if (= n 0) (thunk) (car (list (below (- n 1) thunk)))))";

struct Generator {
    random: Rng,
    scope: Vec<(char, String)>,
    changes_pairs: bool,
}

impl Generator {
    fn expression(&mut self, kind: char, levels: u32) -> String {
        let own = Vec::from_iter(self.scope.iter().filter(|(other, _)| *other == kind));
        if levels == 0 || self.random.u8(..6) == 0 {
            let constants = [('N', "2"), ('L', "(list 1 2 3)"), ('F', "add1"), ('B', "#f")];
            let constant = constants.into_iter().find(|(other, _)| *other == kind).unwrap().1;
            let variable = self.random.choice(own).filter(|_| self.random.u8(..5) > 0);
            return variable.map_or(constant, |(_, name)| name).to_owned();
        }
        let forms = FORMS.into_iter().find(|(other, _)| *other == kind).unwrap().1;
        let change = if self.changes_pairs { "(set-car! $l N)" } else { "" };
        let form = self.random.choice(forms).unwrap().replace("CHANGE", change);
        let (outer, mut text, mut declared) = (self.scope.len(), String::new(), Vec::new());
        let mut letters = form.chars();
        while let Some(letter) = letters.next() {
            match letter {
                'N' | 'L' | 'F' | 'B' => text += &self.expression(letter, levels - 1),
                ';' => self.scope.append(&mut declared),
                '$' => {
                    let kind = letters.next().unwrap();
                    let name = format!("{kind}{levels}");
                    text += &name;
                    declared.push((kind.to_ascii_uppercase(), name));
                }
                _ => text.push(letter),
            }
        }
        self.scope.truncate(outer);
        text
    }
}

fn program(seed: u64) -> String {
    let (random, changes_pairs) = (Rng::with_seed(seed), seed.is_multiple_of(4));
    let body = Generator { random, scope: Vec::new(), changes_pairs }.expression('L', 5);
    format!("{DEFINITIONS} (define (run) {body}) (list (run) (below 3000 run))")
}

fn on_ck(text: &str) -> String {
    with_stack(|| {
        let program = Program::read(text, Syntax::Scheme).unwrap();
        let mut machine = program.transform(Stage::Ck, &Settings::default()).machine();
        let (printed, result) = capture(|| machine.run(&Limits::default(), None));
        format!("{printed} {}", result.map_or("error".to_owned(), |value| value.to_string()))
    })
}

#[test]
fn compiled_programs_agree_with_ck() {
    let number = |name: &str| std::env::var(name).ok().map(|text| text.parse::<u64>().unwrap());
    let first = number("CPS_FUZZ_SEED").unwrap_or(0);
    let seeds = Vec::from_iter(first..first + number("CPS_FUZZ_PROGRAMS").unwrap_or(12));
    let mut finished = 0;
    for batch in seeds.chunks(25) {
        let programs = Vec::from_iter(batch.iter().copied().map(program));
        let runs = programs.iter().map(|text| format!("show(cps::scheme!({text:?}));"));
        let folder = tempfile::tempdir().unwrap();
        let source = folder.path().join("programs.rs");
        let code = format!(
            r#"fn show(result: Result<cps::Value, cps::Error>) {{
                println!(" {{}}", result.map_or("error".to_owned(), |value| value.to_string()));
            }}
            fn main() {{ {} }}"#,
            String::from_iter(runs)
        );
        std::fs::write(&source, code).unwrap();
        assert!(support::rustc(&source, "2024").status().unwrap().success(), "seeds {batch:?}");
        let ran = std::process::Command::new(source.with_extension("bin")).output().unwrap();
        let lines = Vec::from_iter(str::from_utf8(&ran.stdout).unwrap().lines());
        assert_eq!(lines.len(), batch.len(), "seeds {batch:?}");
        for ((line, text), seed) in lines.into_iter().zip(&programs).zip(batch) {
            assert_eq!(line, on_ck(text), "seed {seed}: {text}");
            finished += usize::from(!line.ends_with("error"));
        }
    }
    assert!(2 * finished > seeds.len(), "only {finished} programs gave a value");
}
