//! The primitive operations. Those with two operands that programs spend their time in have an
//! inlined fast path.

use super::faults::found_or_expected;
use super::numbers::{self, Exact, Number};
use super::value::{Object, Opaque, Repr, Value};
use alloc::boxed::Box;
use alloc::format;
use alloc::string::String;
use alloc::vec::Vec;
use core::cell::RefCell;
use core::cmp::Ordering;
use std::io::Write;

pub use super::faults::{Fault, Outcome, expected, raised};

/// Runs a slow path on copies of two operands. If it took their addresses, the fast path could not
/// keep them in registers.
#[inline(always)]
fn slowly<T>(operands: &[&Value], run: impl FnOnce(&[&Value]) -> T) -> T {
    #[cold]
    #[inline(never)]
    fn on_copies<T>(a: Value, b: Value, run: impl FnOnce(&[&Value]) -> T) -> T {
        run(&[&a, &b])
    }
    if let &[a, b] = operands { on_copies(a.clone(), b.clone(), run) } else { run(operands) }
}

#[derive(Clone, Copy, PartialEq)]
pub enum Purity {
    /// Cannot fail.
    Total,
    Checked,
    /// May raise `overflow` or `div`.
    Arithmetic,
    Effect,
}

pub struct Primitive {
    pub name: &'static str,
    /// The function of this module that performs it.
    pub function: &'static str,
    pub arity: (usize, usize),
    pub purity: Purity,
    /// Whether the result is always a boolean.
    pub is_test: bool,
    pub run: fn(&[&Value]) -> Outcome,
}

pub const ANY: usize = usize::MAX;

/// Defines the functions and the table `ALL`.
#[doc(hidden)]
#[macro_export]
macro_rules! __primitives {
    (
        $(
            $name:literal $function:ident $least:literal..$most:tt $purity:ident $($test:ident)? |$operands:pat_param| $body:expr;
        )*
    ) => {
        $(
            #[inline(always)] pub fn $function($operands: &[&Value]) -> Outcome {
                Ok(Value::from($body))
            }
        )*
        pub static ALL: &[Primitive] = &[$(Primitive {
            name: $name,
            function: stringify!($function),
            arity: ($least, $most),
            purity: Purity::$purity,
            is_test: !stringify!($($test)?).is_empty(),
            run: $function,
        }),*];
    };
}

pub(super) use __primitives as define;

#[inline(always)]
pub fn real(value: &Value) -> Result<f64, Box<Fault>> {
    match value.0 {
        Repr::Int(whole) => Ok(whole as f64),
        Repr::Real(bits) => Ok(f64::from_bits(bits)),
        _ => Number::of(&value.clone()).map(Number::real),
    }
}

#[inline(always)]
pub fn integer(value: &Value) -> Result<i64, Box<Fault>> {
    if let Repr::Int(whole) = value.0 { Ok(whole) } else { expected("an integer", value) }
}

/// `result`, as a real if any operand is one.
#[inline(always)]
pub fn as_inexact_as(operands: &[&Value], result: Value) -> Outcome {
    if operands.iter().any(|operand| matches!(operand.0, Repr::Real(_))) {
        real(&result).map(Value::from)
    } else {
        Ok(result)
    }
}

/// The operations are closures of no size, so that the slow path needs no argument for them.
#[inline(always)]
fn arithmetic<const UNIT: i64>(
    operands: &[&Value],
    quick: impl Fn(i64, i64) -> Option<i64> + Copy,
    exact: impl Fn(Exact, Exact) -> Exact + Copy,
    inexact: impl Fn(f64, f64) -> f64 + Copy,
) -> Outcome {
    if let [Value(Repr::Int(a)), Value(Repr::Int(b))] = operands {
        return fitting(quick(*a, *b));
    }
    let combine = move |a: &Value, b: &Value| match (&a.0, &b.0) {
        (Repr::Int(a), Repr::Int(b)) => fitting(quick(*a, *b)),
        _ => numbers::combine(a, b, &exact, &inexact),
    };
    slowly(operands, move |operands| fold(operands, UNIT, &combine))
}

#[inline(always)]
fn fitting(result: Option<i64>) -> Outcome {
    match result {
        Some(whole) => Ok(Value(Repr::Int(whole))),
        None => Err(raised("overflow")),
    }
}

