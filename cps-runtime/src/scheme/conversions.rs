//! Between Rust's types and values.

use super::value::{Error, Object, Repr, Value};
use alloc::borrow::ToOwned;
use alloc::format;
use alloc::string::String;
use alloc::vec::Vec;

fn mismatch(wanted: &str, found: &Value) -> Error {
    Error::new(format!("expected {wanted}, found {}", found.brief()), None)
}

macro_rules! conversions {
    ($($ty:ty, $wanted:literal, |$from:pat_param| $into:expr, $pattern:pat => $back:expr;)*) => {$(
        impl From<$ty> for Value {
            #[inline(always)]
            fn from($from: $ty) -> Value {
                $into
            }
        }
        impl TryFrom<Value> for $ty {
            type Error = Error;
            fn try_from(value: Value) -> Result<$ty, Error> {
                if let $pattern = (&value.0, value.object()) { $back } else { None }.ok_or_else(
                    || mismatch($wanted, &value)
                )
            }
        }
    )*};
}

conversions! {
    f64, "a real", |real| Value(
        Repr::Real(real.to_bits())
    ), number @ ((Repr::Real(_), _) | (_, Some(Object::Rational(..)))) =>
        super::primitives::real(&Value(number.0.clone())).ok();
    bool, "a boolean", |holds| Value(
        if holds { Repr::True } else { Repr::False }
    ), (truth @ (Repr::True | Repr::False), _) => Some(matches!(
        truth, Repr::True
    ));
    (), "void", |()| Value::VOID, (Repr::Void, _) => Some(());
    String, "a string", |text| Value::new(Object::Text(text)), (
        _, Some(Object::Text(text))
    ) => Some(text.clone());
}

macro_rules! integers {
    ($($ty:ty)*) => {
        conversions! {$(
            $ty, "an integer in range",
            |whole| Value(
                i64::try_from(whole).map_or(Repr::Real((whole as f64).to_bits()), Repr::Int)
            ),
            (Repr::Int(whole), _) => <$ty>::try_from(*whole).ok();
        )*}
    };
}
integers!(i8 i16 i32 i64 isize u8 u16 u32 u64 usize);

impl From<&str> for Value {
    fn from(text: &str) -> Value {
        text.to_owned().into()
    }
}

impl<T: Into<Value>> From<Vec<T>> for Value {
    fn from(items: Vec<T>) -> Value {
        Value::list(items.into_iter().map(Into::into), Value::NIL)
    }
}

impl<T: TryFrom<Value, Error: Into<Error>>> TryFrom<Value> for Vec<T> {
    type Error = Error;
    fn try_from(list: Value) -> Result<Vec<T>, Error> {
        if list.length().is_none() {
            return Err(mismatch("a list", &list));
        }
        // The conversion of an item is the user's code, and may run a program that changes the list.
        let items = Vec::from_iter(list.items().cloned());
        items.into_iter().map(|item| T::try_from(item).map_err(Into::into)).collect()
    }
}

impl From<core::convert::Infallible> for Error {
    fn from(never: core::convert::Infallible) -> Error {
        match never {}
    }
}
