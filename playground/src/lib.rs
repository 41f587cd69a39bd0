//! What the page's worker calls. Each answer is JSON.

mod origins;
mod rust;

use cps_compiler::calculus::lesson::{self, Goal, Lesson};
use cps_compiler::calculus::machine::Event;
use cps_compiler::calculus::{Program, Settings, Stage, Syntax, misreading, with_stack};
use serde_json::{Value, json};
use std::cell::RefCell;
use wasm_bindgen::prelude::wasm_bindgen;

/// The work of one call, which is short enough for the next edit not to wait.
const SLICE_STEPS: u64 = 1_000_000;

thread_local!(static LESSON: RefCell<Option<Lesson>> = const { RefCell::new(None) });

/// The HTML of the playground, for the build.
#[wasm_bindgen]
pub fn page() -> String {
    lesson::page(&Value::Null, r#"<script src="playground.js"></script>"#)
}

/// The problems of a program, and its stages up to `last` if it can be read.
#[wasm_bindgen]
pub fn compile(text: &str, language: &str, last: &str) -> String {
    let answer = |syntax| calculus(text, syntax, Stage::named(last).unwrap_or(Stage::Rust));
    with_stack(|| Syntax::named(language).map_or_else(|| rust::views(text), answer)).to_string()
}

fn calculus(text: &str, syntax: Syntax, last: Stage) -> Value {
    let mut problems = Vec::from_iter(misreading(text, syntax).map(|mut warning| {
        warning.message += "; choose one of them under Language";
        lesson::problem(text, &warning, "warning")
    }));
    match Program::read(text, syntax) {
        Ok(program) => {
            let lesson = Lesson::new(program, text, Settings { width: 72, ..Settings::default() });
            let mut answer = lesson.stages(last);
            problems.extend(answer["problems"].as_array().into_iter().flatten().cloned());
            answer["problems"] = problems.into();
            LESSON.set(Some(lesson));
            answer
        }
        Err(diagnostic) => {
            problems.push(lesson::problem(text, &diagnostic, "error"));
            json!({ "problems": problems })
        }
    }
}

fn with_lesson(work: impl FnOnce(&mut Lesson) -> Option<Value>) -> String {
    let answer = with_stack(|| LESSON.with_borrow_mut(|lesson| work(lesson.as_mut()?)));
    answer.unwrap_or_default().to_string()
}

/// Goes on with the run of the last program that could be read.
#[wasm_bindgen]
pub fn run() -> String {
    with_lesson(|lesson| Some(lesson.run(SLICE_STEPS)))
}

/// `goal` is the number of a step, `call`, `return` or `end`.
#[wasm_bindgen]
pub fn step(stage: &str, goal: &str) -> String {
    let goal = match goal {
        "call" => Goal::Next(Event::Call),
        "return" => Goal::Next(Event::Return),
        number => Goal::Step(number.parse().unwrap_or(u64::MAX)),
    };
    with_lesson(|lesson| Some(lesson.step(Stage::named(stage)?, goal, SLICE_STEPS)))
}
