use super::part::Part;
use super::release::release;
use alloc::borrow::ToOwned;
use alloc::boxed::Box;
use alloc::collections::BTreeSet;
use alloc::rc::Rc;
use alloc::string::String;
use alloc::vec::Vec;
use alloc::{format, vec};
use core::any::Any;
use core::cell::RefCell;
use core::mem::ManuallyDrop;
use core::{fmt, mem};

/// A value of the small language. It prints as Scheme's `write` prints it, and compares as `equal?`
/// does.
///
/// Numbers, `bool`, strings, `()` and vectors of these convert with `From` and `TryFrom`. A fraction
/// converts to the nearest `f64`. Printing, comparing and dropping are safe at any depth.
#[derive(Clone)]
pub struct Value(#[doc(hidden)] pub Repr);

/// Every payload is one integer word, so that rustc keeps a value in two registers.
#[derive(Clone)]
pub enum Repr {
    Int(i64),
    /// The bits of an `f64`.
    Real(u64),
    Char(u64),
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

#[derive(Clone, Copy, PartialEq)]
pub enum VectorKind {
    Plain,
    /// Its first item is its type.
    Record,
    /// Several values at once.
    Values,
    /// A value of `define-datatype`. Its first item is the name of its variant.
    Variant,
}

pub enum Object {
    Text(String),
    Symbol(String),
    /// A symbol of `gensym`, which is the same only as itself.
    Uninterned(String),
    /// A fraction in lowest terms, whose denominator is above 1.
    Rational(i64, i64),
    Pair(Part<Value>, Part<Value>),
    Vector(VectorKind, RefCell<Vec<Value>>),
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
                take(first.get_mut());
                take(rest.get_mut());
            }
            Object::Vector(_, items) => items.get_mut().iter_mut().for_each(take),
            Object::Reference(cell) => take(cell.get_mut()),
            Object::Opaque(opaque) => release(mem::replace(opaque, Box::new(()))),
            Object::Text(_) | Object::Symbol(_) | Object::Uninterned(_) | Object::Rational(..) => {}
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
        items.rfold(tail, |rest, first| Value::cons(first, rest))
    }

    #[inline]
    pub fn cons(first: Value, rest: Value) -> Value {
        Value::new(Object::Pair(Part::new(first), Part::new(rest)))
    }

    pub fn vector(items: Vec<Value>) -> Value {
        Value::new(Object::Vector(VectorKind::Plain, RefCell::new(items)))
    }

    pub fn character(character: char) -> Value {
        Value(Repr::Char(character.into()))
    }

    pub fn text(&self) -> Option<&str> {
        if let Object::Text(text) = self.object()? { Some(text) } else { None }
    }

    pub fn symbol_name(&self) -> Option<&str> {
        if let Object::Symbol(name) | Object::Uninterned(name) = self.object()? {
            Some(name)
        } else {
            None
        }
    }

    /// Whether a program with this result prints none.
    pub fn is_nothing(&self) -> bool {
        matches!(self.0, Repr::Void)
            || self.slots(VectorKind::Values).is_some_and(|all| all.borrow().is_empty())
    }

    /// The items of a vector of this kind.
    pub fn slots(&self, kind: VectorKind) -> Option<&RefCell<Vec<Value>>> {
        if let Object::Vector(own, items) = self.object()? {
            (*own == kind).then_some(items)
        } else {
            None
        }
    }

    /// The length of a list that ends in `()`. A second pointer at half the speed finds a circle.
    pub fn length(&self) -> Option<usize> {
        let (mut rest, mut slow, mut length) = (self, self, 0);
        while let Some((_, next)) = rest.pair() {
            (rest, length) = (next, length + 1);
            slow = if length % 2 == 0 { slow.pair()?.1 } else { slow };
            if rest.is(slow, true) {
                return None;
            }
        }
        matches!(rest.0, Repr::Nil).then_some(length)
    }

    #[inline(always)]
    pub fn object(&self) -> Option<&Object> {
        if let Repr::Heap(object) = &self.0 { Some(object) } else { None }
    }

    #[inline(always)]
    pub fn pair(&self) -> Option<(&Value, &Value)> {
        if let Object::Pair(first, rest) = self.object()? {
            Some((first.get(), rest.get()))
        } else {
            None
        }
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
            (Repr::Real(a), Repr::Real(b)) | (Repr::Char(a), Repr::Char(b)) => a == b,
            (Repr::Heap(a), Repr::Heap(b)) => match (&***a, &***b) {
                _ if Rc::ptr_eq(a, b) => true,
                (Object::Symbol(a), Object::Symbol(b)) => a == b,
                (Object::Rational(a, b), Object::Rational(c, d)) => (a, b) == (c, d),
                (Object::Opaque(a), Object::Opaque(b)) => !shallow && a.is_same(&**b as &dyn Any),
                _ => false,
            },
            (a, b) => mem::discriminant(a) == mem::discriminant(b),
        }
    }
}

impl PartialEq for Value {
    fn eq(&self, other: &Value) -> bool {
        if self.object().is_none() || other.object().is_none() {
            return self.is(other, false);
        }
        let (mut pending, mut met) = (vec![(self.clone(), other.clone())], BTreeSet::new());
        for step in 0_usize.. {
            let Some((a, b)) = pending.pop() else { break };
            // Large data may share its parts or hold itself, so no two shared parts are compared
            // twice.
            let shared = |value: &Value| {
                if let Repr::Heap(object) = &value.0 {
                    (Rc::strong_count(object) > 2).then(|| Rc::as_ptr(object))
                } else {
                    None
                }
            };
            let address = |value: &Value| value.object().map(core::ptr::from_ref);
            if a.is(&b, false)
                || (step > 1000
                    && shared(&a).or(shared(&b)).is_some()
                    && !met.insert((address(&a), address(&b))))
            {
                continue;
            }
            let slots = |kind| a.slots(kind).zip(b.slots(kind));
            match (a.pair().zip(b.pair()), slots(VectorKind::Plain).or(slots(VectorKind::Variant)))
            {
                (Some((a, b)), _) => {
                    pending.extend([(a.1.clone(), b.1.clone()), (a.0.clone(), b.0.clone())])
                }
                (_, Some((a, b))) if a.borrow().len() == b.borrow().len() => {
                    pending.extend(a.borrow().iter().cloned().zip(b.borrow().iter().cloned()))
                }
                _ if a.text().is_some() && a.text() == b.text() => {}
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
        list.items().map(|item| T::try_from(item.clone()).map_err(Into::into)).collect()
    }
}

impl From<core::convert::Infallible> for Error {
    fn from(never: core::convert::Infallible) -> Error {
        match never {}
    }
}
