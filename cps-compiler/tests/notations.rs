//! Generated programs of `.fun` and FL: every stage agrees with `ck`, and their own notations read back.
#![cfg(feature = "calculus")]

use cps_compiler::calculus::machine::Limits;
use cps_compiler::calculus::{Output, Program, STAGES, Settings, Stage, Syntax, with_stack};
use fastrand::Rng;

/// `E` is an expression whose value is a number, unless it fails.
const FUN: &[&str] = &[
    "(E + E)",
    "(let x = E in E)",
    "(let k' = fun x, r . x + r + E in k'(E, E))",
    "(if true then E else E)",
    "(if (fun () . false)() then E else E)",
    "(fun (x) . E)(E)",
    "C(fun k . E + k(E))",
    "C(fun k . E)",
];

const FL: &[&str] = &[
    "(E + E * E - E)",
    "(let x = E in E)",
    "(if E <= E then E else E)",
    "((λx k. x - k + E) E E)",
    "(#2 (E, E, ()))",
    "(let Num = ref E in let u = Num := !Num + E in !Num)",
    "(try E + raise s E handle (s x) E)",
    "(try 2 * (interrupt s E) + E resume (s x) E)",
    "(try E handle (t x) E)",
    "(raise s E)",
    "(try 9223372036854775807 + E handle (overflow x) E)",
    "(try (let y = error in E) handle (s x) 1)",
];

fn generate(forms: &[&str], random: &mut Rng, depth: u32) -> String {
    if depth == 0 || random.u8(..6) == 0 {
        return ["x", "x", "1", "2", "(-3)"][random.usize(..5)].to_owned();
    }
    let part = |letter: char, random: &mut Rng| {
        if letter == 'E' { generate(forms, random, depth - 1) } else { letter.to_string() }
    };
    forms[random.usize(..forms.len())].chars().map(|letter| part(letter, random)).collect()
}

fn result(output: &Output) -> Option<String> {
    output.machine().run(&Limits::default(), None).ok().map(|value| value.to_string())
}

#[test]
fn every_stage_agrees_and_reads_back() {
    let count = std::env::var("CPS_FUZZ_PROGRAMS").map_or(120, |count| count.parse().unwrap());
    let mut finished = 0;
    for seed in 0..count {
        let (forms, syntax) = [(FUN, Syntax::Fun), (FL, Syntax::Fl)][seed as usize % 2];
        let text = format!("let x = 7 in {}", generate(forms, &mut Rng::with_seed(seed), 2));
        with_stack(|| {
            let program = Program::read(&text, syntax).unwrap();
            let expected = result(&program.transform(Stage::Ck, &Settings::default()));
            finished += u64::from(expected.is_some());
            for (stage, name, _) in
                STAGES.into_iter().filter(|(stage, ..)| program.supports(*stage))
            {
                let follows_book = program.has_own_notation_at(stage);
                let settings =
                    Settings { follows_book, has_prelude: seed % 4 < 2, ..Settings::default() };
                let output = program.transform(stage, &settings);
                let printed = output.print(60);
                let context = format!("{name} of {text}\n{printed}");
                let again = Program::read(&printed, output.syntax()).expect(&context);
                assert_eq!(
                    result(&again.transform(Stage::Ck, &Settings::default())),
                    expected,
                    "{context}"
                );
                let whole = program.transform(stage, &Settings::default());
                assert_eq!(
                    (result(&whole), whole.verify(&settings)),
                    (expected.clone(), Ok(())),
                    "{context}"
                );
            }
        });
    }
    assert!(finished > count / 2, "most programs should run to a value, but {finished} did");
}
