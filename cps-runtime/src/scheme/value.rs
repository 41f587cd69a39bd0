use super::part::Part;
use super::release::release;
use alloc::borrow::ToOwned;
use alloc::boxed::Box;
use alloc::collections::BTreeSet;
use alloc::rc::Rc;
use alloc::string::String;
use alloc::vec;
use alloc::vec::Vec;
use core::any::Any;
use core::cell::{Cell, RefCell};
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
        if let Repr::Heap(object) = mem::replace(&mut self.0, Repr::Void) {
            unshare(ManuallyDrop::into_inner(object));
        }
    }
}

#[inline]
fn unshare(object: Rc<Object>) {
    if Rc::strong_count(&object) == 1 {
        free(object);
    }
}

/// Drops the last owner of an object. It walks along a list, and keeps the cells for new pairs.
#[inline(never)]
fn free(mut object: Rc<Object>) {
    loop {
        let Ok((first, rest)) = take_apart(object) else { return };
        if first.is_last_owner() {
            release(first);
        } else {
            drop(first);
        }
        let Some(next) = rest.into_object() else { return };
        if Rc::strong_count(&next) > 1 {
            return;
        }
        object = next;
    }
}

/// The parts of a pair or a procedure that has no other owner.
#[inline(always)]
fn take_apart(mut object: Rc<Object>) -> Result<(Value, Value), Rc<Object>> {
    let Some((first, rest)) = Rc::get_mut(&mut object).and_then(Object::parts_mut) else {
        return Err(object);
    };
    let parts = (mem::replace(first, Value::VOID), mem::replace(rest, Value::VOID));
    let _ = SPARE_CELLS.try_with(|spare| spare.keep(object));
    Ok(parts)
}

/// Cells that were pairs or procedures, linked by their second parts. Taking one is several times
/// faster than the allocator.
struct SpareCells {
    first: Cell<Value>,
    count: Cell<usize>,
}

std::thread_local! {
    static SPARE_CELLS: SpareCells =
        const { SpareCells { first: Cell::new(Value::VOID), count: Cell::new(0) } };
}

impl SpareCells {
    /// About a megabyte.
    const MOST: usize = 1 << 14;

    #[inline(always)]
    fn keep(&self, mut cell: Rc<Object>) {
        let parts = Rc::get_mut(&mut cell).and_then(Object::parts_mut);
        if let Some((_, next)) = parts.filter(|_| self.count.get() < Self::MOST) {
            mem::forget(mem::replace(next, self.first.replace(Value::VOID)));
            mem::forget(self.first.replace(Value(Repr::Heap(ManuallyDrop::new(cell)))));
            self.count.set(self.count.get() + 1);
        }
    }

    #[inline(always)]
    fn take(&self) -> Option<Rc<Object>> {
        let mut cell = self.first.replace(Value::VOID).into_object()?;
        let (_, next) = Rc::get_mut(&mut cell)?.parts_mut()?;
        mem::forget(self.first.replace(mem::replace(next, Value::VOID)));
        self.count.set(self.count.get() - 1);
        Some(cell)
    }
}

/// A lambda of a compiled program, with the number of values that it captures. Its address tells it
/// from all others.
pub struct Code(pub usize);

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

/// With a `Vec`, every object would be a word larger.
pub type Slots = RefCell<Box<[Value]>>;

pub enum Object {
    Text(String),
    Symbol(String),
    /// A symbol of `gensym`, which is the same only as itself.
    Uninterned(String),
    /// A fraction in lowest terms, whose denominator is above 1.
    Rational(i64, i64),
    Pair(Part<Value>, Part<Value>),
    Vector(VectorKind, Slots),
    Reference(RefCell<Value>),
    /// A compiled procedure. The last two values that it captures share a cell, and each one before
    /// them is the first part of a cell whose second part holds the rest.
    Procedure(&'static Code, Value, Value),
    Opaque(Box<dyn Opaque>),
}

impl Object {
    #[inline(always)]
    fn parts(&self) -> Option<(&Value, &Value)> {
        match self {
            Object::Pair(first, rest) => Some((first.get(), rest.get())),
            Object::Procedure(_, first, rest) => Some((first, rest)),
            _ => None,
        }
    }

