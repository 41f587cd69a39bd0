//! The primitives of coursework Scheme. Their names are not reserved: a program gets one where it
//! leaves the name unbound.

use super::faults::{found_or_expected, misuse};
use super::numbers::{self, Exact, Number};
use super::numerals::parse_number;
use super::part::note_mutation;
use super::primitives::{
    ANY, Fault, Outcome, Primitive, Purity, as_inexact_as, complain, define, expected, integer,
    output, raised, real, spread,
};
use super::value::{Object, Repr, Slots, Value, VectorKind};
use alloc::boxed::Box;
use alloc::string::{String, ToString};
use alloc::vec::Vec;
use alloc::{format, vec};
use core::cell::RefCell;
use core::cmp::Ordering;
use core::ops::Range;
use unicode_properties::{GeneralCategory, UnicodeGeneralCategory};

type Checked<T> = Result<T, Box<Fault>>;

/// One step must not take more memory than a whole run may.
const MAX_LENGTH: usize = 50_000_000;

fn text(value: &Value) -> Checked<&str> {
    value.text().map_or_else(|| expected("a string", value), Ok)
}

fn letter(value: &Value) -> Checked<char> {
    if let Repr::Char(code) = value.0 {
        Ok(char::from_u32(code as u32).unwrap_or_default())
    } else {
        expected("a character", value)
    }
}

#[inline(always)]
fn slots(value: &Value) -> Checked<&Slots> {
    found_or_expected(value.slots(VectorKind::Plain), "a vector", value)
}

fn items(list: &Value) -> Checked<Vec<&Value>> {
    if list.length().is_some() { Ok(spread(list)) } else { expected("a list", list) }
}

#[inline(always)]
fn below(index: &Value, end: usize) -> Checked<usize> {
    #[cold]
    fn outside(index: i64, end: usize) -> Box<Fault> {
        misuse(&format!("an integer from 0 and below {end}"), index.into())
    }
    let whole = integer(index)?;
    match usize::try_from(whole) {
        Ok(index) if index < end => Ok(index),
        _ => Err(outside(whole, end)),
    }
}

/// The optional start and end of a part.
fn part(bounds: &[&Value], length: usize) -> Checked<Range<usize>> {
    let end = bounds.get(1).map_or(Ok(length), |end| below(end, length + 1))?;
    Ok(bounds.first().map_or(Ok(0), |start| below(start, end + 1))?..end)
}

fn letters(v: &[&Value]) -> Checked<Vec<char>> {
    let all: Vec<char> = text(v[0])?.chars().collect();
    Ok(all[part(&v[1..], all.len())?].to_vec())
}

fn elements(v: &[&Value]) -> Checked<Vec<Value>> {
    let all = slots(v[0])?.borrow();
    Ok(all[part(&v[1..], all.len())?].to_vec())
}

/// A list without as many of its last items as the second operand says.
fn before_the_last<'a>(v: &[&'a Value]) -> Checked<Vec<&'a Value>> {
    let mut all = items(v[0])?;
    all.truncate(all.len() - below(v[1], all.len() + 1)?);
    Ok(all)
}

fn joined(v: &[&Value]) -> Checked<String> {
    let parts = v.iter().map(|part| text(part)).collect::<Checked<Vec<_>>>()?;
    if parts.iter().map(|part| part.len()).sum::<usize>() >= MAX_LENGTH {
        let reason = format!("cannot make a string of {MAX_LENGTH} bytes or more");
        return Err(Box::new(Fault::Misuse(reason)));
    }
    Ok(parts.concat())
}

