//! Functions whose names are resolved, and the flow graph that the CPS transform makes of them.
//!
//! Each binding has an id of its own, and what is known about it is in `variables`.

pub mod assignments;
pub mod assumptions;
pub mod closing;
pub mod evaluation;
pub mod extension;
pub mod facts;
pub mod flow_graph;
pub mod function;
mod hygiene;
pub mod locations;
mod macro_calls;
mod own_macros;
pub mod patterns;
pub mod resolve;
pub mod self_type;
pub mod spelling;
pub mod tags;
pub mod variables;

// What most of the later phases use.
pub use assumptions::{Assumed, Assumption};
pub use closing::CloseMacros;
pub use flow_graph::{BlockId, Cont, Declared, Exit, FlowGraph, JoinId, Party, Resume, Step};
pub use function::{Function, Parameter, Passing};
pub use tags::{Tag, TagId, Tags};
pub use variables::{Var, VarSet, Variables, captured};
