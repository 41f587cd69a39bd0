//! Generated programs with effects and control: every stage agrees with `ck`, keeps its grammar,
//! and reads back.
#![cfg(feature = "calculus")]

use cps_compiler::calculus::machine::Limits;
use cps_compiler::calculus::{
    Output, Program, STAGES, Settings, Stage, Syntax, capture, with_stack,
};
use fastrand::Rng;

/// `E` is a number, `F` a procedure of one number, `X` a number variable and `K` a continuation.
/// Lower case binds.
const FORMS: &[&str] = &[
    "(+ E E)",
    "(- E E E)",
    "(* E E)",
    "(quotient E E)",
    "(if (< E E) E E)",
    "(if (and (> E 1) (or (= E 2) E)) E E)",
    "(let ((x E)) <E>)",
    "(begin (print E) E)",
    "(begin (set! X E) E)",
    "(F E)",
    "((lambda (x) <E>) E)",
    "(let ((f (lambda (x) <E>))) (+ (f E) (f E)))",
    "(letrec ((f (lambda (n) (if (< n 1) E (+ (f (- n 1)) E))))) (f 3))",
    "(letcc k <E>)",
    "(call/ec (lambda (k) <E>))",
    "(K E)",
    "(throw E K)",
    "(control (lambda (k) <E>))",
    "(try E (handle oops x <E>))",
    "(try E (handle div x <E>))",
    "(try E (resume ask x <E>))",
    "(try (+ E (raise oops E)) (handle oops x <E>))",
    "(raise oops E)",
    "(interrupt ask E)",
    "(try (* 2 (interrupt ask E)) (resume ask x <E>))",
    "(let ((r (newref E))) (setref r (+ (deref r) E)) (deref r))",
    "(car (cdr (list E E E E E E)))",
    "(case E ((0 1) E) ((2) E) (else E))",
    "(let ((again #f) (n 0)) (let ((v (call/cc (lambda (c) (set! again c) E)))) (set! n (+ n 1)) \
     (print v) (if (< n 3) (again E) v)))",
    "(let ((all (lambda (g a b c d e h i j) (g (g a b) (g c d e h i j))))) (all + E E X X E X 1 \
     X))",
    "(let () (define (early) late) (define late E) (early))",
    "(begin (display (list 'a \"b\\n\" 1.5 '(#t . 2) (void) car)) E)",
];

struct Generator {
    random: Rng,
    /// How many of each kind of name are in scope.
    numbers: usize,
    continuations: usize,
}

impl Generator {
    fn number(&mut self, depth: u32) -> String {
        if depth == 0 || self.random.u8(..8) == 0 {
            return if self.random.bool() {
                self.random.i8(-1..5).to_string()
            } else {
                format!("x{}", self.random.usize(..self.numbers))
            };
        }
        let form = FORMS[self.random.usize(..FORMS.len())];
        // A new name often hides an old one.
        let (x, k, binds_k) = (
            self.random.usize(..=self.numbers),
            self.continuations,
            form.contains("(k)") || form.contains(" k "),
        );
        let (mut text, outer) = (String::new(), (self.numbers, self.continuations));
        let form = form
            .replace("(x", &format!("(x{x}"))
            .replace(" x ", &format!(" x{x} "))
            .replace("(k)", &format!("(k{k})"))
            .replace(" k ", &format!(" k{k} "));
        for part in form.replace("<E>", "B").chars() {
            text += &match part {
                'B' | 'E' => {
                    match (part, binds_k) {
                        ('B', true) => self.continuations += 1,
                        ('B', false) => self.numbers = self.numbers.max(x + 1),
                        _ => {}
                    }
                    self.number(depth - 1)
                }
                'X' => format!("x{}", self.random.usize(..self.numbers)),
                'K' if k > 0 => format!("k{}", self.random.usize(..k)),
                'K' | 'F' => ["add1", "twice", "print", "-"][self.random.usize(..4)].to_owned(),
                other => other.to_string(),
            };
            (self.numbers, self.continuations) = outer;
        }
        text
    }
}

fn generate(seed: u64) -> String {
    let body = Generator { random: Rng::with_seed(seed), numbers: 1, continuations: 0 }
        .number(2 + seed as u32 % 3);
    format!("(define (twice n) (* 2 n)) (let ((x0 1)) {body})")
}

/// What it prints, and its value unless it fails.
fn observe(output: &Output) -> (String, Option<String>) {
    let limits = Limits { steps: Some(20_000_000), memory: None };
    capture(|| {
        output
            .machine()
            .run(&limits, None)
            .map(|value| value.to_string())
            .inspect_err(|error| assert!(!error.message.contains("stopped after")))
            .ok()
    })
}

#[test]
fn a_run_that_takes_shortcuts_counts_as_a_watched_one_does() {
    let search = include_str!("../../benches/programs/search.scm").replace("size 9", "size 4");
    for text in (0..30).map(generate).chain([search]) {
        with_stack(|| {
            let program = Program::read(&text, Syntax::Scheme).unwrap();
            for (stage, name, _) in STAGES {
                let output = program.transform(stage, &Settings::default());
                let [hurried, watched] = [false, true].map(|is_watched| {
                    let (mut machine, mut watch) = (output.machine(), |_: &_| true);
                    let observer = is_watched.then_some(&mut watch as &mut dyn FnMut(&_) -> _);
                    let (printed, result) = capture(|| machine.run(&Limits::default(), observer));
                    let counts = (machine.statistics.steps, machine.statistics.peak_depth);
                    (printed, result.ok().map(|value| (value.to_string(), counts)))
                });
                assert_eq!(hurried, watched, "{name}: {text}");
            }
        });
    }
}

