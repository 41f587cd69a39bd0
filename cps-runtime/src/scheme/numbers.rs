//! Exact and inexact numbers, and all arithmetic but that of two integers which fit.
//!
//! Exact operations work on 128 bits, which hold any sum or product of two operands. Only a result
//! that does not fit in 64 bits raises `overflow`.

use super::faults::{Fault, Outcome, expected, raised};
use super::value::{Object, Repr, Value};
use alloc::boxed::Box;
use core::cmp::Ordering;
use num_traits::float::FloatCore;
use num_traits::{ToPrimitive, Zero};

pub type Exact = num_rational::Ratio<i128>;

type Checked<T> = Result<T, Box<Fault>>;

#[derive(Clone, Copy)]
pub enum Number {
    Exact(Exact),
    Real(f64),
}

impl Number {
    pub fn of(value: &Value) -> Checked<Number> {
        match (&value.0, value.object()) {
            (Repr::Int(whole), _) => Ok(Number::Exact(i128::from(*whole).into())),
            (Repr::Real(bits), _) => Ok(Number::Real(f64::from_bits(*bits))),
            (_, Some(&Object::Rational(above, below))) => {
                Ok(Number::Exact(Exact::new_raw(above.into(), below.into())))
            }
            _ => expected("a number", value),
        }
    }

    /// The nearest real.
    pub fn real(self) -> f64 {
        match self {
            Number::Exact(exact) => {
                num_rational::Ratio::new_raw(*exact.numer() as i64, *exact.denom() as i64)
                    .to_f64()
                    .unwrap_or(f64::NAN)
            }
            Number::Real(real) => real,
        }
    }
}

pub fn narrow(exact: Exact) -> Outcome {
    match (i64::try_from(*exact.numer()), i64::try_from(*exact.denom())) {
        (Ok(whole), Ok(1)) => Ok(whole.into()),
        (Ok(above), Ok(below)) => Ok(Value::new(Object::Rational(above, below))),
        _ => Err(raised("overflow")),
    }
}

/// Nothing if `real` is not finite, or needs more than 128 bits.
fn exactly(real: f64) -> Option<Exact> {
    if real == 0.0 {
        return Some(Exact::zero());
    }
    let (digits, exponent, sign) = real.integer_decode();
    let (digits, power) = (i128::from(digits) * i128::from(sign), exponent.unsigned_abs().into());
    let scale = 2_i128.checked_pow(power)?;
    if exponent < 0 {
        Some(Exact::new(digits, scale))
    } else {
        digits.checked_mul(scale).map(Exact::from)
    }
}

pub fn to_exact(value: &Value) -> Outcome {
    match Number::of(value)? {
        Number::Exact(_) => Ok(value.clone()),
        Number::Real(real) if !real.is_finite() => expected("a finite number", value),
        Number::Real(real) => narrow(exactly(real).ok_or_else(|| raised("overflow"))?),
    }
}

pub fn combine(
    a: &Value,
    b: &Value,
    exact: &dyn Fn(Exact, Exact) -> Exact,
    inexact: &dyn Fn(f64, f64) -> f64,
) -> Outcome {
    if let (Repr::Real(a), Repr::Real(b)) = (&a.0, &b.0) {
        return Ok(inexact(f64::from_bits(*a), f64::from_bits(*b)).into());
    }
    match (Number::of(a)?, Number::of(b)?) {
        (Number::Exact(a), Number::Exact(b)) => narrow(exact(a, b)),
        (a, b) => Ok(inexact(a.real(), b.real()).into()),
    }
}

pub fn divide(a: &Value, b: &Value) -> Outcome {
    if Number::of(a).and(Number::of(b))?.real() == 0.0 {
        return Err(raised("div"));
    }
    combine(a, b, &|a, b| a / b, &|a, b| a / b)
}

/// Compares the true values, so an exact number does not equal the real that it rounds to.
pub fn compare(a: &Value, b: &Value) -> Checked<Option<Ordering>> {
    let (a, b) = (Number::of(a)?, Number::of(b)?);
    let exact = |number| match number {
        Number::Exact(exact) => Some(exact),
        Number::Real(real) => exactly(real),
    };
    Ok(match (a, b) {
        (Number::Real(a), Number::Real(b)) => a.partial_cmp(&b),
        // A real that has no exact form here is far from every exact number.
        _ => exact(a).zip(exact(b)).map(|(a, b)| a.cmp(&b)).or(a.real().partial_cmp(&b.real())),
    })
}

