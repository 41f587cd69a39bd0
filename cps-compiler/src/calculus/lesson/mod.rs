//! What the page shows of a program, as JSON. The report and the playground both call this.

mod captions;
pub mod pieces;
mod problems;
mod recording;
mod run;
mod stepper;

pub use problems::problem;
pub use stepper::Goal;

use super::machine::Limits;
use super::rust::Compiled;
use super::term::nodes;
use super::{Output, Program, STAGES, Settings, Stage, misreading};
use pieces::Pieces;
use run::Run;
use serde_json::{Value, json};
use stepper::Stepper;

pub struct Lesson {
    text: String,
    program: Program,
    settings: Settings,
    run: Run,
    stepper: Option<(Stage, Stepper)>,
}

/// The page, with `data` in it. `host` is the HTML of the script that drives it.
pub fn page(data: &Value, host: &str) -> String {
    let script = [include_str!("page/stages.js"), include_str!("page/stepper.js")].concat();
    // Without `<`, no text of the program can end the element that holds it.
    include_str!("page/page.html")
        .replace("/* STYLE */", include_str!("page/page.css"))
        .replace("/* SCRIPT */", &script)
        .replace("<!-- HOST -->", host)
        .replace("\"DATA\"", &data.to_string().replace('<', "\\u003c"))
}

impl Lesson {
    /// `program` was read from `text`.
    pub fn new(program: Program, text: &str, settings: Settings) -> Lesson {
        let run = Run::new(program.transform(Stage::Ck, &settings).machine());
        Lesson { text: text.to_owned(), program, settings, run, stepper: None }
    }

    fn all_stages(&self) -> impl Iterator<Item = Stage> {
        STAGES.into_iter().map(|(stage, ..)| stage).filter(|&stage| self.program.supports(stage))
    }

    /// The stepper runs the very text that the page shows, so that has the prelude in it.
    fn output(&self, stage: Stage) -> Output {
        let follows_book = self.program.has_own_notation_at(stage);
        self.program.transform(stage, &Settings { follows_book, ..self.settings.clone() })
    }

    /// The source and every stage up to `last`, and the variables that nothing binds.
    pub fn stages(&self, last: Stage) -> Value {
        let shown = |stage: Stage| {
            let (output, mut pieces) = (self.output(stage), Pieces::default());
            if stage == Stage::Rust {
                let Compiled { code, origins, .. } = output.rust(&self.text);
                pieces.push_names(&crate::text::format(code), &origins);
            } else {
                _ = output
                    .document(self.settings.width)
                    .render_raw(self.settings.width, &mut pieces);
            }
            json!({
                "name": stage.name(),
                "group": captions::group(stage),
                "about": captions::explanation(stage),
                "pieces": pieces.finish(),
                "runs": stage != Stage::Rust,
            })
        };
        let compound = nodes(&self.program.term).filter(|node| !node.children().is_empty());
        let source = json!({
            "name": "source",
            "group": captions::group(Stage::Ck),
            "about": captions::SOURCE,
            "pieces": pieces::of_source(&self.text, compound.map(|node| node.origin()).collect()),
        });
        let stages = self.all_stages().filter(|&stage| stage <= last).map(shown);
        let stages = Vec::from_iter([source].into_iter().chain(stages));
        let unbound = self.program.unbound();
        let problems = unbound.iter().take(100).map(|fault| problem(&self.text, fault, "error"));
        json!({ "stages": stages, "problems": Vec::from_iter(problems) })
    }

    /// Runs the program for about `steps` more steps, and says how far it has come.
    pub fn run(&mut self, steps: u64) -> Value {
        self.run.for_about(steps);
        self.run.outcome(&self.text)
    }

    /// Takes `stage` towards `goal` for about `steps` steps. Gives the state there, or else only the
    /// count so far, and then the same call goes on.
    pub fn step(&mut self, stage: Stage, goal: Goal, steps: u64) -> Value {
        let kept = self.stepper.take().filter(|(own, _)| *own == stage);
        let own = kept.unwrap_or_else(|| (stage, Stepper::new(self.output(stage).tracer())));
        self.stepper.insert(own).1.seek(goal, steps)
    }

    /// A page that needs nothing else, with the first states of each stage.
    pub fn report(mut self, name: &str, limits: &Limits<'_>) -> String {
        let mut data = self.stages(Stage::Rust);
        let warning = misreading(&self.text, self.program.syntax);
        if let Some((warning, problems)) = warning.zip(data["problems"].as_array_mut()) {
            problems.insert(0, problem(&self.text, &warning, "warning"));
        }
        self.run.within(limits);
        let runs = self.all_stages().filter(|&stage| stage != Stage::Rust);
        data["recording"] =
            recording::of(runs.map(|stage| (stage, self.output(stage).tracer())), limits);
        (data["name"], data["outcome"]) = (name.into(), self.run.outcome(&self.text));
        page(&data, concat!("<script>", include_str!("page/report.js"), "</script>"))
    }
}