    #[inline(always)]
    fn parts_mut(&mut self) -> Option<(&mut Value, &mut Value)> {
        match self {
            Object::Pair(first, rest) => Some((first.get_mut(), rest.get_mut())),
            Object::Procedure(_, first, rest) => Some((first, rest)),
            _ => None,
        }
    }

    /// Whether two procedures of one code have captured the same `count` values.
    fn has_captures_of(&self, other: &Object, count: usize) -> bool {
        let Some((own, others)) = self.parts().zip(other.parts()) else { return false };
        own.0.is(others.0, true)
            && match own.1.object().zip(others.1.object()) {
                Some((own, others)) if count > 2 => own.has_captures_of(others, count - 1),
                _ => own.1.is(others.1, true),
            }
    }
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
            if value.is_last_owner() {
                release(mem::replace(value, Value::VOID));
            }
        };
        match self {
            Object::Pair(first, rest) => {
                take(first.get_mut());
                take(rest.get_mut());
            }
            Object::Procedure(_, first, rest) => [first, rest].into_iter().for_each(take),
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
        Value::in_a_cell(Object::Pair(Part::new(first), Part::new(rest)))
    }

    #[inline]
    pub fn procedure(code: &'static Code, first: Value, rest: Value) -> Value {
        Value::in_a_cell(Object::Procedure(code, first, rest))
    }

    #[inline(always)]
    fn in_a_cell(object: Object) -> Value {
        if let Ok(Some(mut cell)) = SPARE_CELLS.try_with(SpareCells::take)
            && let Some(place) = Rc::get_mut(&mut cell)
        {
            // A spare cell owns nothing.
            mem::forget(mem::replace(place, object));
            return Value(Repr::Heap(ManuallyDrop::new(cell)));
        }
        Value::new(object)
    }

    /// The index of a procedure's code, if that is one of `codes`.
    #[inline(always)]
    pub fn code_among(&self, codes: &'static [Code]) -> Option<usize> {
        let Object::Procedure(code, ..) = self.object()? else { return None };
        let offset = core::ptr::from_ref(*code).addr().wrapping_sub(codes.as_ptr().addr());
        (offset < size_of_val(codes)).then_some(offset / size_of::<Code>())
    }

    /// The two parts of a procedure, or of a cell of its captures. The last owner moves them out.
    #[inline]
    pub fn split(self) -> (Value, Value) {
        let copies = |shared: Rc<Object>| shared.parts().map(|(a, b)| (a.clone(), b.clone()));
        let parts = self.into_object().and_then(|own| take_apart(own).map_or_else(copies, Some));
        parts.unwrap_or((Value::VOID, Value::VOID))
    }

    #[inline(always)]
    fn into_object(self) -> Option<Rc<Object>> {
        let Repr::Heap(object) = mem::replace(&mut ManuallyDrop::new(self).0, Repr::Void) else {
            return None;
        };
        Some(ManuallyDrop::into_inner(object))
    }

    #[inline(always)]
    fn is_last_owner(&self) -> bool {
        matches!(&self.0, Repr::Heap(object) if Rc::strong_count(object) == 1)
    }

    pub fn vector(items: Vec<Value>) -> Value {
        Value::new(Object::Vector(VectorKind::Plain, RefCell::new(items.into())))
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
    pub fn slots(&self, kind: VectorKind) -> Option<&Slots> {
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
                (own @ Object::Procedure(code, ..), other @ Object::Procedure(others, ..)) => {
                    !shallow && core::ptr::eq(*code, *others) && own.has_captures_of(other, code.0)
                }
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
