//! The stages, and how each is made from the source.

pub mod anf;
mod bundle;
pub mod continuation_first;
pub mod contract;
mod cps;
mod defunctionalize;
pub mod eopl;
mod higher_order;
mod hybrid;
mod naive;
pub mod plotkin;
pub mod registerize;
mod semantics;
pub mod tagged;
pub mod verify;

use super::appel;
use crate::calculus::appel::spill;
use crate::calculus::prepare::{boxes, handlers};
use crate::calculus::settings::Settings;
use crate::calculus::term::Term;
use verify::Verdict;

#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Debug)]
pub enum Stage {
    Ck,
    Naive,
    HigherOrder,
    Hybrid,
    Partitioned,
    Eopl,
    Anf,
    Semantics,
    Tagged,
    Defunctionalized,
    Registerized,
    Trampolined,
    Appel,
    Closures,
    Spilled,
    Rust,
}

pub const STAGES: [(Stage, &str, &str); 16] = [
    (Stage::Ck, "ck", "The source, on a machine with an explicit continuation"),
    (Stage::Naive, "naive", "Plotkin's transform, with all its administrative redexes"),
    (
        Stage::HigherOrder,
        "higher-order",
        "One pass: administrative continuations are the compiler's own functions",
    ),
    (Stage::Hybrid, "hybrid", "One pass: no administrative redex and no wrapper is left"),
    (
        Stage::Partitioned,
        "partitioned",
        "Continuations are kept apart from procedures, and live on a stack",
    ),
    (Stage::Eopl, "eopl", "CPS-IN to CPS-OUT: simple expressions stay nested"),
    (Stage::Anf, "anf", "A-normal form"),
    (
        Stage::Semantics,
        "semantics",
        "Environment, continuation, handlers and store are all explicit",
    ),
    (Stage::Tagged, "tagged", "For FL: each value is a pair of a tag and a raw value"),
    (Stage::Defunctionalized, "defunctionalized", "Continuations and procedures are data"),
    (Stage::Registerized, "registerized", "Arguments are registers, and calls are jumps"),
    (Stage::Trampolined, "trampolined", "A program counter and a driver loop"),
    (Stage::Appel, "appel", "Appel's CPS language, contracted"),
    (Stage::Closures, "closures", "Closure-passing style: no function has a free variable"),
    (Stage::Spilled, "spilled", "Nothing needs more registers than there are"),
    (Stage::Rust, "rust", "The machine that `scheme!` and its kin emit"),
];

impl Stage {
    pub fn named(name: &str) -> Option<Stage> {
        STAGES.iter().find(|(_, other, _)| *other == name).map(|(stage, ..)| *stage)
    }

    pub fn name(self) -> &'static str {
        STAGES[self as usize].1
    }

    pub fn is_appel(self) -> bool {
        matches!(self, Stage::Appel | Stage::Closures | Stage::Spilled)
    }

    /// For `Rust`, the term that the code is generated from.
    pub(super) fn transform(self, source: &Term, settings: &Settings) -> Term {
        let core = || handlers::pass(source);
        let for_flat_closures = || bundle::transform(&boxes::convert(&core()));
        let unassigned_cps = || hybrid::transform(&for_flat_closures());
        match self {
            Stage::Ck => source.clone(),
            Stage::Naive if settings.reduce => {
                contract::administrative(&naive::transform(&core()), usize::MAX)
            }
            Stage::Naive => naive::transform(&core()),
            Stage::HigherOrder => higher_order::transform(&core()),
            Stage::Hybrid | Stage::Partitioned => hybrid::transform(&core()),
            Stage::Eopl => eopl::transform(&core()),
            Stage::Anf if settings.follows_book => anf::as_in_book(&core()),
            Stage::Anf => anf::transform(&core()),
            Stage::Semantics => semantics::transform(&boxes::convert(source)),
            Stage::Tagged if settings.has_prelude => tagged::link(&tagged::transform(source)),
            Stage::Tagged => tagged::transform(source),
            Stage::Defunctionalized => defunctionalize::transform(&unassigned_cps()),
            Stage::Registerized | Stage::Trampolined => registerize::transform(
                &Stage::Defunctionalized.transform(source, settings),
                self == Stage::Trampolined,
            ),
            Stage::Appel | Stage::Closures | Stage::Spilled => self
                .continue_from_appel(appel::convert(&contract::all(&unassigned_cps())), settings),
            Stage::Rust => anf::transform(&for_flat_closures()),
        }
    }

    pub(super) fn continue_from_appel(self, program: Term, settings: &Settings) -> Term {
        match self {
            Stage::Closures => appel::close::close(&program),
            Stage::Spilled => {
                appel::spill::spill(&appel::close::close(&program), settings.registers)
            }
            _ => program,
        }
    }

    pub fn verify(self, output: &Term, settings: &Settings) -> Verdict {
        verify::well_scoped(output)?;
        match self {
            Stage::Ck => Ok(()),
            Stage::Naive if !settings.reduce => verify::cps(output),
            Stage::Semantics => verify::cps(output),
            Stage::Tagged => verify::without_control(output),
            Stage::Naive | Stage::HigherOrder | Stage::Hybrid | Stage::Eopl => {
                verify::without_redexes(output)
            }
            Stage::Partitioned => verify::partitioned(output),
            Stage::Anf | Stage::Rust => verify::anf(output),
            Stage::Defunctionalized => verify::first_order(output),
            Stage::Registerized | Stage::Trampolined => {
                verify::registerized(output, self == Stage::Trampolined)
            }
            Stage::Appel => appel::verify(output),
            Stage::Closures => appel::verify(output).and_then(|()| verify::first_order(output)),
            Stage::Spilled => Stage::Closures
                .verify(output, settings)
                .and_then(|()| spill::verify_registers(output, settings.registers)),
        }
    }
}