/// One operand is combined with the unit, which makes `-` negate and `/` invert.
#[cold]
fn fold(operands: &[&Value], unit: i64, combine: &dyn Fn(&Value, &Value) -> Outcome) -> Outcome {
    let (start, rest) = if operands.len() > 1 {
        (operands[0].clone(), &operands[1..])
    } else {
        (unit.into(), operands)
    };
    rest.iter().try_fold(start, |total, operand| combine(&total, operand))
}

#[inline(always)]
fn division(
    operands: &[&Value],
    quick: impl Fn(i64, i64) -> Option<i64>,
    inexact: impl Fn(f64, f64) -> f64,
) -> Outcome {
    if let [Value(Repr::Int(a)), Value(Repr::Int(b))] = operands {
        return if *b == 0 { Err(raised("div")) } else { fitting(quick(*a, *b)) };
    }
    slowly(operands, move |v| match (numbers::integral(v[0])?, numbers::integral(v[1])?) {
        (_, 0.0) => Err(raised("div")),
        (a, b) => {
            // An exact operand may have more digits than a real holds.
            let [first, second] =
                [v[0], v[1]].map(|own| integer(&numbers::to_exact(own).ok()?).ok());
            let exact = first.zip(second).and_then(|(a, b)| quick(a, b));
            Ok(exact.map_or_else(|| inexact(a, b), |exact| exact as f64).into())
        }
    })
}

/// A remainder, moved to the sign of the divisor.
#[inline(always)]
fn floored<T: Copy + Default + PartialOrd + core::ops::Add<Output = T>>(rest: T, divisor: T) -> T {
    let zero = T::default();
    if rest != zero && (rest < zero) != (divisor < zero) { rest + divisor } else { rest }
}

#[inline(always)]
fn has_even_value(value: &Value) -> Result<bool, Box<Fault>> {
    match value.0 {
        Repr::Int(whole) => Ok(whole % 2 == 0),
        _ => Ok(numbers::integral(&value.clone())? % 2.0 == 0.0),
    }
}

#[inline(always)]
fn ordered(operands: &[&Value], holds: impl Fn(Ordering) -> bool) -> Result<bool, Box<Fault>> {
    if let [Value(Repr::Int(a)), Value(Repr::Int(b))] = operands {
        Ok(holds(a.cmp(b)))
    } else {
        slowly(operands, move |operands| all_ordered(operands, &holds))
    }
}

#[cold]
fn all_ordered(operands: &[&Value], holds: &dyn Fn(Ordering) -> bool) -> Result<bool, Box<Fault>> {
    real(operands[0])?;
    operands.windows(2).try_fold(true, |so_far, pair| match (&pair[0].0, &pair[1].0) {
        (Repr::Int(a), Repr::Int(b)) => Ok(so_far && holds(a.cmp(b))),
        _ => Ok(numbers::compare(pair[0], pair[1])?.is_some_and(holds) && so_far),
    })
}

fn extreme(operands: &[&Value], wins: fn(Ordering) -> bool) -> Outcome {
    real(operands[0])?;
    fold(&[operands, &operands[..1]].concat(), 0, &|a, b| {
        as_inexact_as(
            &[a, b],
            if ordered(&[b, a], wins)? || real(b)?.is_nan() { b } else { a }.clone(),
        )
    })
}

#[inline(always)]
pub fn parts(value: &Value) -> Result<(&Value, &Value), Box<Fault>> {
    found_or_expected(value.pair(), "a pair", value)
}

#[inline(always)]
pub fn cell(value: &Value) -> Result<&RefCell<Value>, Box<Fault>> {
    if let Some(Object::Reference(cell)) = value.object() {
        Ok(cell)
    } else {
        expected("a reference", value)
    }
}

std::thread_local!(static CAPTURED: RefCell<Option<String>> = const { RefCell::new(None) });

/// Runs `work`, and gives what it printed instead of printing it.
pub fn capture<T>(work: impl FnOnce() -> T) -> (String, T) {
    capture_after(false, work)
}

/// The same, for work that goes on after earlier output, which may not have ended its line.
pub fn capture_after<T>(is_mid_line: bool, work: impl FnOnce() -> T) -> (String, T) {
    let outer = (CAPTURED.replace(Some(String::new())), IS_MID_LINE.replace(is_mid_line));
    let result = work();
    IS_MID_LINE.set(outer.1);
    (CAPTURED.replace(outer.0).unwrap_or_default(), result)
}

