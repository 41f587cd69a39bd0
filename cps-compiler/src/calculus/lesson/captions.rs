//! What the page says of each stage.

use crate::calculus::{STAGES, Stage};

pub const SOURCE: &str =
    "This is the program as it was written. Point at an expression to see what it became.";

/// What each stage does, and why.
const EXPLANATIONS: [&str; STAGES.len()] = [
    "This is the program with its derived forms written out, on a machine that keeps its \
        continuation as a stack. Every other stage must give the same answer as this one.",
    "Every expression now hands its value to a continuation, even a variable. That makes the \
        order of evaluation explicit, at the price of many administrative redexes.",
    "This is the one-pass transform: the compiler applied its own continuations while it translated. The administrative redexes \
        are gone, but tail calls still get a needless wrapper.",
    "This is the one-pass transform too, but a continuation that already has a name is passed as it \
        is. So only the calls that really wait make a new continuation.",
    "Continuations are written apart from procedures, with κ and ret. That shows that they are \
        made and used like the frames of a stack.",
    "Simple expressions stay nested, and only calls and effects take a continuation. This is how \
        a person converts a program by hand.",
    "Every intermediate value is named by a let. It fixes the same order as CPS does, and leaves \
        the continuation implicit.",
    "Each expression became a function of an environment, a continuation, handlers and a store. \
        Nothing is left to the host language, so this defines what the program means.",
    "Each value became a pair of a tag and a raw value. Helpers such as check-fn strip the tag, or \
        pass (Err, 0) to the continuation.",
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

pub fn explanation(stage: Stage) -> &'static str {
    EXPLANATIONS[stage as usize]
}

/// The heading that the stage has in a menu.
pub fn group(stage: Stage) -> &'static str {
    match stage {
        Stage::Ck => "The program",
        Stage::Naive => "CPS with administrative redexes",
        Stage::HigherOrder | Stage::Hybrid | Stage::Partitioned | Stage::Eopl => "One-pass CPS",
        Stage::Anf => "Without continuations",
        Stage::Semantics | Stage::Tagged => "CPS as semantics",
        Stage::Defunctionalized | Stage::Registerized | Stage::Trampolined => "From CPS to a loop",
        Stage::Appel | Stage::Closures | Stage::Spilled => "From CPS to machine code",
        Stage::Rust => "Compiled",
    }
}
