use super::release::release;
use alloc::{borrow::ToOwned, boxed::Box, format, rc::Rc, string::String, vec, vec::Vec};
use core::any::Any;
use core::cell::RefCell;
use core::mem::ManuallyDrop;
use core::{fmt, mem};

/// A value of the small language. It prints as Scheme's `write` prints it, and compares as `equal?`
/// does.
///
/// Numbers, `bool`, strings, `()` and vectors of these convert with `From` and `TryFrom`. Printing,
/// comparing and dropping are safe at any depth.
#[derive(Clone)]
pub struct Value(#[doc(hidden)] pub Repr);

/// Every payload is one integer word, so that rustc keeps a value in two registers.
#[derive(Clone)]
pub enum Repr {
    Int(i64),
    /// The bits of an `f64`.
    Real(u64),
    False,
    True,
    Nil,
    Void,
    /// In a variable whose definition has not run yet.
    Unassigned,
    /// `Value` drops it. That keeps the code for a drop small enough to be inlined everywhere.
    Heap(ManuallyDrop<Rc<Object>>),
}

impl Drop for Value {
    /// Hands the object over by value: `Rc`'s own destructor takes an address, which would keep
    /// every value in memory.
    #[inline(always)]
    fn drop(&mut self) {
        #[inline(never)]
        fn unshare(_object: Rc<Object>) {}
        if let Repr::Heap(object) = mem::replace(&mut self.0, Repr::Void) {
            unshare(ManuallyDrop::into_inner(object));
        }
    }
}

pub enum Object {
    Text(String),
    Symbol(String),
    Pair(Value, Value),
    Reference(RefCell<Value>),
    Opaque(Box<dyn Opaque>),
}

/// A procedure or a record, in the representation of whatever runs the program.
pub trait Opaque: Any {
    /// Whether both stand for one procedure. Recursive ones are made anew at each use, so that they
    /// form no cycle.
    fn is_same(&self, _other: &dyn Any) -> bool {
        false
    }
    fn is_procedure(&self) -> bool {
        true
    }
    /// Whether it is the code of a procedure, which a closure record starts with.
    fn is_lambda(&self) -> bool {
        false
    }
}

impl Opaque for () {}

impl Drop for Object {
    #[inline]
    fn drop(&mut self) {
        let take = |value: &mut Value| {
            if matches!(&value.0, Repr::Heap(object) if Rc::strong_count(object) == 1) {
                release(mem::replace(value, Value::VOID));
            }
        };
        match self {
            Object::Pair(first, rest) => {
                take(first);
                take(rest);
            }
            Object::Reference(cell) => take(cell.get_mut()),
            Object::Opaque(opaque) => release(mem::replace(opaque, Box::new(()))),
            Object::Text(_) | Object::Symbol(_) => {}
        }
    }
}

#[doc(hidden)]
impl Value {
    pub const VOID: Value = Value(Repr::Void);
    pub const NIL: Value = Value(Repr::Nil);

    #[inline]
    pub fn new(object: Object) -> Value {
        Value(Repr::Heap(ManuallyDrop::new(Rc::new(object))))
    }

    pub fn symbol(name: &str) -> Value {
        Value::new(Object::Symbol(name.to_owned()))
    }

    pub fn opaque(opaque: impl Opaque) -> Value {
        Value::new(Object::Opaque(Box::new(opaque)))
    }

    pub fn list(items: impl DoubleEndedIterator<Item = Value>, tail: Value) -> Value {
        items.rfold(tail, |rest, first| Value::new(Object::Pair(first, rest)))
    }

    #[inline(always)]
    pub fn object(&self) -> Option<&Object> {
        if let Repr::Heap(object) = &self.0 { Some(object) } else { None }
    }

    #[inline(always)]
    pub fn pair(&self) -> Option<(&Value, &Value)> {
        if let Object::Pair(first, rest) = self.object()? { Some((first, rest)) } else { None }
    }

    pub fn items(&self) -> impl Iterator<Item = &Value> {
        core::iter::successors(self.pair(), |(_, rest)| rest.pair()).map(|(first, _)| first)
    }

    #[inline]
    pub fn downcast<T: Any>(&self) -> Option<&T> {
        (self.as_opaque()? as &dyn Any).downcast_ref()
    }

    #[doc(hidden)]
    #[inline]
    pub fn as_opaque(&self) -> Option<&dyn Opaque> {
        if let Object::Opaque(opaque) = self.object()? { Some(&**opaque) } else { None }
    }

    #[inline(always)]
    pub fn is_true(&self) -> bool {
        !matches!(self.0, Repr::False)
    }

    /// `eq?`. With `shallow`, a procedure is the same only as itself.
    pub fn is(&self, other: &Value, shallow: bool) -> bool {
        match (&self.0, &other.0) {
            (Repr::Int(a), Repr::Int(b)) => a == b,
            (Repr::Real(a), Repr::Real(b)) => a == b,
            (Repr::Heap(a), Repr::Heap(b)) => match (&***a, &***b) {
                _ if Rc::ptr_eq(a, b) => true,
                (Object::Symbol(a), Object::Symbol(b)) | (Object::Text(a), Object::Text(b)) => {
                    a == b
                }
                (Object::Opaque(a), Object::Opaque(b)) => !shallow && a.is_same(&**b as &dyn Any),
                _ => false,
            },
            (a, b) => mem::discriminant(a) == mem::discriminant(b),
        }
    }

    pub fn print(&self, out: &mut dyn fmt::Write, quotes: bool) -> fmt::Result {
        // Each entry is a value, and whether it is the rest of a list that has been opened.
        let mut pending = vec![(self, false)];
        while let Some((value, is_rest)) = pending.pop() {
            match (value.pair(), &value.0) {
                (Some((first, rest)), _) => {
                    out.write_str(if is_rest { " " } else { "(" })?;
                    pending.extend([(rest, true), (first, false)]);
                }
                (_, Repr::Nil) if is_rest => out.write_str(")")?,
                _ => {
                    out.write_str(if is_rest { " . " } else { "" })?;
                    value.print_atom(out, quotes)?;
                    out.write_str(if is_rest { ")" } else { "" })?;
                }
            }
        }
        Ok(())
    }

    fn print_atom(&self, out: &mut dyn fmt::Write, quotes: bool) -> fmt::Result {
        match (&self.0, self.object()) {
            (Repr::Int(number), _) => write!(out, "{number}"),
            (Repr::Real(bits), _) => match f64::from_bits(*bits) {
                f64::INFINITY => out.write_str("+inf.0"),
                f64::NEG_INFINITY => out.write_str("-inf.0"),
                number if number.is_nan() => out.write_str("+nan.0"),
                number => write!(out, "{number:?}"),
            },
            (Repr::True, _) => out.write_str("#t"),
            (Repr::False, _) => out.write_str("#f"),
            (Repr::Nil, _) => out.write_str("()"),
            (Repr::Unassigned, _) => out.write_str("#<unassigned>"),
            (_, Some(Object::Text(text))) if quotes => {
                let escaped = text
                    .replace('\\', "\\\\")
                    .replace('"', "\\\"")
                    .replace('\n', "\\n")
                    .replace('\t', "\\t")
                    .replace('\r', "\\r");
                write!(out, "\"{escaped}\"")
            }
            (_, Some(Object::Text(text) | Object::Symbol(text))) => out.write_str(text),
            (_, Some(Object::Reference(_))) => out.write_str("#<reference>"),
            (_, Some(Object::Opaque(opaque))) => {
                out.write_str(if opaque.is_procedure() { "#<procedure>" } else { "#<record>" })
            }
            _ => out.write_str("#<void>"),
        }
    }

    /// The start of the printed form, for a message.
    pub fn brief(&self) -> String {
        struct Bounded(String);
        impl fmt::Write for Bounded {
            fn write_str(&mut self, text: &str) -> fmt::Result {
                self.0.extend(text.chars().take(60));
                if self.0.len() > 60 { Err(fmt::Error) } else { Ok(()) }
            }
        }
        let mut out = Bounded(String::new());
        if self.print(&mut out, true).is_ok() { out.0 } else { out.0 + "..." }
    }
}

impl PartialEq for Value {
    fn eq(&self, other: &Value) -> bool {
        let (mut pending, mut next) = (Vec::new(), Some((self, other)));
        while let Some((a, b)) = next.take().or_else(|| pending.pop()) {
            match (a.pair(), b.pair()) {
                _ if a.is(b, false) => {}
                (Some(a), Some(b)) => {
                    pending.push((a.1, b.1));
                    next = Some((a.0, b.0));
                }
                _ => return false,
            }
        }
        true
    }
}

impl fmt::Display for Value {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.print(f, true)
    }
}