std::thread_local!(
    static IS_MID_LINE: core::cell::Cell<bool> = const { core::cell::Cell::new(false) }
);

/// Whether the last output did not end its line, which the caller then does.
pub fn end_line() -> bool {
    IS_MID_LINE.replace(false)
}

pub(super) fn output(value: Option<&Value>, quotes: bool, end: &str) -> Result<(), Box<Fault>> {
    let mut text = String::new();
    let _ = value.map(|value| value.print(&mut text, quotes));
    text += end;
    IS_MID_LINE.set(text.chars().next_back().map_or(IS_MID_LINE.get(), |last| last != '\n'));
    // While the thread ends, nothing captures.
    let keep = |captured: &RefCell<Option<String>>| {
        captured.borrow_mut().as_mut().map(|all| *all += &text)
    };
    (CAPTURED.try_with(keep).ok().flatten())
        .map_or_else(|| std::io::stdout().write_all(text.as_bytes()), Ok)
        .map_err(|error| Box::new(Fault::Misuse(format!("cannot write: {error}"))))
}

pub(super) fn complain(operands: &[&Value]) -> Outcome {
    let word = |value: &&Value| {
        if let Some(Object::Text(text)) = value.object() { text.clone() } else { value.brief() }
    };
    Err(Box::new(Fault::Misuse(operands.iter().map(word).collect::<Vec<_>>().join(" "))))
}

pub(super) fn spread(list: &Value) -> Vec<&Value> {
    list.items().collect()
}

