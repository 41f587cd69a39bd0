//! The views of a Rust function.

use crate::origins::Source;
use cps_compiler::calculus::Diagnostic;
use cps_compiler::calculus::lesson::pieces::{self, Pieces};
use cps_compiler::calculus::lesson::problem;
use cps_compiler::machine::{Machine, Piece};
use cps_compiler::rust::inspect::explain::{explanations, in_words};
use cps_compiler::rust::inspect::{Inspection, continuations, inspect};
use cps_compiler::rust::standalone::{NoTools, Request, standalone};
use cps_compiler::rust::{Edition, Engine, Segments};
use cps_compiler::text::format;
use proc_macro2::{TokenStream, TokenTree};
use serde_json::{Value, json};

const OPENING: &str = "cps::cps! { ";

const UNCHECKED: &str = "rustc has still to check this, and cannot run in a page. It may reject a \
    borrow that lasts across a recursive call, such as one of a local that is passed to that call, \
    since a frame moves and cannot hold it. `#[cps(engine = \"pinned\")]` and `#[stack_safe]` can.";

/// Whether the tokens use `cps!`, and whether they use the attribute. Comments and strings are none.
fn marks(tokens: TokenStream, is_in_attribute: bool) -> [bool; 2] {
    let tokens = Vec::from_iter(tokens);
    let is_sign = |at: Option<usize>, sign: char| matches!(at.and_then(|at| tokens.get(at)), Some(TokenTree::Punct(own)) if own.as_char() == sign);
    let of_token = |(at, token): (usize, &TokenTree)| match token {
        TokenTree::Group(group) => marks(group.stream(), is_sign(at.checked_sub(1), '#')),
        TokenTree::Ident(name) => [
            name == "cps" && is_sign(Some(at + 1), '!') && !is_sign(Some(at + 2), '='),
            name == "stack_safe" && is_in_attribute,
        ],
        _ => [false; 2],
    };
    tokens
        .iter()
        .enumerate()
        .map(of_token)
        .fold([false; 2], |all, own| [all[0] || own[0], all[1] || own[1]])
}

fn plain(text: &str) -> Value {
    json!([[text, 0, 0, ""]])
}

fn view(name: &str, about: &str, pieces: Value) -> Value {
    let group = if name == "source" { "The program" } else { "From recursion to a loop" };
    json!({ "name": name, "group": group, "about": about, "pieces": pieces })
}

fn frames(source: &Source<'_>, machines: &[&Machine]) -> Value {
    let mut pieces = Pieces::default();
    for machine in machines {
        let (table, mut states) = (machine.table(), machine.pieces.iter());
        for line in table.split_inclusive('\n') {
            let state = (!line.starts_with(' ')).then(|| states.next()).flatten();
            pieces.push(line, state.map_or((0, 0), |state| source.range(state.span)), "");
        }
    }
    pieces.finish()
}

fn diagram(source: &Source<'_>, machine: &Machine) -> Value {
    let states = machine.pieces.iter().map(|state| {
        let lines = [format!("{} {}", state.kind(), state.name)].into_iter().chain(state.holds());
        json!({ "lines": Vec::from_iter(lines), "isFrame": state.kind() == "frame", "at": source.range(state.span) })
    });
    let states = states.chain([json!({ "lines": ["return"], "isFrame": false, "at": [0, 0] })]);
    let moves = machine.edges().into_iter().map(|(from, edge, to)| json!([from, to, edge.label()]));
    json!({ "states": Vec::from_iter(states), "moves": Vec::from_iter(moves) })
}

fn about_expansion(inspection: &Inspection, has_attribute: bool) -> String {
    let all_have = |engine| inspection.groups.iter().all(|group| group.engine == Some(engine));
    let behaviour = match () {
        () if inspection.groups.is_empty() => {
            "No function is seen to call itself, so it makes no loop."
        }
        () if has_attribute => {
            "Under the attribute, your own code runs as native recursion while the stack has room. \
             The verdict names the engine that takes over after that."
        }
        () if all_have(Engine::Machine) => {
            "The recursive calls have become a loop, which takes no native stack for them."
        }
        () => "The verdict names the engine of each function, and only `machine` makes a loop.",
    };
    format!(
        "This is what the macro gives to rustc, without the code that only has it check something. {behaviour}"
    )
}