fn in_order<'a, T: Ord>(
    v: &[&'a Value],
    key: fn(&'a Value) -> Checked<T>,
    holds: fn(Ordering) -> bool,
) -> Checked<bool> {
    Ok(v.iter()
        .map(|operand| key(operand))
        .collect::<Checked<Vec<T>>>()?
        .windows(2)
        .all(|pair| holds(pair[0].cmp(&pair[1]))))
}

fn set_part(v: &[&Value], is_first: bool) -> Checked<()> {
    let Some(Object::Pair(first, rest)) = v[0].object() else { return expected("a pair", v[0]) };
    if is_first { first } else { rest }.set(v[1].clone());
    Ok(())
}

#[inline(always)]
fn set_slot(slots: &Slots, index: &Value, value: &Value) -> Checked<()> {
    let index = below(index, slots.borrow().len())?;
    note_mutation();
    slots.borrow_mut()[index] = value.clone();
    Ok(())
}

fn own_fields<'a>(record: &'a Value, own_type: &Value) -> Option<&'a Slots> {
    let fields = record.slots(VectorKind::Record)?;
    fields.borrow().first().is_some_and(|own| own.is(own_type, true)).then_some(fields)
}

fn fields_of<'a>(record: &'a Value, own_type: &Value) -> Checked<&'a Slots> {
    own_fields(record, own_type).map_or_else(
        || {
            expected(
                &format!(
                    "a record of the type {}",
                    own_type.pair().map_or(own_type, |(name, _)| name)
                ),
                record,
            )
        },
        Ok,
    )
}

fn packed(kind: VectorKind, list: &Value) -> Value {
    Value::new(Object::Vector(kind, RefCell::new(list.items().cloned().collect())))
}

fn combined(v: &[&Value], unit: i128, combine: fn(i128, i128) -> Option<i128>) -> Outcome {
    let total = v.iter().try_fold(unit, |total, next| {
        numbers::integral(next)?;
        combine(total, integer(&numbers::to_exact(next)?)?.into()).ok_or_else(|| raised("overflow"))
    })?;
    as_inexact_as(v, numbers::narrow(total.into())?)
}

fn common_divisor(mut a: i128, mut b: i128) -> Option<i128> {
    while b != 0 {
        (a, b) = (b, a % b);
    }
    a.checked_abs()
}

fn radix(v: &[&Value]) -> Checked<u32> {
    match v.get(1).map_or(Ok(10), |radix| integer(radix))? {
        radix @ (2 | 8 | 10 | 16) => Ok(radix as u32),
        _ => expected("the radix 2, 8, 10 or 16", v[1]),
    }
}

fn digits(v: &[&Value]) -> Checked<String> {
    let radix = radix(v)?;
    if radix == 10 {
        return real(v[0]).map(|_| v[0].to_string());
    }
    let Number::Exact(number) = Number::of(v[0])? else {
        return expected("an exact number with this radix", v[0]);
    };
    let spell = |size: u128| match radix {
        2 => format!("{size:b}"),
        8 => format!("{size:o}"),
        _ => format!("{size:x}"),
    };
    let [above, below] = [number.numer(), number.denom()].map(|part| spell(part.unsigned_abs()));
    let sign = if *number.numer() < 0 { "-" } else { "" };
    Ok(if number.is_integer() {
        format!("{sign}{above}")
    } else {
        format!("{sign}{above}/{below}")
    })
}

fn parsed(v: &[&Value]) -> Outcome {
    let refusal = |reason| Fault::Misuse(format!("got {}, which {reason}", v[0].brief()));
    let number = parse_number(text(v[0])?, radix(v)?).unwrap_or(Ok(false.into()));
    number.map_err(|reason| Box::new(refusal(reason)))
}

/// Unicode gives the digits of each script ten codes in a row, from 0 to 9.
fn digit(letter: char) -> Option<usize> {
    let is_digit = |own: &char| own.general_category() == GeneralCategory::DecimalNumber;
    Some(('\0'..=letter).rev().take_while(is_digit).count().checked_sub(1)? % 10)
}

fn one_letter(mut letters: impl ExactSizeIterator<Item = char>, otherwise: char) -> Value {
    Value::character(if letters.len() == 1 {
        letters.next().unwrap_or(otherwise)
    } else {
        otherwise
    })
}

