//! The passes of `tree`.

use super::{body_of, prepared, resolved, squeezed};
use crate::names::Names;
use crate::rust::syntax::{Mode, VisitMut, types::text};
use crate::rust::tree::{CloseMacros, Var, assignments, evaluation};
use quote::quote;

#[test]
fn resolving_tells_namesakes_apart_and_can_be_undone() {
    let (mut functions, variables) = resolved(r#"fn f(x: u8) { let x = x + 1; format!("{x}") }"#);
    let body = &mut functions[0].body;
    assert_eq!(Var::all_in(body).len(), 2);
    CloseMacros(&variables).visit_expr_mut(body);
    assert_eq!(
        text(&variables.restore(quote!(#body), &quote!())),
        text(&functions[0].source.block)
    );
}

#[test]
fn a_macro_of_the_body_is_expanded_apart_from_its_namesakes() {
    let code =
        "fn f(x: u8) -> u8 { macro_rules! m { ($e:expr) => {{ let x = 1; x + $e }} } m!(f(x)) }";
    let body = body_of(&prepared(code, Mode::Cps).unwrap());
    assert!(body.contains("letx_2=1;x_2+f(x)"), "{body}");
}

#[test]
fn an_assignment_that_leaves_a_part_becomes_a_let() {
    let written_out = |code: &str| {
        let assignment = syn::parse_str(code).unwrap();
        assignments::written_out(&assignment, &mut Names::default())
            .map(|code| squeezed(quote!(#code)))
    };
    assert_eq!(written_out("(a, _) = pair").unwrap(), "{let(assigned,_,)=pair;a=assigned;}");
    assert_eq!(written_out("a = value"), None);
}

#[test]
fn a_borrowed_value_is_a_temporary_and_a_passed_one_is_not() {
    let has_temporaries = |code| evaluation::has_temporaries(&mut syn::parse_str(code).unwrap());
    assert_eq!(["g(&make())", "g(make())"].map(has_temporaries), [true, false]);
}
