//! Finds the *registers*: parameters that every call passes on unchanged, which no frame needs to
//! hold.
//!
//! ```text
//! fn f(table: &T, n: u32) { f(table, n - 1) }    =>    `table` is a register
//! ```

use super::call_group::{CallGroup, Register};
use crate::rust::syntax::{Kind, types};
use crate::rust::tree::Var;

impl CallGroup {
    pub fn find_registers(&mut self) {
        let calls: Vec<_> = (0..self.members.len()).map(|member| self.calls(member)).collect();
        let qualifies = |var: Var| {
            let variable = &self.variables[var];
            !variable.mutable && matches!(variable.kind, Kind::Shared | Kind::Unique | Kind::Scalar)
        };
        let follow = |start: Var| -> Option<Register> {
            let mut register: Register = vec![None; self.members.len()];
            let mut pending = vec![0];
            register[0] = Some(start);
            while let Some(caller) = pending.pop() {
                for (site, given) in &calls[caller] {
                    let Some(position) =
                        given.iter().position(|argument| *argument == register[caller])
                    else {
                        continue;
                    };
                    for callee in self.sites[*site].targets.iter().map(|target| target.function) {
                        let var = self.members[callee].parameters.get(position)?.var;
                        if register[callee].is_none()
                            && qualifies(var)
                            && self.same_type(start, var, callee)
                        {
                            register[callee] = Some(var);
                            pending.push(callee);
                        }
                    }
                }
            }
            let always_passed = calls.iter().enumerate().all(|(caller, calls)| {
                calls.iter().all(|(site, given)| {
                    self.sites[*site].targets.iter().all(|target| {
                        let parameters = self.members[target.function].parameters.iter();
                        parameters.zip(given).all(|(parameter, argument)| {
                            Some(parameter.var) != register[target.function]
                                || (argument.is_some() && *argument == register[caller])
                        })
                    })
                })
            });
            always_passed.then_some(register)
        };
        let all = self.members[0].parameters.iter().map(|parameter| parameter.var);
        let candidates = all.filter(|&var| qualifies(var));
        self.registers = candidates.filter_map(follow).collect();
    }

    /// Whether `first`, of the first member, has the type of `other`, of `member`.
    fn same_type(&self, first: Var, other: Var, member: usize) -> bool {
        let spelled = |var: Var, member: usize| {
            let own = self.members[member].header().map(|header| &header.self_ty);
            Some(types::text(&types::without_lifetimes(self.variables[var].ty.as_ref()?, own)))
        };
        spelled(first, 0).is_some_and(|first| Some(first) == spelled(other, member))
    }
}
