//! `syn`'s visitors behind a trait object.
//!
//! Each type that implements `syn`'s own traits gets a copy of some 250 functions, which every user
//! of the macros would have to build. Here all passes share one copy. A pass that needs another
//! hook adds it to the lists below.

use std::borrow::Cow;
use syn::Stmt;

macro_rules! visitor {
    (
        $module:ident, $pass:ident, $theirs:path, $borrow:ident:
        $($hook:ident $node:ident $(through $prepare:ident)?,)*
    ) => {
        pub trait $pass: $module::Erase {
            $(fn $hook(&mut self, node: $borrow!(syn::$node)) {
                $module::$hook(self.erased(), node);
            })*
        }

        /// Each function visits the children of a node.
        pub mod $module {
            use super::$pass;

            pub trait Erase {
                fn erased(&mut self) -> &mut dyn $pass;
            }

            impl<P: $pass> Erase for P {
                fn erased(&mut self) -> &mut dyn $pass {
                    self
                }
            }

            struct Hooks<'a>(&'a mut dyn $pass);

            impl $theirs for Hooks<'_> {
                $(fn $hook(&mut self, node: $borrow!(syn::$node)) {
                    self.0.$hook(node);
                })*
            }

            $(pub fn $hook(pass: &mut dyn $pass, node: $borrow!(syn::$node)) {
                $(let node = super::$prepare(node);)?
                syn::$module::$hook(&mut Hooks(pass), $borrow!(of node));
            })*
        }
    };
}

/// Code that was quoted and parsed again has macros as statements, which no pass may overlook.
fn as_expression(statement: &Stmt) -> Cow<'_, Stmt> {
    let mut statement = Cow::Borrowed(statement);
    if matches!(*statement, Stmt::Macro(_)) {
        make_expression(statement.to_mut());
    }
    statement
}

/// Makes a macro that `syn` has parsed as a statement an expression.
pub fn make_expression(statement: &mut Stmt) -> &mut Stmt {
    if let Stmt::Macro(call) = statement {
        let syn::StmtMacro { attrs, mac, semi_token } = call.clone();
        *statement = Stmt::Expr(syn::ExprMacro { attrs, mac }.into(), semi_token);
    }
    statement
}

macro_rules! shared {
    (of $node:ident) => {
        &*$node
    };
    ($node:ty) => {
        &$node
    };
}

macro_rules! unique {
    (of $node:ident) => {
        &mut *$node
    };
    ($node:ty) => {
        &mut $node
    };
}

visitor! {
    visit, Visit, syn::visit::Visit<'_>, shared:
    visit_attribute Attribute,
    visit_block Block,
    visit_expr Expr,
    visit_ident Ident,
    visit_item Item,
    visit_item_mod ItemMod,
    visit_local Local,
    visit_macro Macro,
    visit_pat Pat,
    visit_pat_ident PatIdent,
    visit_path Path,
    visit_stmt Stmt through as_expression,
}

visitor! {
    visit_mut, VisitMut, syn::visit_mut::VisitMut, unique:
    visit_attribute_mut Attribute,
    visit_block_mut Block,
    visit_expr_mut Expr,
    visit_expr_while_mut ExprWhile,
    visit_field_pat_mut FieldPat,
    visit_field_value_mut FieldValue,
    visit_file_mut File,
    visit_item_mut Item,
    visit_item_impl_mut ItemImpl,
    visit_item_mod_mut ItemMod,
    visit_item_trait_mut ItemTrait,
    visit_label_mut Label,
    visit_lifetime_mut Lifetime,
    visit_local_mut Local,
    visit_local_init_mut LocalInit,
    visit_macro_mut Macro,
    visit_parenthesized_generic_arguments_mut ParenthesizedGenericArguments,
    visit_pat_mut Pat,
    visit_pat_ident_mut PatIdent,
    visit_pat_struct_mut PatStruct,
    visit_signature_mut Signature,
    visit_stmt_mut Stmt through make_expression,
    visit_type_mut Type,
    visit_type_bare_fn_mut TypeBareFn,
    visit_type_reference_mut TypeReference,
}
