//! How one variable of a frame is written and read, as its type decides. `X` has the slices that the
//! machine borrows, and `P` says which of them a type points into.

use super::stored::Stored;
use crate::chains::sinks::{Gather, Sink};
use crate::checks::types::{Ask, AskLast, AskNext, Type};
use alloc::{format, vec};
use core::marker::PhantomData;
use erased_serde::{Deserializer, Error, Serialize, deserialize};
use serde::de::{DeserializeOwned, Error as _};

/// Is shown a variable's value, unless there is nothing to save.
pub type Writer<'a> = &'a mut dyn FnMut(&dyn Serialize);

pub trait Codec<T, X> {
    const LOSES_A_DESTRUCTOR: bool = false;
    fn write(value: &T, slices: X, writer: Writer<'_>);
    fn read(input: &mut dyn Deserializer<'_>, slices: X) -> Result<T, Error>;
    /// The value of a variable that the saved state leaves out, if it may.
    fn absent() -> Option<T> {
        None
    }
}

/// By the type's own `Serialize`.
pub struct Direct;
/// For the iterators of loops and the references into slices, which serde lacks or would bring back in
/// another state.
pub struct Looping<P>(PhantomData<P>);
/// For what a frame holds only to drop it.
pub struct Kept<C>(PhantomData<C>);
/// For the same, if it cannot be saved. That is fine if it has no destructor.
pub struct Forgotten;
pub struct Unsavable;

impl<T: serde::Serialize + DeserializeOwned, X> Codec<T, X> for Direct {
    fn write(value: &T, _: X, writer: Writer<'_>) {
        writer(value);
    }
    fn read(input: &mut dyn Deserializer<'_>, _: X) -> Result<T, Error> {
        deserialize(input)
    }
}

impl<T: Stored<X, P>, X, P> Codec<T, X> for Looping<P> {
    fn write(value: &T, slices: X, writer: Writer<'_>) {
        writer(&value.store(&slices));
    }
    fn read(input: &mut dyn Deserializer<'_>, slices: X) -> Result<T, Error> {
        T::load(deserialize(input)?, &slices).map_err(Error::custom)
    }
}

impl<T, X, C: Codec<T, X>> Codec<Option<T>, X> for Kept<C> {
    fn write(value: &Option<T>, slices: X, writer: Writer<'_>) {
        if let (Some(value), true) = (value, core::mem::needs_drop::<T>()) {
            C::write(value, slices, writer);
        }
    }
    fn read(input: &mut dyn Deserializer<'_>, slices: X) -> Result<Option<T>, Error> {
        C::read(input, slices).map(Some)
    }
    fn absent() -> Option<Option<T>> {
        Some(None)
    }
}

impl<T: crate::checks::ownership::Kept, X> Codec<T, X> for Forgotten {
    const LOSES_A_DESTRUCTOR: bool = core::mem::needs_drop::<T>();
    fn write(_: &T, _: X, _: Writer<'_>) {}
    fn read(_: &mut dyn Deserializer<'_>, _: X) -> Result<T, Error> {
        Err(Error::custom("this variable is never saved"))
    }
    fn absent() -> Option<T> {
        Some(T::gone())
    }
}

impl<How, Item, S: Sink<How, Item, State: serde::Serialize>> serde::Serialize
    for Gather<How, Item, S>
{
    fn serialize<W: serde::Serializer>(&self, writer: W) -> Result<W::Ok, W::Error> {
        self.0.serialize(writer)
    }
}

impl<'de, How, Item, S: Sink<How, Item, State: DeserializeOwned>> serde::Deserialize<'de>
    for Gather<How, Item, S>
{
    fn deserialize<D: serde::Deserializer<'de>>(input: D) -> Result<Self, D::Error> {
        S::State::deserialize(input).map(|state| Gather(state, PhantomData))
    }
}

/// A type, the codec that was chosen for it, and the values that serde makes anew for it.
pub struct Chosen<T, C, Made>(PhantomData<fn(T, Made) -> C>);

impl<T, C, Made> Chosen<T, C, Made> {
    pub fn made(&self) -> Type<Made> {
        Type::new()
    }
}

/// The first choices. They are traits, since an inherent impl could not leave `P` to inference.
pub trait AsNeeded<P> {
    type Chosen;
    fn needed(&self) -> Self::Chosen;
}

pub trait AsKept<P> {
    type Chosen;
    fn kept(&self) -> Self::Chosen;
}

impl<T: Stored<X, P>, X, P> AsNeeded<P> for Ask<(T, X)> {
    type Chosen = Chosen<T, Looping<P>, T::Loaded>;
    fn needed(&self) -> Self::Chosen {
        Chosen(PhantomData)
    }
}

impl<T: Stored<X, P>, X, P> AsKept<P> for Ask<(Option<T>, X)> {
    type Chosen = Chosen<Option<T>, Kept<Looping<P>>, T::Loaded>;
    fn kept(&self) -> Self::Chosen {
        Chosen(PhantomData)
    }
}

macro_rules! choose {
    ($([$($generics:tt)*] $level:ident<$ty:ty>, $question:ident -> $codec:ty, $made:ty;)*) => {$(
        impl<$($generics)*, X> $level<($ty, X)> {
            pub fn $question(&self) -> Chosen<$ty, $codec, $made> { Chosen(PhantomData) }
        }
    )*};
}
choose! {
    // rustc takes these for `DeserializeOwned`, and only its borrow checker would object.
    ['a] Ask<&'a str>, needed -> Unsavable, ();
    ['a] Ask<vec::IntoIter<&'a str>>, needed -> Unsavable, ();
    [T: serde::Serialize + DeserializeOwned] AskNext<T>, needed -> Direct, T;
    [T] AskLast<T>, needed -> Unsavable, ();
    [T: serde::Serialize + DeserializeOwned] AskNext<Option<T>>, kept -> Kept<Direct>, T;
    [T] AskLast<T>, kept -> Forgotten, ();
}

/// Gives the `Variable` for a `Chosen`, or fails to compile with `$message`.
#[doc(hidden)]
#[macro_export]
macro_rules! __variable {
    ($name:literal, $chosen:ident, $slices:ident, $message:literal) => {{
        #[diagnostic::on_unimplemented(message = $message)]
        trait Savable<T, X> {
            type Codec: $crate::rt::saving::Codec<T, X>;
        }
        #[diagnostic::do_not_recommend]
        impl<T, X, C: $crate::rt::saving::Codec<T, X>> Savable<T, X> for C {
            type Codec = C;
        }
        fn check<T, X, C: Savable<T, X>, Made>(
            _: $crate::rt::saving::Chosen<T, C, Made>,
            slices: X,
        ) -> $crate::rt::saving::Variable<T, X> {
            const {
                assert!(
                    !<C::Codec as $crate::rt::saving::Codec<T, X>>::LOSES_A_DESTRUCTOR,
                    $message
                )
            };
            $crate::rt::saving::Variable::new::<C::Codec>($name, slices)
        }
        check($chosen, $slices)
    }};
}

pub struct Variable<T, X> {
    name: &'static str,
    slices: X,
    write: fn(&T, X, Writer<'_>),
    read: fn(&mut dyn Deserializer<'_>, X) -> Result<T, Error>,
    absent: fn() -> Option<T>,
}

impl<T, X> Variable<T, X> {
    pub fn new<C: Codec<T, X>>(name: &'static str, slices: X) -> Self {
        Variable { name, slices, write: C::write, read: C::read, absent: C::absent }
    }

    pub fn holding<'a>(&'a self, value: &'a T) -> (&'a Self, &'a T) {
        (self, value)
    }

    pub fn empty(self) -> Slot<T, X> {
        Slot(self, None)
    }
}

/// A variable that is being saved.
pub trait Outgoing {
    fn name(&self) -> &'static str;
    fn write(&self, writer: Writer<'_>);
}

impl<T, X: Copy> Outgoing for (&Variable<T, X>, &T) {
    fn name(&self) -> &'static str {
        self.0.name
    }
    fn write(&self, writer: Writer<'_>) {
        (self.0.write)(self.1, self.0.slices, writer);
    }
}

/// A variable that is being restored.
pub trait Incoming {
    fn name(&self) -> &'static str;
    fn read(&mut self, input: &mut dyn Deserializer<'_>) -> Result<(), Error>;
}

pub struct Slot<T, X>(Variable<T, X>, Option<T>);

impl<T, X> Slot<T, X> {
    pub fn take(self) -> Result<T, Error> {
        let missing = || Error::custom(format!("the variable `{}` is missing", self.0.name));
        self.1.or_else(self.0.absent).ok_or_else(missing)
    }
}

impl<T, X: Copy> Incoming for Slot<T, X> {
    fn name(&self) -> &'static str {
        self.0.name
    }

    fn read(&mut self, input: &mut dyn Deserializer<'_>) -> Result<(), Error> {
        match self.1.replace((self.0.read)(input, self.0.slices)?) {
            Some(_) => Err(Error::custom(format!("the variable `{}` is given twice", self.0.name))),
            None => Ok(()),
        }
    }
}