__primitives! {
    "+" add 0..ANY Arithmetic |v|
        if let [Value(Repr::Real(_))] = v {
            v[0].clone()
        } else {
            arithmetic::<0>(v, i64::checked_add, |a, b| a + b, |a, b| a + b)?
        };
    "-" subtract 1..ANY Arithmetic |v|
        if let [Value(Repr::Real(_))] = v {
            (-real(v[0])?).into()
        } else {
            arithmetic::<0>(v, i64::checked_sub, |a, b| a - b, |a, b| a - b)?
        };
    "*" multiply 0..ANY Arithmetic |v| arithmetic::<1>(v, i64::checked_mul, |a, b| a * b, |a, b| a * b)?;
    "/" divide 1..ANY Arithmetic |v| fold(v, 1, &numbers::divide)?;
    "quotient" quotient 2..2 Arithmetic |v|
        division(v, i64::checked_div, |a, b| ((a - a % b) / b).round())?;
    "remainder" remainder 2..2 Arithmetic |v|
        division(v, |a, b| Some(a.wrapping_rem(b)), |a, b| a % b)?;
    "modulo" modulo 2..2 Arithmetic |v|
        division(v, |a, b| Some(floored(a.wrapping_rem(b), b)), |a, b| floored(a % b, b))?;
    "add1" add1 1..1 Arithmetic |v| add(&[v[0], &1.into()])?;
    "sub1" sub1 1..1 Arithmetic |v| subtract(&[v[0], &1.into()])?;
    "abs" abs 1..1 Arithmetic |v|
        if real(v[0])?.is_sign_negative() { subtract(v)? } else { v[0].clone() };
    "min" min 1..ANY Checked |v| extreme(v, Ordering::is_lt)?;
    "max" max 1..ANY Checked |v| extreme(v, Ordering::is_gt)?;
    "=" is_equal_number 1..ANY Checked test |v| ordered(v, Ordering::is_eq)?;
    "<" is_less 1..ANY Checked test |v| ordered(v, Ordering::is_lt)?;
    ">" is_greater 1..ANY Checked test |v| ordered(v, Ordering::is_gt)?;
    "<=" is_at_most 1..ANY Checked test |v| ordered(v, Ordering::is_le)?;
    ">=" is_at_least 1..ANY Checked test |v| ordered(v, Ordering::is_ge)?;
    "zero?" is_zero 1..1 Checked test |v| ordered(&[v[0], &0.into()], Ordering::is_eq)?;
    "positive?" is_positive 1..1 Checked test |v| real(v[0])? > 0.0;
    "negative?" is_negative 1..1 Checked test |v| real(v[0])? < 0.0;
    "even?" is_even 1..1 Checked test |v| has_even_value(v[0])?;
    "odd?" is_odd 1..1 Checked test |v| !has_even_value(v[0])?;
    "not" not 1..1 Total test |v| !v[0].is_true();
    "eq?" is_eq 2..2 Total test |v| v[0].is(v[1], false);
    "eqv?" is_eqv 2..2 Total test |v| v[0].is(v[1], false);
    "equal?" is_equal 2..2 Total test |v| v[0] == v[1];
    "number?" is_number 1..1 Total test |v|
        matches!(v[0].0, Repr::Int(_) | Repr::Real(_))
            || matches!(v[0].object(), Some(Object::Rational(..)));
    "real?" is_real 1..1 Total test |v| is_number(v)?;
    "integer?" is_integer 1..1 Total test |v|
        matches!(v[0].0, Repr::Int(_))
            || matches!(v[0].0, Repr::Real(_)) && numbers::integral(v[0]).is_ok();
    "boolean?" is_boolean 1..1 Total test |v| matches!(v[0].0, Repr::True | Repr::False);
    "null?" is_null 1..1 Total test |v| matches!(v[0].0, Repr::Nil);
    "void?" is_void 1..1 Total test |v| matches!(v[0].0, Repr::Void);
    "pair?" is_pair 1..1 Total test |v| v[0].pair().is_some();
    "list?" is_list 1..1 Total test |v| v[0].length().is_some();
    "string?" is_string 1..1 Total test |v| matches!(v[0].object(), Some(Object::Text(_)));
    "symbol?" is_symbol 1..1 Total test |v| v[0].symbol_name().is_some();
    "reference?" is_reference 1..1 Total test |v| matches!(
        v[0].object(), Some(Object::Reference(_))
    );
    "procedure?" is_procedure 1..1 Total test |v| matches!(
        v[0].object(), Some(Object::Procedure(..))
    ) || v[0].as_opaque().is_some_and(Opaque::is_procedure);
    "cons" cons 2..2 Total |v| Value::cons(v[0].clone(), v[1].clone());
    "car" car 1..1 Checked |v| parts(v[0])?.0.clone();
    "cdr" cdr 1..1 Checked |v| parts(v[0])?.1.clone();
    "list" list 0..ANY Total |v| Value::list(v.iter().copied().cloned(), Value::NIL);
    "list-ref" list_ref 2..2 Checked |v|
        v[0].items()
            .nth(integer(v[1])? as usize)
            .map_or_else(|| expected("a longer list", v[0]), |item| Ok(item.clone()))?;
    "void" void 0..0 Total |_| ();
    "display" display 1..1 Effect |v| output(Some(v[0]), false, "")?;
    "newline" newline 0..0 Effect |_| output(None, false, "\n")?;
    "print" print 1..1 Effect |v| output(Some(v[0]), true, "\n").map(|()| 38)?;
    "newref" newref 1..1 Effect |v| Value::new(Object::Reference(RefCell::new(v[0].clone())));
    "deref" deref 1..1 Effect |v| cell(v[0])?.borrow().clone();
    "setref" setref 2..2 Effect |v|
        cell(v[0]).map(|cell| drop(cell.replace(v[1].clone()))).map(|()| 23)?;
    "error" error 1..ANY Effect |v| complain(v)?;

    // What the readers and the transforms write.
    "boolean" boolean 1..1 Checked test |v|
        if let Repr::True | Repr::False = v[0].0 { v[0].is_true() } else {
        expected("#t or #f as the test of `if`", v[0])?
    };
    "true?" is_true 1..1 Total test |v| v[0].is_true();
    "both?" both 2..2 Total test |v| v[0].is_true() && v[1].is_true();
    "member?" is_member 2..2 Total test |v| v[1].items().any(|item| item.is(v[0], false));
    "unassigned" unassigned 0..0 Total |_| Value(Repr::Unassigned);
    "defined" defined 2..2 Checked |v|
        if let Repr::Unassigned = v[0].0 {
            complain(&[v[1], &"is used before its definition".into()])?
        } else {
            v[0].clone()
        };
    "arguments" arguments 2..2 Checked |v|
        if v[0].items().count() as i64 == integer(v[1])? { v[0].clone() } else { expected(&format!(
        "{} of them", v[1]
    ), v[0])? };
}