#[test]
fn every_stage_agrees_with_ck() {
    let count = std::env::var("CPS_FUZZ_PROGRAMS").map_or(150, |count| count.parse().unwrap());
    let mut finished = 0;
    for seed in 0..count {
        let (text, settings) = (
            generate(seed),
            Settings {
                registers: 4 + seed as usize % 5,
                reduce: seed % 2 == 0,
                ..Settings::default()
            },
        );
        with_stack(|| {
            let program = Program::read(&text, Syntax::Scheme).unwrap();
            let expected = observe(&program.transform(Stage::Ck, &settings));
            finished += u64::from(expected.1.is_some());
            for (stage, name, _) in
                STAGES.into_iter().filter(|(stage, ..)| program.supports(*stage))
            {
                let (output, context) =
                    (program.transform(stage, &settings), format!("seed {seed}, {name}: {text}"));
                assert_eq!(output.verify(&settings), Ok(()), "{context}");
                assert_eq!(observe(&output), expected, "{context}");
                let syntax = if stage.is_appel() {
                    Syntax::Appel
                } else if stage == Stage::Eopl {
                    Syntax::Eopl
                } else {
                    Syntax::Scheme
                };
                let printed = output.print(80);
                let again = Program::read(&printed, syntax)
                    .unwrap_or_else(|error| panic!("{context}\n{error:?}\n{printed}"));
                assert_eq!(
                    observe(&again.transform(Stage::Ck, &settings)),
                    expected,
                    "read back, {context}"
                );
                if matches!(stage, Stage::Eopl | Stage::Anf) {
                    let printed = program
                        .transform(stage, &Settings { follows_book: true, ..settings.clone() })
                        .print(80);
                    let again = Program::read(&printed, syntax).unwrap();
                    assert_eq!(
                        observe(&again.transform(Stage::Ck, &settings)),
                        expected,
                        "the book's, {context}"
                    );
                }
                if stage == Stage::Anf {
                    assert_eq!(
                        again.transform(stage, &settings).size(),
                        output.size(),
                        "a second time, {context}"
                    );
                }
            }
        });
    }
    assert!(finished > count / 2, "most programs should run to a value, but {finished} did");
}

#[test]
fn any_input_gives_a_program_or_a_diagnostic() {
    let eopl = "letrec f(x, y) = if zero?(x) then proc (z) -(z, 1) else begin set y = list(1); \
        raise y end in try (f 1 -2) catch (e) letcc k in throw e to k";
    let appel = "(FIX ((f (x k) (PRIMOP < (x 1) () (APP k x) (RECORD ((SELp 0 x) 1.5) r (SELECT 1 \
        r y (SWITCH y (APP k \"é\"))))))) (APP f 0 halt))";
    let fun = "let f = fun (x, y') . if true then x + -1 else C(fun k . k(y')) in f(1, 2)";
    let fl =
        "let f = λx y. try #1 (x, ref 1 := !y) * 2 <= raise s () handle (s e) error in f (-1) 2";
    let mut random = Rng::with_seed(1);
    let (mut accepted, mut refused) = (0, 0);
    for round in 0..10_000 {
        let (text, syntax) = [
            (generate(round / 5 % 30 * 3), Syntax::Scheme),
            (eopl.to_owned(), Syntax::Eopl),
            (appel.to_owned(), Syntax::Appel),
            (fun.to_owned(), Syntax::Fun),
            (fl.to_owned(), Syntax::Fl),
        ][round as usize % 5]
            .clone();
        let mut words: Vec<&str> = text.split_inclusive([' ', '(', ')']).collect();
        for _ in 0..random.usize(1..3) {
            let (at, other) = (random.usize(..words.len()), words[random.usize(..words.len())]);
            words[at] = *random
                .choice(&[
                    other, other, other, "", "'", "\"", "#|", "#;", "λ ", ". ", "\\", "\0",
                    "99999999999999999999 ",
                ])
                .unwrap();
        }
        let text = words.concat();
        match Program::read(&text, syntax) {
            Ok(program) => {
                accepted += 1;
                let (stage, ..) = STAGES[random.usize(..STAGES.len())];
                let output = program.transform(
                    if program.supports(stage) { stage } else { Stage::Spilled },
                    &Settings::default(),
                );
                assert!(!output.print(80).is_empty());
                let _ = capture(|| {
                    output.machine().run(&Limits { steps: Some(2000), memory: None }, None)
                });
            }
            Err(diagnostic) => {
                refused += 1;
                assert!(
                    diagnostic.at.0 as usize <= text.len() && !diagnostic.message.is_empty(),
                    "{text}"
                );
            }
        }
    }
    assert!(accepted > 500 && refused > 500, "{accepted} accepted, {refused} refused");
}
