//! The guard's outline of a body agrees with `syn` on where each expression begins and ends.
//! `CPS_SOURCES` names another folder of Rust code to compare them on.

use cps_guard_compiler::syntax::items::Item;
use cps_guard_compiler::syntax::outline::Kind;
use cps_guard_compiler::syntax::signature::Signature;
use cps_guard_compiler::syntax::{parser, tokens};
use proc_macro2::TokenStream;
use quote::ToTokens;
use std::path::{Path, PathBuf};
use syn::Expr;
use syn::visit::{self, Visit};

/// `syn` does not keep the spaces between tokens.
fn text(code: &dyn ToTokens) -> String {
    tokens::text(code).split_whitespace().collect()
}

/// The expressions that the guard acts on, as `syn` finds them.
struct Parsed(Vec<(Kind, String)>);

impl Visit<'_> for Parsed {
    fn visit_item(&mut self, _: &syn::Item) {}
    fn visit_type(&mut self, _: &syn::Type) {}
    fn visit_pat(&mut self, _: &syn::Pat) {}
    fn visit_attribute(&mut self, _: &syn::Attribute) {}
    fn visit_generic_argument(&mut self, _: &syn::GenericArgument) {}

    fn visit_expr(&mut self, expr: &Expr) {
        let found = match expr {
            Expr::Closure(closure) => Some((Kind::Closure, text(&closure.body))),
            Expr::Async(future) => Some((Kind::Async, text(&future.block))),
            Expr::Call(call) => {
                Some((Kind::Call, format!("{} {}", text(&call.func), call.args.len())))
            }
            Expr::MethodCall(call) => {
                Some((Kind::MethodCall, format!("{} {}", text(&call.receiver), call.args.len())))
            }
            Expr::Return(exit) => Some((Kind::Return, text(&exit.expr))),
            _ => None,
        };
        self.0.extend(found);
        visit::visit_expr(self, expr);
    }
}

fn outlined(block: &syn::Block) -> Vec<(Kind, String)> {
    let outline = parser::block(&tokens::list(block)[0]);
    let mut found = Vec::new();
    for node in outline.all_outside(&[Kind::Macro, Kind::Vector]) {
        let parts: TokenStream = node.parts.iter().map(ToTokens::to_token_stream).collect();
        if let Some(proc_macro2::TokenTree::Group(group)) = &node.token {
            assert_eq!(text(&parts), text(&group.stream()), "a token was lost");
        }
        found.push(match node.kind {
            Kind::Closure | Kind::Async => (node.kind, text(node.last())),
            Kind::Call | Kind::MethodCall => {
                (node.kind, format!("{} {}", text(node.first()), node.arguments().len()))
            }
            Kind::Return => (node.kind, text(&node.operands().pop())),
            _ => continue,
        });
    }
    found
}

/// Compares each function that it visits.
#[derive(Default)]
struct Comparison {
    functions: usize,
    differences: Vec<String>,
}

impl Comparison {
    fn compare(&mut self, signature: &syn::Signature, block: &syn::Block) {
        let (mut parsed, outlined) = (Parsed(Vec::new()), outlined(block));
        parsed.visit_block(block);
        let first = (0..parsed.0.len().max(outlined.len()))
            .find(|&at| parsed.0.get(at) != outlined.get(at));
        self.differences.extend(first.map(|at| {
            format!(
                "{}: {:.300?}, not {:.300?}",
                signature.ident,
                outlined.get(at),
                parsed.0.get(at)
            )
        }));
        let read = Signature::new(&tokens::list(signature)).unwrap();
        let output = text(&signature.output).strip_prefix("->").unwrap_or("()").to_owned();
        assert_eq!(
            (read.parameters.len(), text(&read.output)),
            (signature.inputs.len(), output),
            "{}",
            text(signature)
        );
        self.functions += 1;
    }
}

