//! Functions of every number of arguments.

/// Calls a macro with a list of type parameters for each number of arguments.
macro_rules! each_arity {
    ($receiver:ident) => {
        $receiver! {
            () (A0) (A0 A1) (A0 A1 A2) (A0 A1 A2 A3) (A0 A1 A2 A3 A4) (A0 A1 A2 A3 A4 A5)
            (A0 A1 A2 A3 A4 A5 A6) (A0 A1 A2 A3 A4 A5 A6 A7) (A0 A1 A2 A3 A4 A5 A6 A7 A8)
            (A0 A1 A2 A3 A4 A5 A6 A7 A8 A9) (A0 A1 A2 A3 A4 A5 A6 A7 A8 A9 A10)
            (A0 A1 A2 A3 A4 A5 A6 A7 A8 A9 A10 A11) (A0 A1 A2 A3 A4 A5 A6 A7 A8 A9 A10 A11 A12)
            (A0 A1 A2 A3 A4 A5 A6 A7 A8 A9 A10 A11 A12 A13)
            (A0 A1 A2 A3 A4 A5 A6 A7 A8 A9 A10 A11 A12 A13 A14)
            (A0 A1 A2 A3 A4 A5 A6 A7 A8 A9 A10 A11 A12 A13 A14 A15)
        }
    };
}
pub(crate) use each_arity;
