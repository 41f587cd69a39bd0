//! Makes a group ready for one engine.
//!
//! ```text
//! kids.iter().any(|k| f(k, table))    =>    a loop around the call, with `table` as a register
//! ```

use super::chains;
use super::chains::inliner::{Checking, Context};
use crate::rust::analysis::{CallGroup, sites::Site};
use crate::rust::syntax::{Control, Engine, Mode, Owner, Refusal};
use crate::rust::tree::{Function, Passing};

impl CallGroup {
    /// Inlines the closures that `engine` can see through, and sets apart the calls that it cannot
    /// reach.
    pub fn prepare(&mut self, engine: Engine) -> Result<(), Refusal> {
        let is_gated = self.mode == Mode::Attribute && engine == Engine::Machine;
        if !is_gated && !self.members[0].is_async() {
            self.inline_chains(engine);
        }
        self.strand(engine, is_gated)?;
        if engine == Engine::Machine {
            self.find_registers();
        }
        Ok(())
    }

    fn inline_chains(&mut self, engine: Engine) {
        let has_no_name = |member: &Function| {
            matches!(member.source.owner, Owner::Inline)
                || Control::all_in(&member.body).contains(&Control::Suspend)
        };
        let checking =
            if self.members.iter().any(has_no_name) { Checking::Types } else { Checking::Copy };
        let consumes =
            |site: &Site| self.members[site.targets[0].function].takes_self(Passing::Value);
        let context = Context {
            checking,
            has_sites: true,
            is_saved: self.is_saved,
            keeps_control_flow: engine == Engine::Pinned,
            // An engine that was asked for refuses what it cannot take over.
            may_stay_native: self.mode == Mode::Attribute && self.options().engine.is_none(),
            consuming_sites: self.sites.iter().map(consumes).collect(),
        };
        for member in &mut self.members {
            self.forks.extend(chains::inline(&mut member.body, &mut self.variables, &context));
        }
    }
}
