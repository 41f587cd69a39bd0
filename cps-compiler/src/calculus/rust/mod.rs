//! Compiles a program in A-normal form to Rust: a machine, and plain functions for shallow calls.
//!
//! `functions` lifts the lambdas. `pieces` and `native` each write all of them, and both leave the
//! atoms and the primitives to `operands`.

mod constants;
mod functions;
mod lending;
mod native;
mod operands;
mod pieces;

use crate::calculus::term::{self, Node, Span, Term, Var};
use crate::machine::{self, Enum, Machine, Setting};
use crate::names::Names;
use functions::Functions;
use operands::Operands;
use proc_macro2::{Literal, TokenStream};
use quote::{format_ident, quote};
use std::collections::HashMap;

pub struct Compiled {
    pub machine: Machine,
    pub code: TokenStream,
    /// For the name of a frame or of a value, the expression that it stands for.
    pub origins: HashMap<String, Span>,
}

/// The code is a block that evaluates to `Result<Value, Error>`. It needs `inputs`, an array with a
/// value for each of `parameters`.
pub fn compile(
    program: &Term,
    parameters: &[Var],
    krate: &TokenStream,
    position: &dyn Fn(Span) -> (u32, u32),
) -> Compiled {
    let reserved = quote! {
        machine given stack call constants inputs at callee primitives rt result Value CODES
        Main Return Some None Ok Err
    };
    let functions = Functions::of(program, parameters);
    let mut operands = Operands::new(&functions, Names::avoiding(reserved), position);
    let machine = pieces::machine(&mut operands);
    let calls = Enum::of(operands.names.fresh("Call"), machine.entries());
    let setting = Setting {
        stack: format_ident!("stack"),
        pop: quote!(stack.pop()),
        call: format_ident!("call"),
        call_enum: Some(calls.name.clone()),
        value_type: quote!(Value),
        on_return: TokenStream::new(),
        finish: &|value| quote!(return Ok(#value)),
        pausing: None,
        sums: None,
        any: None,
    };
    let machine::emit::Emitted { frame_enum, step_enum, code, .. } =
        machine::emit(&machine, &setting, &mut operands.names);
    let inputs: Vec<TokenStream> =
        (0..parameters.len()).map(|index| quote!(inputs[#index].clone())).collect();
    let (call_type, main) = (&calls.name, &machine.pieces[0]);
    // Only the machine's own frames can be captured.
    let run = if term::nodes(program).any(|node| matches!(**node, Node::Letcc(..))) {
        let start = main.construct(call_type, &inputs);
        quote!(machine(&constants, #start))
    } else {
        let (functions, main) = (native::functions(&mut operands, &machine, call_type), &main.name);
        quote!(#functions #main(rt::Shallow::here(), &constants, #(#inputs),*))
    };
    let captures = functions.escaping.iter().map(|&index| functions.all[index].captures);
    let captures = captures.map(Literal::usize_unsuffixed);
    let [codes, count] =
        [functions.escaping.len(), operands.constants.len()].map(Literal::usize_unsuffixed);
    let constants = &operands.constants;
    let code = quote! {{
        use ::core::{option::Option::{None, Some}, result::Result::{Err, Ok}};
        use #krate::rt::scheme::{self as rt, Value, primitives};
        #calls
        #[derive(Clone)] #frame_enum
        #step_enum
        static CODES: [rt::Code; #codes] = [#(rt::Code(#captures)),*];
        let constants: [Value; #count] = [#(#constants),*];
        #[inline(never)]
        fn machine(constants: &[Value], given: #call_type) -> Result<Value, rt::Error> {
            let (mut stack, mut call) = (rt::Frames::new(), given);
            #code
        }
        #run
    }};
    Compiled { machine, code, origins: operands.origins }
}
