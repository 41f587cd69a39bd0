//! Reads a machine between two slices of its work.
//!
//! # Soundness
//! A frame holds the address of each variable, and the id of its type with all lifetimes erased. It
//! hands a variable out as a `T` only if `T` has no lifetime, so that equal ids mean equal types.
#![allow(unsafe_code)]

use super::location::Location;
use crate::lifetime_free::borrows_nothing;
use alloc::boxed::Box;
use alloc::vec::Vec;
use core::any::TypeId;
use core::fmt;
use core::marker::PhantomData;

/// What a debugger, a progress bar or a garbage collector asks of a machine. Every machine that
/// `cps!` makes has it.
pub trait Inspect {
    /// The steps that it has taken since it was made or restored.
    fn steps(&self) -> u64;

    /// Whether it has yielded, and has been neither resumed nor run since.
    fn is_waiting(&self) -> bool;

    /// The calls under way, innermost first.
    fn frames(&self) -> Vec<Frame<'_>>;
}

macro_rules! forward {
    ($($pointer:ty),*) => {$(
        impl<M: Inspect + ?Sized> Inspect for $pointer {
            fn steps(&self) -> u64 { (**self).steps() }
            fn is_waiting(&self) -> bool { (**self).is_waiting() }
            fn frames(&self) -> Vec<Frame<'_>> { (**self).frames() }
        }
    )*};
}
forward!(Box<M>, &M, &mut M);

/// One call under way. It has the variables that the call will use again or has still to drop,
/// except for the parameters that are passed on unchanged. On `pinned` it has none.
pub struct Frame<'a> {
    location: Location,
    variables: Vec<Variable<'a>>,
}

struct Variable<'a> {
    /// Absent for a temporary.
    name: Option<&'static str>,
    /// Whether the value is an `Option`, which holds the variable unless that has been moved.
    is_kept: bool,
    ty: TypeId,
    address: *const (),
    value: PhantomData<&'a ()>,
}

impl<'a> Variable<'a> {
    /// # Safety
    /// A value whose type is `V` but for lifetimes must be valid as a `V` for `'a`.
    unsafe fn cast<V>(&self) -> Option<&'a V> {
        // SAFETY: `Variables::push` took the address and the id from one `&'a` reference.
        (self.ty == typeid::of::<V>()).then(|| unsafe { &*self.address.cast::<V>() })
    }

    fn get<T: 'static>(&self) -> Option<&'a T> {
        borrows_nothing::<T>().then_some(())?;
        // SAFETY: neither type has a lifetime.
        unsafe { if self.is_kept { self.cast::<Option<T>>()?.as_ref() } else { self.cast() } }
    }

    fn referent<T: ?Sized + 'static>(&self) -> Option<&'a T> {
        borrows_nothing::<T>().then_some(())?;
        // SAFETY: the only lifetime is that of the reference, which outlasts the borrow of the frame.
        unsafe { self.cast::<&'a T>().copied().or_else(|| Some(&**self.cast::<&'a mut T>()?)) }
    }
}

impl<'a> Frame<'a> {
    pub(crate) fn at(location: Location) -> Self {
        Frame { location, variables: Vec::new() }
    }

    /// Where the call waits.
    pub fn location(&self) -> Location {
        self.location
    }

    /// The names of its variables, in the order of their declarations.
    pub fn names(&self) -> Vec<&'static str> {
        self.variables.iter().filter_map(|variable| variable.name).collect()
    }

    fn named(&self, name: &str) -> Option<&Variable<'a>> {
        self.variables.iter().rfind(|variable| variable.name == Some(name))
    }

    /// The last variable of that name, if it is a `T`. A type with a lifetime, even `'static`, or
    /// with `dyn` in its name, always gives `None`, since nothing can tell how long it borrows.
    pub fn get<T: 'static>(&self, name: &str) -> Option<&'a T> {
        self.named(name)?.get()
    }

    /// What the last variable of that name refers to, if it is a `&T` or a `&mut T`. The rule of
    /// [`get`](Self::get) holds for `T`.
    pub fn referent<T: ?Sized + 'static>(&self, name: &str) -> Option<&'a T> {
        self.named(name)?.referent()
    }

    /// Each `T` that the call holds as a variable, also a shadowed one, or as an operand that waits.
    pub fn values<T: 'static>(&self) -> impl Iterator<Item = &'a T> {
        self.variables.iter().filter_map(Variable::get)
    }
}

impl fmt::Debug for Frame<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Frame")
            .field("location", &self.location)
            .field("names", &self.names())
            .finish()
    }
}

/// A machine that runs as a part of another, whatever its types.
pub trait Inner {
    fn depth(&self) -> usize;
    fn frames(&self) -> Vec<Frame<'_>>;
}

/// Is shown the fields of one state by generated code.
pub struct Variables<'a> {
    /// Absent if only the place or `inner` is wanted.
    all: Option<Vec<Variable<'a>>>,
    inner: Option<&'a dyn Inner>,
}

impl<'a> Variables<'a> {
    /// A temporary has the empty name.
    pub fn add<T>(&mut self, name: &'static str, value: &'a T) {
        self.push(name, false, value);
    }

    fn push<T>(&mut self, name: &'static str, is_kept: bool, value: &'a T) {
        let name = Some(name).filter(|name| !name.is_empty());
        let (ty, address) = (typeid::of::<T>(), core::ptr::from_ref(value).cast());
        if let Some(all) = &mut self.all {
            all.push(Variable { name, is_kept, ty, address, value: PhantomData });
        }
    }

    pub fn keeper<T: crate::checks::ownership::Kept>(&mut self, name: &'static str, kept: &'a T) {
        if !kept.is_idle() {
            self.push(name, true, kept);
        }
    }

    pub fn inner(&mut self, machine: &'a impl Inner) {
        self.inner = Some(machine);
    }

    pub(super) fn unread() -> Self {
        Variables { all: None, inner: None }
    }

    pub(super) fn frame(show: impl FnOnce(&mut Self) -> Location) -> Frame<'a> {
        let mut variables = Variables { all: Some(Vec::new()), inner: None };
        let place = Frame::at(show(&mut variables));
        Frame { variables: variables.all.unwrap_or_default(), ..place }
    }

    pub(super) fn find_inner(show: impl FnOnce(&mut Self) -> Location) -> Option<&'a dyn Inner> {
        let mut variables = Variables::unread();
        show(&mut variables);
        variables.inner
    }
}
