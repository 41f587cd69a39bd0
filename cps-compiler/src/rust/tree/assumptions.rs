//! What a machine takes for granted, and a macro cannot see. `choice/treatment.rs` says what each
//! macro does about each kind.

use super::variables::Var;
use proc_macro2::{Ident, Span, TokenStream};

#[derive(Clone, Copy, PartialEq, Debug)]
pub enum Assumed {
    /// Reaching a place runs no `Deref` or `Index` of the user's, so that can wait for a call.
    PureDeref,
    /// No later operand makes a place that waits mean something else.
    PlaceStays,
    /// No later operand changes a receiver, so it does not matter when that is read.
    ReceiverUnchanged,
    /// The right side of a `+=` is a primitive, and so runs first.
    Primitive,
    /// So is its left side.
    LeadsToPrimitive,
    /// A value keeps its type in a variable that has none written.
    NoCoercion,
    /// A constant that is used as a place has nothing to drop.
    NoDestructor,
    /// No macro hides a temporary in an operand that waits.
    NoTemporaryInOperand,
    /// Nor in an argument, where it would last until the call returns.
    NoTemporaryInArgument,
    /// Nor at the end of a block, where it would outlast the variables before edition 2024.
    NoTemporaryInTail,
    /// A `let` keeps no temporary alive that the lowering cannot take out.
    NoExtendedTemporary,
    /// A macro that a `let` borrows gives a value, and no place that a variable would copy.
    MacroGivesValue,
    /// A capitalised callee is a constructor, through which a `let` keeps temporaries alive.
    Constructor,
    /// A macro with a standard name evaluates its arguments once each, in order.
    StandardMacro,
    /// A name in lower case, in a pattern, is a new variable.
    NameIsVariable,
    /// A capitalised one is a constant.
    NameIsConstant,
    /// If it is a variable after all, it takes nothing out of the scrutinee.
    NameTakesNothing,
    /// A variable that is bound before its guard makes a call has moved nothing.
    GuardMovesNothing,
    /// A value that a pattern takes apart has no `Drop` of its own.
    Splittable,
    /// A variable that is lent across a call is a reference, so that its target stays in place.
    Reference,
    /// It is no standard collection, whose methods would borrow it.
    NoCollection,
    /// It is no `&mut` that both a frame and its callee would hold.
    NotInUse,
    /// A machine that can pause holds no borrow from behind a `&mut` register, which it holds too.
    NotHeld,
    /// A method takes its receiver by value, as its name suggests.
    ReceiverConsumed,
    /// It only borrows it, so that a frame can take the variable afterwards.
    ReceiverLeft,
    /// It only borrows a receiver that waited for its arguments, or else `later` drops too soon.
    ReceiverBorrowed,
    /// The same for a closure that is called.
    CalleeBorrowed,
}

#[derive(Clone)]
pub struct Assumption {
    pub kind: Assumed,
    pub span: Span,
    /// The variable that it is about.
    pub var: Option<Var>,
    /// The variables that were declared after that one, and may have a destructor.
    pub later: Vec<Var>,
    /// The probe whose call it is about, if that call may be another type's.
    pub if_recursive: Option<usize>,
    /// Whether it is a `suspend!` that a borrow lasts across, and not a call.
    pub is_at_suspend: bool,
    /// Is tied to a type where the assumption arises, and asked once rustc has seen all the code.
    pub witness: Option<Ident>,
    /// What to ask of the witness, unless it is the answer itself. For a borrow, what else makes it
    /// harmless, in terms of the hidden variable `lender`.
    pub question: TokenStream,
    /// Whether the lowering has written the whole check where it arises.
    pub is_in_place: bool,
}

impl Assumed {
    pub fn at(self, span: Span) -> Assumption {
        Assumption {
            kind: self,
            span,
            var: None,
            later: Vec::new(),
            if_recursive: None,
            is_at_suspend: false,
            witness: None,
            question: TokenStream::new(),
            is_in_place: false,
        }
    }

    pub fn of(self, var: Var, span: Span) -> Assumption {
        Assumption { var: Some(var), ..self.at(span) }
    }

    /// Of several that fail, those of an earlier turn are reported first.
    pub fn turn(self) -> u8 {
        match self {
            Assumed::NoCoercion | Assumed::Splittable => 0,
            Assumed::PlaceStays | Assumed::ReceiverUnchanged | Assumed::ReceiverConsumed => 1,
            Assumed::ReceiverBorrowed => 2,
            _ => 3,
        }
    }
}