fn named(name: &Value, operands: &[&Value]) -> Outcome {
    let is_it = |primitive: &&Primitive| {
        matches!(
            name.object(), Some(Object::Symbol(name)) if name == primitive.name
        )
    };
    match super::primitives::ALL
        .iter()
        .chain(ALL)
        .find(is_it)
        .filter(|primitive| primitive.purity != Purity::Effect)
    {
        Some(Primitive { arity: (least, most), run, .. })
            if (*least..=*most).contains(&operands.len()) =>
        {
            run(operands)
        }
        _ => expected("a primitive that takes these operands", name),
    }
}

fn exception_of(outcome: Outcome) -> Value {
    if let Err(Fault::Raised(name)) = outcome.map_err(|fault| *fault) {
        Value::symbol(name)
    } else {
        false.into()
    }
}

define! {
    "write" write 1..1 Effect |v| output(Some(v[0]), true, "")?;
    "set-car!" set_car 2..2 Effect |v| set_part(v, true)?;
    "set-cdr!" set_cdr 2..2 Effect |v| set_part(v, false)?;
    "length" length 1..1 Checked |v| v[0].length().map_or_else(|| expected("a list", v[0]), Ok)?;

    "vector?" is_vector 1..1 Total test |v| v[0].slots(VectorKind::Plain).is_some();
    "vector" vector 0..ANY Total |v| Value::vector(v.iter().copied().cloned().collect());
    "make-vector" make_vector 1..2 Checked |v|
        Value::vector(vec![
            v.get(1).map_or(0.into(), |&item| item.clone());
            below(v[0], MAX_LENGTH)?
        ]);
    "vector-length" vector_length 1..1 Checked |v| slots(v[0])?.borrow().len();
    "vector-ref" vector_ref 2..2 Effect |v|
        {
            let all = slots(v[0])?.borrow();
            all[below(v[1], all.len())?].clone()
        };
    "vector-set!" vector_set 3..3 Effect |v| set_slot(slots(v[0])?, v[1], v[2])?;
    "vector->list" vector_to_list 1..3 Checked |v| elements(v)?;
    "vector-copy" vector_copy 1..3 Checked |v| Value::vector(elements(v)?);
    "list->vector" list_to_vector 1..1 Checked |v| vector(&items(v[0])?)?;

    "char?" is_char 1..1 Total test |v| matches!(v[0].0, Repr::Char(_));
    "char->integer" char_to_integer 1..1 Checked |v| u32::from(letter(v[0])?);
    "integer->char" integer_to_char 1..1 Checked |v|
        char::from_u32(below(v[0], 0x11_0000)? as u32).map_or_else(
            || expected("the code of a character", v[0]),
            |found| Ok(Value::character(found)),
        )?;
    "char=?" chars_equal 1..ANY Checked test |v| in_order(v, letter, Ordering::is_eq)?;
    "char<?" chars_rise 1..ANY Checked test |v| in_order(v, letter, Ordering::is_lt)?;
    "char>?" chars_fall 1..ANY Checked test |v| in_order(v, letter, Ordering::is_gt)?;
    "char<=?" chars_never_fall 1..ANY Checked test |v| in_order(v, letter, Ordering::is_le)?;
    "char>=?" chars_never_rise 1..ANY Checked test |v| in_order(v, letter, Ordering::is_ge)?;
    "char-alphabetic?" is_alphabetic 1..1 Checked test |v| letter(v[0])?.is_alphabetic();
    "char-numeric?" is_numeric 1..1 Checked test |v| digit(letter(v[0])?).is_some();
    "char-whitespace?" is_whitespace 1..1 Checked test |v| letter(v[0])?.is_whitespace();
    "char-upper-case?" is_upper_case 1..1 Checked test |v| letter(v[0])?.is_uppercase();
    "char-lower-case?" is_lower_case 1..1 Checked test |v| letter(v[0])?.is_lowercase();
    "char-upcase" char_upcase 1..1 Checked |v|
        one_letter(letter(v[0])?.to_uppercase(), letter(v[0])?);
    "char-downcase" char_downcase 1..1 Checked |v|
        one_letter(letter(v[0])?.to_lowercase(), letter(v[0])?);
    "digit-value" digit_value 1..1 Checked |v|
        digit(letter(v[0])?).map_or(false.into(), Value::from);

    "string" string 0..ANY Checked |v|
        v.iter().map(|item| letter(item)).collect::<Checked<String>>()?;
    "make-string" make_string 1..2 Checked |v|
        v.get(1).map_or(Ok(' '), |fill| letter(fill))?.to_string().repeat(below(v[0], MAX_LENGTH)?);
    "string-length" string_length 1..1 Checked |v| text(v[0])?.chars().count();
    "string-ref" string_ref 2..2 Checked |v|
        text(v[0])?.chars().nth(integer(v[1])? as usize).map_or_else(
            || expected("an index within the string", v[1]),
            |found| Ok(Value::character(found)),
        )?;
    "substring" substring 2..3 Checked |v| String::from_iter(letters(v)?);
    "string-copy" string_copy 1..3 Checked |v| String::from_iter(letters(v)?);
    "string-append" string_append 0..ANY Checked |v| joined(v)?;
    "string->list" string_to_list 1..3 Checked |v|
        Value::list(letters(v)?.into_iter().map(Value::character), Value::NIL);
    "list->string" list_to_string 1..1 Checked |v| string(&items(v[0])?)?;
    "string-upcase" string_upcase 1..1 Checked |v| text(v[0])?.to_uppercase();
    "string-downcase" string_downcase 1..1 Checked |v| text(v[0])?.to_lowercase();
    "string=?" strings_equal 1..ANY Checked test |v| in_order(v, text, Ordering::is_eq)?;
    "string<?" strings_rise 1..ANY Checked test |v| in_order(v, text, Ordering::is_lt)?;
    "string>?" strings_fall 1..ANY Checked test |v| in_order(v, text, Ordering::is_gt)?;
    "string<=?" strings_never_fall 1..ANY Checked test |v| in_order(v, text, Ordering::is_le)?;
    "string>=?" strings_never_rise 1..ANY Checked test |v| in_order(v, text, Ordering::is_ge)?;
    "string->symbol" string_to_symbol 1..1 Checked |v| Value::symbol(text(v[0])?);
    "symbol->string" symbol_to_string 1..1 Checked |v|
        v[0].symbol_name().map_or_else(|| expected("a symbol", v[0]), Ok)?;
    "string->uninterned-symbol" string_to_uninterned_symbol 1..1 Checked |v|
        Value::new(Object::Uninterned(text(v[0])?.into()));
    "number->string" number_to_string 1..2 Checked |v| digits(v)?;
    "string->number" string_to_number 1..2 Checked |v| parsed(v)?;

    "gcd" gcd 0..ANY Arithmetic |v| combined(v, 0, common_divisor)?;
    "lcm" lcm 0..ANY Arithmetic |v|
        combined(v, 1, |a, b| (a / common_divisor(a, b)?.max(1)).checked_mul(b)?.checked_abs())?;
    "expt" expt 2..2 Arithmetic |v| numbers::power(v[0], v[1])?;
    "sqrt" sqrt 1..1 Checked |v| numbers::root(v[0])?;
    "exp" exp 1..1 Checked |v| real(v[0])?.exp();
    "log" log 1..2 Checked |v|
        numbers::logarithm(v[0])? / v.get(1).map_or(Ok(1.0), |base| numbers::logarithm(base))?;
    "sin" sin 1..1 Checked |v| real(v[0])?.sin();
    "cos" cos 1..1 Checked |v| real(v[0])?.cos();
    "tan" tan 1..1 Checked |v| real(v[0])?.tan();
    "asin" asin 1..1 Checked |v| numbers::arc(v[0], f64::asin)?;
    "acos" acos 1..1 Checked |v| numbers::arc(v[0], f64::acos)?;
    "atan" atan 1..2 Checked |v|
        if let [y, x] = v { real(y)?.atan2(real(x)?) } else { real(v[0])?.atan() };
    "floor" floor 1..1 Checked |v| numbers::rounded(v[0], Exact::floor, f64::floor)?;
    "ceiling" ceiling 1..1 Checked |v| numbers::rounded(v[0], Exact::ceil, f64::ceil)?;
    "truncate" truncate 1..1 Checked |v| numbers::rounded(v[0], Exact::trunc, f64::trunc)?;
    "round" round 1..1 Checked |v|
        numbers::rounded(v[0], numbers::round_to_even, f64::round_ties_even)?;
    "numerator" numerator 1..1 Arithmetic |v| numbers::fraction_part(v[0], Exact::numer)?;
    "denominator" denominator 1..1 Arithmetic |v| numbers::fraction_part(v[0], Exact::denom)?;
    "exact" exact 1..1 Arithmetic |v| numbers::to_exact(v[0])?;
    "exact?" is_exact 1..1 Checked test |v| matches!(Number::of(v[0])?, Number::Exact(_));
    "inexact" inexact 1..1 Checked |v| real(v[0])?;
    "exact-integer?" is_exact_integer 1..1 Total test |v| matches!(v[0].0, Repr::Int(_));

    // What the derived forms and the prelude write.
    "list->values" list_to_values 1..1 Checked |v|
        if let [only] = items(v[0])?[..] { only.clone() } else { packed(VectorKind::Values, v[0]) };
    "values->list" values_to_list 1..1 Total |v|
        v[0].slots(VectorKind::Values)
            .map_or_else(|| vec![v[0].clone()], |all| all.borrow().to_vec());
    "list->record" list_to_record 1..1 Total |v| packed(VectorKind::Record, v[0]);
    "record-of?" is_record_of 2..2 Total test |v| own_fields(v[0], v[1]).is_some();
    "record-ref" record_ref 3..3 Effect |v|
        {
            let all = fields_of(v[0], v[1])?.borrow();
            all[below(v[2], all.len())?].clone()
        };
    "record-set!" record_set 3..3 Effect |v|
        v[1].pair().map_or_else(
            || expected("a type and an index", v[1]),
            |(own, index)| set_slot(fields_of(v[0], own)?, index, v[2]),
        )?;
    "take-right" take_right 2..2 Checked |v|
        core::iter::successors(Some(v[0]), |rest| Some(rest.pair()?.1))
            .nth(before_the_last(v)?.len())
            .map_or(Value::NIL, Value::clone);
    "drop-right" drop_right 2..2 Checked |v| super::primitives::list(&before_the_last(v)?)?;
    "print-result" print_result 1..1 Effect |v|
        if !v[0].is_nothing() {
            output(None, true, if super::primitives::end_line() { "\n" } else { "" })?;
            output(Some(v[0]), true, "\n")?
        };
    "list->variant" list_to_variant 1..1 Total |v| packed(VectorKind::Variant, v[0]);
    "variant-of" variant_of 1..1 Total |v|
        v[0].slots(VectorKind::Variant)
            .and_then(|all| all.borrow().first().cloned())
            .unwrap_or(false.into());
    "variant-ref" variant_ref 2..2 Checked |v|
        {
            let all = v[0].slots(VectorKind::Variant);
            let all = all.map_or_else(|| expected("a variant", v[0]), Ok)?.borrow();
            all[below(v[1], all.len())?].clone()
        };
    "arguments-from" arguments_from 2..2 Checked |v|
        if items(v[0])?.len() as i64 >= integer(v[1])? {
            v[0].clone()
        } else {
            expected(&format!("at least {} of them", v[1]), v[0])?
        };
    "error-of-list" error_of_list 1..1 Effect |v| complain(&items(v[0])?)?;
    "apply-primitive" apply_primitive 2..2 Arithmetic |v| named(v[0], &spread(v[1]))?;
    "exception-of" exception 2..2 Total |v| exception_of(named(v[0], &spread(v[1])));
}
