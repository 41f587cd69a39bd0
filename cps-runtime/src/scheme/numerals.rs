//! Reads numbers as R7RS writes them, for the readers of programs and for `string->number`.

use super::numbers::{Exact, Number, narrow};
use super::value::Value;
use alloc::format;
use alloc::string::String;

const TOO_LARGE: &str =
    "does not fit in 64 bits, and there are no big integers; write it as a real";

/// Nothing if the text is no number, and a reason if it is one that the language lacks.
pub type Parsed = Option<Result<Value, &'static str>>;

pub fn parse_number(text: &str, mut radix: u32) -> Parsed {
    if !text.starts_with(|c: char| c.is_digit(radix) || "#+-.".contains(c)) {
        return None;
    }
    let text = text.to_ascii_lowercase();
    let (mut rest, mut is_exact, mut has_radix) = (text.as_str(), None, false);
    while let Some(prefixed) = rest.strip_prefix('#') {
        let (letter, after) = prefixed.split_at_checked(1)?;
        match (letter, "bodx".find(letter)) {
            ("e" | "i", _) if is_exact.is_none() => is_exact = Some(letter == "e"),
            (_, Some(index)) if !has_radix => (radix, has_radix) = ([2, 8, 10, 16][index], true),
            _ => return None,
        }
        rest = after;
    }
    real(rest, radix, is_exact).or_else(|| {
        is_complex(rest, radix).then_some(Err("is complex, and there are no complex numbers"))
    })
}

fn is_complex(text: &str, radix: u32) -> bool {
    let is_real = |part: &str| real(part, radix, None).is_some();
    let is_sum = |text: &str| {
        text.rmatch_indices(['+', '-']).take(2).any(|(at, _)| {
            (at == 0 || is_real(&text[..at])) && (at + 1 == text.len() || is_real(&text[at..]))
        })
    };
    text.split_once('@').is_some_and(|(size, angle)| is_real(size) && is_real(angle))
        || text.strip_suffix('i').is_some_and(is_sum)
}

fn real(text: &str, radix: u32, is_exact: Option<bool>) -> Parsed {
    let special = [("inf.0", f64::INFINITY), ("nan.0", f64::NAN)];
    let unsigned = text.strip_prefix(['+', '-']);
    let sign: i8 = if text.starts_with('-') { -1 } else { 1 };
    if let Some((_, real)) = special.into_iter().find(|(name, _)| Some(*name) == unsigned) {
        let real = if sign < 0 && !real.is_nan() { -real } else { real };
        return Some(if is_exact == Some(true) {
            Err("has no exact value")
        } else {
            Ok(real.into())
        });
    }
    let unsigned = unsigned.unwrap_or(text);
    let (above, below) = unsigned.split_once('/').unwrap_or((unsigned, "1"));
    let is_digits = |part: &str| !part.is_empty() && part.chars().all(|c| c.is_digit(radix));
    if !is_digits(above) || !is_digits(below) {
        return decimal(unsigned, sign, is_exact == Some(true)).filter(|_| radix == 10);
    }
    let [above, below] = [above, below].map(|part| i128::from_str_radix(part, radix).ok());
    if below == Some(0) {
        return None;
    }
    match (fraction(sign, above, below), is_exact) {
        (Ok(exact), Some(false)) => {
            Some(Ok(Number::of(&exact).ok()?.real().copysign(sign.into()).into()))
        }
        (Err(reason), Some(false)) if radix == 10 => {
            decimal(unsigned, sign, false).or(Some(Err(reason)))
        }
        (exact, _) => Some(exact),
    }
}

fn fraction(sign: i8, above: Option<i128>, below: Option<i128>) -> Result<Value, &'static str> {
    let exact = above.zip(below).map(|(above, below)| Exact::new(i128::from(sign) * above, below));
    exact.and_then(|exact| narrow(exact).ok()).ok_or(TOO_LARGE)
}

fn decimal(text: &str, sign: i8, is_exact: bool) -> Parsed {
    let (digits, exponent) = text.split_once(['e', 's', 'f', 'd', 'l']).unwrap_or((text, "0"));
    if !digits.bytes().all(|byte| byte.is_ascii_digit() || byte == b'.') {
        return None;
    }
    let real: f64 = format!("{digits}e{exponent}").parse().ok()?;
    if !is_exact {
        return Some(Ok((real * f64::from(sign)).into()));
    }
    let (whole, places) = digits.split_once('.').unwrap_or((digits, ""));
    let places = places.trim_end_matches('0');
    let digits = String::from_iter(["0", whole, places]).parse::<i128>().ok();
    let shift =
        exponent.parse::<i32>().ok().map(|exponent| i64::from(exponent) - places.len() as i64);
    let scale = |shift: Option<i64>| 10_i128.checked_pow(shift?.max(0).try_into().ok()?);
    let above = digits.zip(scale(shift)).and_then(|(digits, scale)| digits.checked_mul(scale));
    Some(fraction(sign, above, scale(shift.map(|shift| -shift))))
}
