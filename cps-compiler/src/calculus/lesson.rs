//! What the page shows of a program, as JSON. The command and the playground both call this.

use super::machine::{Limits, Machine};
use super::print::printer::Origin;
use super::read::datum::Datum;
use super::{Diagnostic, Program, STAGES, Settings, Stage, Syntax, capture, positions};
use serde_json::{Value, json};

const MAX_STATES: usize = 2000;
/// Every stage is stepped, so the later ones keep fewer states.
const MAX_LATER_STATES: usize = 500;
const MAX_OUTPUT: usize = 2000;

/// What each stage does, and why.
const EXPLANATIONS: [&str; STAGES.len()] = [
    "This is the program with its derived forms written out, on a machine that keeps its \
        continuation as a stack. Every other stage must give the same answer as this one.",
    "Every expression now hands its value to a continuation, even a variable. That makes the \
        order of evaluation explicit, at the price of many administrative redexes.",
    "The compiler applied its own continuations while it translated. The administrative redexes \
        are gone, but tail calls still get a needless wrapper.",
    "A continuation that already has a name is passed as it is. So only the calls that really \
        wait make a new continuation.",
    "Continuations are written apart from procedures, with κ and ret. That shows that they are \
        made and used like the frames of a stack.",
    "Simple expressions stay nested, and only calls and effects take a continuation. This is how \
        a person converts a program by hand.",
    "Every intermediate value is named by a let. It fixes the same order as CPS does, and leaves \
        the continuation implicit.",
    "Each expression became a function of an environment, a continuation, handlers and a store. \
        Nothing is left to the host language, so this defines what the program means.",
    "Each continuation became a record of its free variables, and one function applies them all. \
        The program is now first-order, and its continuations are data.",
    "Arguments are passed in global registers. No call ever returns, so a call is only a jump.",
    "Each jump now sets a program counter and returns to a driver loop. So the program runs in \
        constant stack even where tail calls are not free.",
    "Every operation takes atoms, names its result and has its continuation written inside it. \
        Each form is then close to one machine instruction.",
    "Every function gets its free variables through a record or as extra arguments. So all \
        functions can stand at the top level, as machine code must.",
    "Variables that do not fit are kept in a record and fetched when needed. So no point of the \
        program needs more registers than the machine has.",
    "The continuations are the variants of an enum, and a loop runs them. This is the code that \
        the macros give to rustc.",
];

/// Collects printed text. An object opens a marked part, and `null` closes it.
#[derive(Default)]
struct Pieces(Vec<Value>);

impl pretty::Render for Pieces {
    type Error = ();

    fn write_str(&mut self, text: &str) -> Result<usize, ()> {
        match self.0.last_mut() {
            Some(Value::String(last)) => *last += text,
            _ => self.0.push(text.into()),
        }
        Ok(text.len())
    }

    fn fail_doc(&self) {}
}

impl pretty::RenderAnnotated<'_, Origin> for Pieces {
    fn push_annotation(&mut self, origin: &Origin) -> Result<(), ()> {
        let kind = if origin.is_redex {
            "redex"
        } else if origin.is_continuation {
            "continuation"
        } else {
            ""
        };
        self.0.push(json!({ "at": origin.at, "kind": kind }));
        Ok(())
    }

    fn pop_annotation(&mut self) -> Result<(), ()> {
        self.0.push(Value::Null);
        Ok(())
    }
}

/// The source, with each compound expression marked.
fn source_pieces(text: &str, syntax: Syntax) -> Vec<Value> {
    fn mark(datum: &Datum, text: &str, done: &mut usize, pieces: &mut Vec<Value>) {
        let (Some(items), start, end) = (datum.list(), datum.at.0 as usize, datum.at.1 as usize)
        else {
            return;
        };
        let is_own = start >= *done
            && items.iter().all(|item| item.at.0 >= datum.at.0 && item.at.1 <= datum.at.1);
        if is_own {
            pieces.extend([
                text[std::mem::replace(done, start)..start].into(),
                json!({ "at": datum.at, "kind": "" }),
            ]);
        }
        items.iter().for_each(|item| mark(item, text, done, pieces));
        if is_own {
            pieces
                .extend([text[std::mem::replace(done, end.max(*done))..*done].into(), Value::Null]);
        }
    }
    let (mut pieces, mut done) = (Vec::new(), 0);
    super::read::data(text, syntax)
        .iter()
        .flatten()
        .for_each(|datum| mark(datum, text, &mut done, &mut pieces));
    pieces.push(text[done..].into());
    pieces
}

fn run(mut machine: Machine, most_states: usize, limits: &Limits<'_>) -> Value {
    let mut states = Vec::new();
    let mut observer = |machine: &Machine| {
        let state = machine.snapshot();
        states.push(json!({
            "isValue": state.is_value,
            "focus": state.focus,
            "environment": state.environment,
            "frames": state.frames,
            "depth": state.depth,
            "passed": state.passed
        }));
        states.len() < most_states
    };
    let (printed, result) = capture(|| machine.run(limits, Some(&mut observer)));
    let result = result
        .map_or_else(|diagnostic| format!("error: {}", diagnostic.message), |value| value.brief());
    json!({
        "states": states,
        "steps": machine.statistics.steps,
        "result": printed.chars().take(MAX_OUTPUT).collect::<String>() + &result
    })
}

/// Every stage of `program`, which was read from `text`, and the first states of its run.
pub fn stages(mut program: Program, text: &str, settings: &Settings, limits: &Limits<'_>) -> Value {
    let all: Vec<Stage> =
        STAGES.iter().map(|&(stage, ..)| stage).filter(|&stage| program.supports(stage)).collect();
    let shown = |&stage: &Stage| {
        let output = program.transform(stage, &Settings { has_prelude: false, ..settings.clone() });
        let mut pieces = Pieces::default();
        if stage == Stage::Rust {
            pieces.0.push(crate::text::format(output.rust(text).1).into());
        } else {
            _ = output.document(false, settings.width).render_raw(settings.width, &mut pieces);
        }
        json!({ "name": stage.name(), "about": EXPLANATIONS[stage as usize], "pieces": pieces.0 })
    };
    let mut stages: Vec<Value> = all.iter().map(shown).collect();
    program.close();
    for (&stage, shown) in all.iter().zip(&mut stages).filter(|(stage, _)| **stage != Stage::Rust) {
        shown["run"] = run(
            program.transform(stage, settings).machine(),
            if stage == Stage::Ck { MAX_STATES } else { MAX_LATER_STATES },
            limits,
        );
    }
    let about =
        "This is the program as it was written. Point at an expression to see what it became.";
    stages.insert(
        0,
        json!({ "name": "source", "about": about, "pieces": source_pieces(text, program.syntax) }),
    );
    json!({ "stages": stages })
}

/// For a program that cannot be read.
pub fn error(text: &str, Diagnostic { at, message }: Diagnostic) -> Value {
    let (line, column) = positions(text)(at);
    json!({ "error": format!("{line}:{column}: {message}") })
}