impl fmt::Debug for Value {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.print(f, true)
    }
}

/// A run-time error of a program, or a [`Value`] that is not of the Rust type asked for.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Error(Box<(String, Option<(u32, u32)>)>);

impl Error {
    #[doc(hidden)]
    #[cold]
    pub fn new(message: String, position: Option<(u32, u32)>) -> Self {
        Error(Box::new((message, position)))
    }

    /// What went wrong.
    pub fn message(&self) -> &str {
        &self.0.0
    }

    /// The line and column in the program, counted from 1.
    pub fn position(&self) -> Option<(u32, u32)> {
        self.0.1
    }
}

impl fmt::Display for Error {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.position().map_or(Ok(()), |(line, column)| write!(f, "{line}:{column}: "))?;
        f.write_str(self.message())
    }
}

impl core::error::Error for Error {}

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
                if let $pattern = (&value.0, value.object()) { $back } else { None }.ok_or_else(|| mismatch($wanted, &value))
            }
        }
    )*};
}

conversions! {
    f64, "a real", |real| Value(Repr::Real(real.to_bits())), (Repr::Real(bits), _) => Some(f64::from_bits(*bits));
    bool, "a boolean", |holds| Value(if holds { Repr::True } else { Repr::False }), (truth @ (Repr::True | Repr::False), _) => Some(matches!(
        truth, Repr::True
    ));
    (), "void", |()| Value::VOID, (Repr::Void, _) => Some(());
    String, "a string", |text| Value::new(Object::Text(text)), (_, Some(Object::Text(text))) => Some(text.clone());
}

macro_rules! integers {
    ($($ty:ty)*) => {
        conversions! {$(
            $ty, "an integer in range",
            |whole| Value(i64::try_from(whole).map_or(Repr::Real((whole as f64).to_bits()), Repr::Int)),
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
        let end = core::iter::successors(Some(&list), |rest| Some(rest.pair()?.1)).last();
        if !matches!(end, Some(Value(Repr::Nil))) {
            return Err(mismatch("a list", &list));
        }
        list.items().map(|item| T::try_from(item.clone()).map_err(Into::into)).collect()
    }
}

impl From<core::convert::Infallible> for Error {
    fn from(never: core::convert::Infallible) -> Error {
        match never {}
    }
}
