//! What each macro does about each assumption.

use super::gate::clauses::Question;
use crate::rust::analysis::CallGroup;
use crate::rust::syntax::{Message, Mode};
use crate::rust::tree::{Assumed, Assumption, Variables};

#[derive(Debug, PartialEq)]
pub enum Treatment {
    /// Something else sees to it, as the row's comment says.
    Covered,
    /// The gate asks the witness. `cps explain` lists the text as a condition.
    Ask(Option<&'static str>),
    /// The gate asks about the variable.
    AskIf(Question),
    /// The gate has no question for it, and so stays closed.
    Close(Message),
    /// No machine is made.
    Refuse(Message),
    /// If the answer is no, the runtime's method of this name warns.
    Warn(&'static str),
    /// If it is no, the runtime's check of this name fails to compile.
    Fail(&'static str),
    /// The same, unless `pinned` can take over.
    Pinned(&'static str),
}

pub fn treatment(assumption: &Assumption, group: &CallGroup, variables: &Variables) -> Treatment {
    use {Assumed::*, Treatment::*};
    let ask = |condition| Ask(Some(condition));
    let unordered = Close(Message::OrderDependsOnTypes);
    let [lent, in_use, held] = match assumption.is_at_suspend {
        true => [
            "must_be_reference_to_suspend",
            "must_not_be_in_use_to_suspend",
            "must_not_be_in_use_to_suspend",
        ],
        false => ["must_be_reference", "must_not_be_in_use", "must_not_be_held"],
    };
    let (attribute, cps) = match assumption.kind {
        PureDeref => (
            ask("what waits for a call is reached through standard pointers and slices"),
            Warn("deref_runs_late"),
        ),
        PlaceStays if assumption.var.is_some() => (AskIf(Question::Shared), Fail("must_stay")),
        PlaceStays => (unordered, Fail("must_stay")),
        // The lowering writes both orders, and the type picks one.
        ReceiverUnchanged => (unordered, Covered),
        Primitive => (unordered, Fail("must_be_primitive")),
        LeadsToPrimitive => (unordered, Fail("must_lead_to_primitive")),
        // A lost coercion is a type error.
        NoCoercion => (Close(Message::MayBeCoerced), Covered),
        NoDestructor => {
            (ask("the constants before a call have no destructor"), Warn("constant_is_made_late"))
        }
        // The allow-list has no unknown macros.
        NoTemporaryInOperand => (Covered, Refuse(Message::MacroInOperand)),
        MacroGivesValue => (Covered, Warn("borrowed_macro_may_be_a_place")),
        NoTemporaryInArgument => {
            (ask("no macro stands in the arguments of a call"), Warn("macro_may_leave_a_temporary"))
        }
        NoTemporaryInTail => {
            (ask("no macro stands at the end of a block"), Warn("temporary_of_macro_drops_early"))
        }
        NoExtendedTemporary => {
            (ask("no `let` keeps a hidden temporary alive"), Warn("extended_temporary_drops_early"))
        }
        // Nothing confirms this for `cps!`, which goes by the capital letter.
        Constructor => (Refuse(Message::KeepsTemporary), Covered),
        StandardMacro => {
            (Refuse(Message::MayBeOwnMacro("vec".into())), Warn("macro_is_not_standard"))
        }
        NameIsVariable => {
            (ask("the names in patterns are not constants"), Warn("name_is_a_constant"))
        }
        // The allow-list lets no code use such a name, so only the next kind matters to the
        // attribute. The warning for this one makes the next needless for `cps!`.
        NameIsConstant => (Covered, Warn("must_be_constant")),
        NameTakesNothing if assumption.var.is_some() => (AskIf(Question::Plain), Covered),
        NameTakesNothing => (Refuse(Message::CapitalisedName), Covered),
        // The later arms match on the value again, so a move is a borrow error.
        GuardMovesNothing => (AskIf(Question::Plain), Covered),
        Splittable => (Ask(None), Fail("must_split")),
        // The gate follows every loan and every move itself, which covers the next six rows.
        Reference | NoCollection if assumption.var.is_some_and(|var| variables[var].generated) => {
            (Covered, Pinned(lent))
        }
        Reference | NoCollection => (Covered, Fail(lent)),
        NotInUse => (Covered, Pinned(in_use)),
        NotHeld => (Covered, Fail(held)),
        ReceiverConsumed => (Covered, Fail("must_consume")),
        ReceiverLeft => (Covered, Fail("must_leave_receiver")),
        // With nothing after the receiver, there is no order to get wrong.
        ReceiverBorrowed if assumption.later.is_empty() => (Covered, Covered),
        ReceiverBorrowed => (unordered, Pinned("must_borrow")),
        CalleeBorrowed => (AskIf(Question::Plain), Pinned("must_borrow")),
    };
    if group.mode == Mode::Attribute { attribute } else { cps }
}