impl Visit<'_> for Comparison {
    fn visit_file(&mut self, file: &syn::File) {
        let items: TokenStream = file.items.iter().map(ToTokens::to_token_stream).collect();
        let found: Vec<String> = Item::all_in(&items).iter().map(|item| text(item)).collect();
        let first = file.items.iter().zip(&found).find(|(item, found)| text(item) != **found);
        self.differences.extend(first.map(|(_, found)| format!("the item {found:.300}")));
        visit::visit_file(self, file);
    }

    fn visit_item_fn(&mut self, function: &syn::ItemFn) {
        self.compare(&function.sig, &function.block);
        visit::visit_item_fn(self, function);
    }

    fn visit_impl_item_fn(&mut self, function: &syn::ImplItemFn) {
        self.compare(&function.sig, &function.block);
        visit::visit_impl_item_fn(self, function);
    }
}

fn compare_all_in(folder: &Path, comparison: &mut Comparison) {
    for path in std::fs::read_dir(folder).unwrap().map(|entry| entry.unwrap().path()) {
        if path.is_dir() && !path.ends_with("target") {
            compare_all_in(&path, comparison);
        } else if path.extension().is_some_and(|extension| extension == "rs")
            && let Ok(file) = syn::parse_file(&std::fs::read_to_string(&path).unwrap_or_default())
        {
            comparison.visit_file(&file);
        }
    }
}

#[test]
fn on_real_code() {
    let own = Path::new(env!("CARGO_MANIFEST_DIR")).join("src");
    let mut comparison = Comparison::default();
    compare_all_in(&std::env::var_os("CPS_SOURCES").map_or(own, PathBuf::from), &mut comparison);
    println!("{} functions", comparison.functions);
    assert!(comparison.functions > 100);
    assert!(comparison.differences.is_empty(), "{}", comparison.differences.join("\n"));
}

#[test]
fn on_code_whose_tokens_have_two_meanings() {
    let bodies = [
        "f(|x| x as M<A, B>, |x| x as u8 as usize + g(1), |x| (x as u8) < g(2), |x| x as _ < g(3))",
        "f(|x| x as *const <A as T<B, C>>::D, |x| x as unsafe extern \"C\" fn(A, B) -> M<A, B>, g())",
        "f(|x| x as &'a mut dyn for<'b> T<'b, A>, |x| x as u8 <= g(), |x| x as m!(), |x| x as ::a::B<C, D>)",
        "f(|a: M<A, B>, (b, c): (A, B), S { d, .. }| a.g::<A, B>(), || <A as T<B, C>>::g(), || a < b, c > d)",
        "f(|| -> M<A, { N }> { g() }, for<'a> |x: &'a u8| -> &'a u8 { x }, || || g(), || a || b, || a | b)",
        "f(|| .., || a.., || ..=g(), || return, || return g(), || -a, || &raw const a, || &&mut *a)",
        "match x { | A | B if g(|| 1) => || 2, 0..=9 | 10.. => {} S { a } if let T = h() => { k() }.m(), _ => () }",
        "if let S { a } = g() && a == (S { b: || 1 }) { h() } else if a {} else { k() } (g)(); |x| x",
        "for S { a } in g().. { h() } 'a: while g() { break 'a k(); } 'b: { break 'b 'c: loop { g() } } -g()",
        "let f: Box<dyn Fn() -> M<Item = u8>>= g(); let S(a) = h() else { return k() }; let ..=9 = g(); let b;",
        "const { g() }; const A: bool = 1 < 2; static B: fn() = || g(); union.g(); unsafe { g() } async move { g() }.await",
        "fn g() { h() } m! { g() } (k)(); macro_rules! m { () => {} } #[a] g(); #[a] || 1; f(#[a] move || g(), async || 1)",
        "f(|| match a { _ => 1 } + g(), || if a { b } else { c }(d), S { a: g(), b, 0: || 1, ..h() }, x.0.1(2), [g(); 2])",
    ];
    let mut comparison = Comparison::default();
    for body in bodies {
        comparison.visit_file(&syn::parse_file(&format!("fn f() {{ {body} }}")).expect(body));
    }
    assert!(comparison.differences.is_empty(), "{}", comparison.differences.join("\n"));
}
