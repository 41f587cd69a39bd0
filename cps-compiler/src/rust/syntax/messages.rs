//! Every refusal and warning that the compiler itself gives. `docs/messages.md` has an example of
//! each, and its test fails if one is missing.

use cps_guard_compiler::attribute::CONST_FN;
use cps_guard_compiler::guard::track_caller::LOSES_LOCATION;
use std::fmt;

macro_rules! messages {
    ($($name:ident $(($hole:ident))? = $text:literal,)*) => {
        #[derive(Clone, Debug, PartialEq)]
        pub enum Message {
            $($name $((messages!(@text $hole)))?,)*
        }

        impl fmt::Display for Message {
            fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
                match self {
                    $(Message::$name $(($hole))? => write!(out, $text),)*
                }
            }
        }
    };
    (@text $hole:ident) => { String };
}

messages! {
    // Options.
    NeedsMachineOption = "this option describes a machine; add `machine = name`",
    OptionTwice = "this option is given twice; keep one",
    NoSegmentsInCps = "`cps!` has the engines \"machine\" and \"pinned\"; use `#[stack_safe]` for \
    segments",
    UnknownEngine = "the engines are \"machine\", \"segments\" and \"pinned\"",
    NeedsAttribute = "this option needs the attribute: put `#[stack_safe(stack)]` on a caller",
    UnknownDerive = "a machine can derive `Clone` and `Debug`",
    NeedsCps = "this option needs `cps!`: write `cps! {{ #[cps(..)] fn .. }}`",
    UnknownOptionOfCps = "unknown option; expected `max_bytes`, `max_depth`, `on_overflow`, \
    `machine`, `type`, `send`, `restore`, `accepts`, `derive`, `yields`, `resumes`, `reentrant`, \
    `engine` or `crate`",
    SendNeedsType = "a machine without a name is `Send` whenever it can be; add `type = Name`, or \
    remove `send`",
    AcceptsNeedsRestore = "`accepts` is about saved states; add `restore = name`",
    NoHash = "expected a list of hashes as the error of `restore` gives them, such as \
    `[\"32202f378ac848a9\"]`",
    UnknownOptionOfAttribute = "unknown option; expected `max_bytes`, `max_depth`, `on_overflow`, \
    `stack`, `drop`, `engine` or `crate`",
    InnerAttribute = "only `#![cps(..)]` can stand here; put this attribute on an item",
    NoSegmentsOnTarget = "there are no stack segments on this target; remove `engine = \
    \"segments\"`",

    // Where a call stands.
    CallInClosure = "this recursive call is in a closure that is not part of a standard iterator \
    chain or an `Option` or `Result` combinator; write a loop or a `match` instead",
    CallInMacro = "this recursive call is inside a macro whose expansion cannot be seen; bind its \
    result with `let` before the macro",
    PassedByName = "this passes the recursive function as a value; call it in a loop or a `match` \
    instead",
    CallInAssertion = "this recursive call is in the message of an assertion; write `if` and \
    `panic!` instead",
    NotAwaited = "this recursive call is not awaited where it stands; write `.await` right after \
    it",
    OtherReceiver = "this call is on another receiver than `self`; pass that as a parameter \
    instead",
    GlobImport = "this import may hide the function that a recursive call names; move it out of \
    the function, or name its items",
    AcrossModules(first) = "this function and `{first}` are recursive across modules; move them \
    into one module",
    CallInTarget = "a call on the left of a destructuring assignment must be bound with `let` \
    first",
    CallInExpression = "a call or control form cannot stand in this kind of expression; bind it \
    with `let` first",
    AwaitOutsideAsync = "`.await` needs an `async fn`",
    NothingToLeave = "there is no enclosing loop or label for this to leave",
    GuardRunsTwice = "these alternatives may each run the guard; write one arm for each",
    NameCaptured(name) = "`{name}` has a second meaning where the engine runs this code; rename one of \
    the two",
    ItemNamedOutside = "this name is also used outside the block that declares it; rename the item",

    // Locals and temporaries.
    ReservedName = "names that hold `__cpz` are kept for the macro; rename this",
    UnclearMove(what) = "it is not clear whether {what} has been moved when a recursive call is \
    made; move it in a statement of its own, or end its scope before the call",
    MacroInOperand = "the temporaries of a macro in this operand would have to last across a \
    recursive call; bind the operand with `let` first",
    KeepsTemporary = "this keeps a temporary alive in a way that a frame cannot; give the \
    temporary a `let` of its own",
    PinnedLocal = "a pinned local cannot live in a frame, which moves; use `Box::pin`",
    AddressOfLocal = "this takes the address of a local, and a machine moves its locals; put the \
    value in a `Box`",
    NamedInString = "the machine must rename this variable, but a string in an unknown macro may \
    name it; pass it to that macro as an argument",
    MacroMayNotice = "this macro must be given other arguments than you wrote, such as a new name \
    for a variable, and it may quote them or otherwise notice; bind its argument with `let` before \
    it",

    // Signatures.
    ConstFn = "a `const fn` cannot keep frames on the heap; remove `const`",
    MixedAsync = "an `async fn` can only recurse among other `async fn`s, without control forms or \
    `machine`",
    DefaultMethods = "default methods that call each other can be overridden one by one; make them \
    free functions that the methods call",
    MixedTrackCaller = "only some functions of this cycle are `#[track_caller]`; mark all or none",
    MixedUnsafe = "only some functions of this cycle are `unsafe`; mark all or none",
    MixedGenerics(first) = "this function and `{first}` call each other, but differ in their type \
    parameters; give both the same ones, with the same names",
    MixedImplTraits = "functions that call each other need the same `impl Trait` parameters; give \
    this one those of the others",
    StaticInCopy = "this function's code is part of several machines, so a `static` in it would \
    exist several times; move the `static` out",
    MachineInTrait = "a trait has no place for this function; move the recursion to a free \
    function or an inherent method",
    TypeInImpl = "a type cannot be declared inside an impl; put the whole impl block inside `cps!`",
    GenericHelper(root) = "this function has a control form and so is part of the machine of \
    `{root}`, which lacks its type parameters; give it parameters of one type, or make it a machine \
    of its own, and run that with `suspend_from!`",
    InlineNotPlain = "a function of the inline form cannot be generic or `async`, take `self` or \
    have a `machine`; make it an item of its own",
    InlinePinned = "the inline form cannot be `pinned`; make the function an item of its own, and \
    pass it the variables that it uses",
    InlineSuspends = "`suspend!` needs `#[cps(machine = name)]`, which the inline form cannot \
    have; make the function an item of its own",

    // The engine `pinned`.
    TooManyParameters(most) = "this function has more than {most} parameters; put some in a struct",
    ControlOnPinned = "`become` and the control forms other than `suspend!` do not work on \
    `pinned`; add `#[cps(engine = \"machine\")]` to this function and those that call it",
    IndexWaits = "the index before this one cannot wait for a call that may change what is \
    indexed; bind the call's result with `let` first",
    PinnedCopied(option) = "a `pinned` machine cannot be copied or saved, since its frames may \
    point into each other; remove `{option}`, or use `engine = \"machine\"`. `Recorded` saves a machine of either \
    engine",
    MacroDefersCall = "this macro moves the recursive call into a closure, an `async` block, a \
    string or a nested index; bind the call's result with `let` before the macro",
    MacroMayHideIndex = "this macro may hide an index, which cannot wait for a guard that \
    recurses; bind its value, or a reference to it, with `let`, and match on that",
    MacroHidesIndex = "the index in this macro cannot wait for a guard that recurses; bind a \
    reference to the place with `let`, and match on that",
    ImplOutside = "put the whole impl block inside `cps!`",
    SelfInString = "a string in an unknown macro names `self`; pass it to that macro as an \
    argument",
    ImplTraitInHelper = "a `pinned` machine cannot tell the type of this function's `impl Trait` \
    parameter; name it as a type parameter, here and in the machine's own function",

    // Control forms.
    BecomeOfOther = "`become` needs a call of a function in this `cps!`; use `return` for others",
    BecomeMisplaced(caller) = "`become` needs a function with the return type of `{caller}`, \
    outside any `callcc!` or `catch!`; use `return`",
    ControlInClosure = "a control form cannot stand in a closure; write a loop or a `match`",
    FormMisplaced(form) = "`{form}` cannot stand in a closure or an unknown macro; write a loop or \
    a `match`",
    FormOutsideFunction(form) = "`{form}` must stand inside one of the functions",
    Expected(form) = "expected `{form}`",
    HandlerLeaves = "a handler of `answer!` cannot use `return`, `?`, `break` or `continue`; leave \
    it with `raise!` or `throw!`",
    MixedResults = "`control!` gives the result of the whole run, so every function that takes \
    part needs this return type",
    SuspendInClosure = "`suspend!` cannot stand in a closure; write a loop or a `match`",
    SuspendWithoutMachine = "this function uses `suspend!`, so it can only run as a machine; add \
    `#[cps(machine = name, yields = Type)]` to it or to its caller. A caller in another block or \
    module runs that machine with `suspend_from!`",
    ControlSaved = "continuations and handlers cannot be saved; use `Result` and `?` in place of \
    the control forms other than `suspend!`, or remove `restore`",

    // What an engine without segments leaves unprotected.
    Unseen = "no recursive call is visible",
    OtherInstance = "other generic arguments make this another function, so the call stays native \
    and is not protected. Pass a value instead, or use `#[stack_safe]` with the default features",
    OnlyOtherInstances = "other generic arguments make this another function; pass a value instead",
    AttributeActsOnce = "this attribute would act only on the outermost call, since the others do \
    not enter the function. Put it on a wrapper, or use `#[stack_safe]` with the default features",
    CallInItem = "this call is in an item of the body, so it stays native and is not protected. \
    Move the item beside the function, or use `#[stack_safe]` with the default features",

    // Why the attribute does not take the machine, for `cps explain`.
    OnlyGuarded = "no recursive call is visible, so the function is only guarded; mark the whole \
    impl or module to show a cycle",
    AsksForStack = "`stack` asks for native frames",
    AllCallsNative = "this call stays native, so a machine would have nothing to do; move it into \
    a loop or a `let`",
    TooManyCalls = "the cycle has so many calls that a machine would slow the build; split it, or \
    use `cps!`",
    AlwaysCalls = "every path makes the call, so it is most likely of another function with this \
    name",
    AttributeActsAlways = "this attribute acts on every call; put it on a wrapper",
    UnsafeOrExtern = "the function is `unsafe` or `extern`; make the recursion a plain helper \
    function",
    UnnamedResult = "the return type has no name; return a named type",
    ResultBorrows = "the result borrows from a `&mut` parameter; return an index or an owned value",
    SeveralLifetimes = "the calls may mix the function's lifetimes; use one lifetime parameter",
    MixedLifetimes = "this call may mix the lifetimes of different parameters; give them one named \
    lifetime",
    MixedParameters = "the functions of the cycle pass different `&mut` or `impl Trait` \
    parameters; pass the same one everywhere",
    SharedTrackCaller = "a cycle of several functions is `#[track_caller]`; use `cps!`",
    ClosureRunsUnseen = "this call is in a closure, and only the types can tell when that runs; \
    write a loop or a `match`",
    MayBeOwnMacro(example) = "a macro of this name may be your own; write its path, as in \
    `std::{example}!`",
    MayHideBreak = "a macro of this name may be your own and hide a `break`; write its path, as in \
    `std::assert!`",
    MayHideReturn = "a macro of this name may be your own and hide a `return`; write its path, as \
    in `std::assert!`",
    UnknownMacro = "this macro may hide a `return` or a move; move it into a function of its own",
    VagueArgument = "this may be another type's method, on which the type of an argument depends; \
    give the argument a `let` with a type",
    UnclearPath = "which function this path means may depend on the code around it; write `Self::` \
    or the bare name",
    BorrowedConstant = "this may borrow a temporary that has a destructor; give it a `let`",
    UnlistedExpression = "this may depend on the addresses of locals; move it into a function of \
    its own",
    UsedCapitalisedName = "this name may be a variable; write the constant's path, or use lower \
    case",
    CapitalisedName = "this name may be a variable; write the constant's path",
    MayBeUnitStruct = "this name may be a unit struct; use lower case for a variable",
    AttributeInBody = "a machine has no place for this attribute; put it on the function",
    ItemInBody = "the machine would need a second copy of this item; move it out of the function",
    MacroInPattern = "this pattern may hide a variable; write it out",
    AddressSeen = "this is borrowed, and is in scope at a recursive call, so code could see that a \
    machine moves it; pass it by value, or end its scope before the call",
    MayBeCoerced = "this value may be coerced or outlive its statement, which a frame would not \
    preserve; give it a `let` with a type",
    OrderDependsOnTypes = "the order of evaluation here depends on the types; bind the recursive \
    call's result with `let` first",
    ClosureInScope = "this closure is in scope at a recursive call; make it a function, or end its \
    scope first",
    ClosureAskedAbout = "what this closure takes is known too late to ask; make it a function",
    BorrowedAcrossCall(what) = "{what} is borrowed across this call; pass it by value, or keep it \
    in a collection that every call shares",
    FailedOwnCheck(fault) = "the compiler of `cps` failed its own check on this function \
    ({fault}). Please report it; meanwhile, move the unusual part into a function of its own",

    // Those that `cps-guard` gives too.
    ConstFnStays = "{CONST_FN}",
    LosesLocation = "{LOSES_LOCATION}",

    // Another message, with more advice.
    OrAttribute(reason) = "{reason}, or use `#[stack_safe]`",
    OrPinned(reason) = "{reason}, or add `#[cps(engine = \"pinned\")]`",
    Unprotected(reason) = "this recursion is not protected. There are no stack segments on this \
    target, and {reason}. Mark the module that holds the whole cycle, turn on the feature `web` in a \
    browser, or set `max_depth`",
}

impl Message {
    /// Whether only a machine cannot do this, so that `#[stack_safe]` would take the code.
    pub fn is_limit_of_machines(&self) -> bool {
        use Message::*;
        matches!(
            self,
            CallInClosure
                | CallInMacro
                | PassedByName
                | CallInAssertion
                | NotAwaited
                | OtherReceiver
                | GlobImport
                | AcrossModules(_)
                | UnclearMove(_)
                | MacroInOperand
                | IndexWaits
                | MacroDefersCall
                | MacroMayHideIndex
                | MacroHidesIndex
                | FailedOwnCheck(_)
        )
    }
}