/// An integer of either kind, as a real.
pub fn integral(value: &Value) -> Checked<f64> {
    match value.0 {
        Repr::Int(whole) => Ok(whole as f64),
        Repr::Real(bits) if f64::from_bits(bits).fract() == 0.0 => Ok(f64::from_bits(bits)),
        _ => expected("an integer", value),
    }
}

pub fn rounded(value: &Value, exact: fn(&Exact) -> Exact, inexact: fn(f64) -> f64) -> Outcome {
    match Number::of(value)? {
        Number::Exact(number) => narrow(exact(&number)),
        Number::Real(real) => Ok(inexact(real).into()),
    }
}

pub fn round_to_even(number: &Exact) -> Exact {
    if *number.denom() == 2 { (number / 2).round() * 2 } else { number.round() }
}

pub fn fraction_part(value: &Value, part: fn(&Exact) -> &i128) -> Outcome {
    match Number::of(value)? {
        Number::Exact(number) => narrow((*part(&number)).into()),
        Number::Real(real) if !real.is_finite() => expected("a finite number", value),
        Number::Real(real) => {
            Ok((*part(&exactly(real).ok_or_else(|| raised("overflow"))?) as f64).into())
        }
    }
}

fn refuse_complex<T>(value: &Value) -> Checked<T> {
    expected("a number for which its result is real, since there are no complex numbers", value)
}

/// `function` of an operand for which `is_complex` does not hold.
pub fn real_function(
    value: &Value,
    is_complex: fn(f64) -> bool,
    function: fn(f64) -> f64,
) -> Checked<f64> {
    let real = Number::of(value)?.real();
    if is_complex(real) { refuse_complex(value) } else { Ok(function(real)) }
}

pub fn logarithm(value: &Value) -> Checked<f64> {
    real_function(value, |real| real.is_sign_negative() && !real.is_nan(), f64::ln)
}

pub fn arc(value: &Value, function: fn(f64) -> f64) -> Checked<f64> {
    // A rational just past 1 would round to it.
    if compare(value, &1.into())? == Some(Ordering::Greater)
        || compare(value, &(-1).into())? == Some(Ordering::Less)
    {
        return refuse_complex(value);
    }
    Ok(function(Number::of(value)?.real()))
}

pub fn root(value: &Value) -> Outcome {
    let whole_root = |square: i128| square.checked_isqrt().filter(|root| root * root == square);
    if let Number::Exact(number) = Number::of(value)?
        && let Some((above, below)) = whole_root(*number.numer()).zip(whole_root(*number.denom()))
    {
        return narrow(Exact::new_raw(above, below));
    }
    real_function(value, |real| real < 0.0, f64::sqrt).map(Value::from)
}

pub fn power(base: &Value, exponent: &Value) -> Outcome {
    match (Number::of(base)?, &exponent.0) {
        (Number::Exact(base), &Repr::Int(exponent)) => {
            if base.is_zero() && exponent < 0 {
                return Err(raised("div"));
            }
            let base = if exponent < 0 { base.recip() } else { base };
            // Past 128, only 0, 1 and -1 have a power that fits, and they need only the parity.
            let count = exponent.unsigned_abs();
            let count = u32::try_from(count).unwrap_or(128 + (count % 2) as u32);
            let parts = base.numer().checked_pow(count).zip(base.denom().checked_pow(count));
            let (above, below) = parts.ok_or_else(|| raised("overflow"))?;
            narrow(Exact::new_raw(above, below))
        }
        (Number::Real(base), &Repr::Int(exponent)) => {
            let size = base.abs().powf(exponent as f64);
            Ok(if exponent % 2 == 0 { size } else { size.copysign(base) }.into())
        }
        (number, _) => {
            let (real, power) = (number.real(), Number::of(exponent)?.real());
            if real < 0.0 && integral(exponent).is_err() {
                return refuse_complex(base);
            }
            Ok(real.powf(power).into())
        }
    }
}