pub fn views(text: &str) -> Value {
    let fault = |source: &Source<'_>, error: syn::Error| {
        let ((start, end), last) = (source.range(error.span()), text.len() as u32);
        // An error at the end of the input has no place, and one in the first token may have no length.
        let at = if error.to_string().contains("end of input") && end == 0 {
            (last, last)
        } else {
            (start.min(last), end.max(start + 1).min(last))
        };
        problem(text, &Diagnostic { at, message: error.to_string() }, "error")
    };
    let read = |text: &str| -> syn::Result<(TokenStream, syn::File)> {
        let unclosed = "a bracket, quote or comment is not closed";
        let tokens: TokenStream = text
            .parse()
            .map_err(|error: proc_macro2::LexError| syn::Error::new(error.span(), unclosed))?;
        Ok((tokens.clone(), syn::parse2(tokens)?))
    };
    let [has_macro, has_attribute] = match read(text) {
        Ok((tokens, _)) => marks(tokens, false),
        Err(error) => {
            return json!({ "problems": [fault(&Source { given: text, offset: 0, calls: Vec::new() }, error)] });
        }
    };
    let is_marked = has_macro || has_attribute;
    let given = if is_marked { text.to_owned() } else { format!("{OPENING}{text}\n}}") };
    let offset = if is_marked { 0 } else { OPENING.len() };
    let mut source = Source { given: &given, offset, calls: Vec::new() };
    let (tokens, file) = match read(&given) {
        Ok(both) => both,
        Err(error) => return json!({ "problems": [fault(&source, error)] }),
    };
    let inspection = inspect(tokens.clone(), None, Edition::E2024, false, Segments::Native);
    let verdicts = Vec::from_iter(
        explanations(text, &inspection)
            .iter()
            .map(|function| in_words(function, "line").replacen("(line:", "(line ", 1)),
    );
    let verdict = match (verdicts.is_empty(), inspection.errors.first()) {
        (false, _) => verdicts.join("\n"),
        (_, Some(error)) => format!("The macro refuses this: {error}"),
        (_, None) => "No marked function is seen to call itself.".to_owned(),
    };
    let machines =
        Vec::from_iter(inspection.groups.iter().filter_map(|group| group.machine.as_ref()));
    let about = "This is the Rust as it was written. Without a mark, it is taken to stand in cps!.";
    let expressions = source.expressions(&file);
    let call_of = |frame: &Piece| {
        let (start, end) = source.range(frame.span);
        let around = expressions.iter().filter(|own| end > 0 && own.0 <= start && end <= own.1);
        Some((frame.name.to_string(), *around.min_by_key(|own| own.1 - own.0)?))
    };
    source.calls =
        machines.iter().flat_map(|machine| machine.frames()).filter_map(call_of).collect();
    let mut stages = vec![view("source", about, pieces::of_source(text, expressions))];
    stages.extend(machine_views(&source, tokens, &machines, &verdict));
    stages.push(standalone_view(&source, &verdict));
    stages.push(match inspection.errors.is_empty() {
        true => {
            let pieces = source.pieces(
                &format(inspection.expanded.clone()),
                std::slice::from_ref(&inspection.expanded),
            );
            view("expansion", &about_expansion(&inspection, has_attribute), pieces)
        }
        false => view(
            "expansion",
            "The macro refuses this code, so it has no expansion.",
            plain(&verdict),
        ),
    });
    let is_final = machines.is_empty() || (has_attribute && !has_macro);
    let problems =
        Vec::from_iter(inspection.errors.iter().map(|error| fault(&source, error.clone())));
    json!({ "stages": stages, "problems": problems, "verdict": verdict, "unchecked": (!is_final).then_some(UNCHECKED) })
}

fn machine_views(
    source: &Source<'_>,
    tokens: TokenStream,
    machines: &[&Machine],
    verdict: &str,
) -> [Value; 3] {
    if machines.is_empty() {
        let about =
            "No function here becomes a machine, so there is nothing of this kind. This is why:";
        return ["frames", "cps", "diagram"].map(|name| view(name, about, plain(verdict)));
    }
    let in_cps = match continuations(tokens, Edition::E2024) {
        Ok(listing) => source.pieces(&listing.text, &listing.items),
        Err(error) => plain(&in_the_page(&error.to_string())),
    };
    let mut drawn = view(
        "diagram",
        "These are the states of the machine and the moves between them. A square box is a frame.",
        json!([]),
    );
    drawn["diagrams"] = machines.iter().map(|machine| diagram(source, machine)).collect();
    let about_frames = "Each continuation became a frame, which is a variant that holds what it still needs. The \
        machine pushes these in place of native frames.";
    let about_cps = "Each call that waits is given the rest of the function as a closure. Those closures are \
        what the frames are made from.";
    [view("frames", about_frames, frames(source, machines)), view("cps", about_cps, in_cps), drawn]
}

/// The command's advice is to run it where the file compiles, which a page cannot follow.
fn in_the_page(message: &str) -> String {
    match message.split_once(". Run the command") {
        Some((reason, _)) => format!(
            "This form cannot be shown: {reason}. A page cannot run rustc, but the cps command can."
        ),
        None => format!("This form cannot be shown: {message}."),
    }
}

fn standalone_view(source: &Source<'_>, verdict: &str) -> Value {
    let request = Request { text: source.given, edition: Edition::E2024, ..Request::default() };
    match standalone(&request, &mut NoTools) {
        Ok(written) if written.names.is_empty() => {
            view("standalone", "There is no recursion to rewrite.", plain(verdict))
        }
        Ok(written) => {
            let about = "This is the loop as plain Rust that needs no crate. rustc has not checked it, and has not \
                told the types of its fields. The cps command has it do both, so use that for code to keep.";
            view("standalone", about, source.pieces(&written.text, &written.items))
        }
        Err(problems) => {
            let reasons =
                Vec::from_iter(problems.iter().map(|problem| in_the_page(&problem.message)));
            view(
                "standalone",
                "This code has no form without the runtime here.",
                plain(&reasons.join("\n\n")),
            )
        }
    }
}
