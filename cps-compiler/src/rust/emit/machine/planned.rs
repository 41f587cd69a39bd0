//! A machine is compiled before any of it is written, so that the choice of an engine can depend on it.

use crate::rust::analysis::CallGroup;
use crate::rust::choice::allow_list;
use crate::rust::emit::editions;
use crate::rust::emit::module::ModuleEmitter;
use crate::rust::emit::report::Report;
use crate::rust::syntax::{Edition, Mode, Refusal};
use crate::rust::transform::compile::{CompiledMachine, compile};
use crate::rust::transform::protocol::Placement;
use crate::rust::transform::shared_function::united_generics;
#[cfg(feature = "inspect")]
use crate::rust::{emit::readable, tree::facts::Purpose};
use proc_macro2::TokenStream;
use quote::quote;

pub struct PlannedMachine {
    pub chosen: Vec<usize>,
    pub group: CallGroup,
    older: CompiledMachine,
    /// For edition 2024, if that makes a difference and the user's is not known.
    newer: Option<CompiledMachine>,
    /// The generics of the function of its own in which it stands, if it has one.
    pub host: Option<syn::Generics>,
}

impl PlannedMachine {
    pub fn may_need_pinned(&self) -> bool {
        self.newer.iter().chain([&self.older]).any(|compiled| compiled.checks.may_need_pinned)
    }
}

impl ModuleEmitter<'_> {
    pub fn plan(
        &self,
        chosen: &[usize],
        group: CallGroup,
        placement: &Placement,
    ) -> Result<PlannedMachine, Refusal> {
        if group.mode == Mode::Attribute {
            allow_list::check(&group)?;
        }
        let older = compile(&group, placement, self.session.edition.unwrap_or(Edition::E2021))?;
        let host = placement.host.as_ref().map(|_| united_generics(&group)).transpose()?;
        let differs = self.session.edition.is_none() && older.flow.depends_on_edition;
        let newer = differs.then(|| compile(&group, placement, Edition::E2024)).transpose()?;
        Ok(PlannedMachine { chosen: chosen.to_vec(), group, older, newer, host })
    }

    /// Writes the machine for each edition, and lets rustc select one.
    pub fn by_edition(
        &mut self,
        plan: PlannedMachine,
        code: &mut dyn FnMut(&CallGroup, &mut CompiledMachine) -> TokenStream,
    ) -> TokenStream {
        let PlannedMachine { group, mut older, newer, .. } = plan;
        let krate = group.options().crate_path();
        let mut emit = |compiled: &mut CompiledMachine| {
            #[cfg(feature = "inspect")]
            if self.session.is_readable {
                readable::states::name(&group, compiled);
                // The names of a saved machine are part of its format.
                if compiled.variables.facts.purpose == Purpose::Macro && !group.can_pause {
                    readable::temporaries::shorten_in_pieces(&group, compiled);
                }
            }
            let code = code(&group, compiled);
            compiled.variables.restore(code, &krate)
        };
        let mut tokens = emit(&mut older);
        if let Some(mut newer) = newer {
            let (newer, span) = (emit(&mut newer), group.members[0].source.sig.fn_token.span);
            tokens = editions::select(span, &quote!({ #tokens }), &quote!({ #newer }));
        }
        if self.session.is_readable {
            self.session.reports.push(Report::of_machine(&group, older));
        }
        tokens
    }
}
