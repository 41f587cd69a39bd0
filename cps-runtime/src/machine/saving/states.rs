//! One state of a machine as a map with one entry: its place in the source, and its variables.
//!
//! ```json
//! { "sum: call of sum #1": { "n": 3 } }
//! ```

use super::codecs::{Incoming, Outgoing};
use crate::checks::types::{Type, never};
use alloc::format;
use alloc::string::String;
use core::fmt;
use erased_serde::Error;
use serde::de::{self, DeserializeSeed, Deserializer, MapAccess, Visitor};
use serde::ser::{Serialize, SerializeMap, Serializer};

/// The code that a machine runs.
#[derive(Clone, Copy)]
pub struct Source {
    pub function: &'static str,
    pub fingerprint: &'static str,
    /// The fingerprints of earlier code whose states are restored too.
    pub accepts: &'static [&'static str],
    /// The functions that the outermost call may be in.
    pub starts_in: &'static [usize],
}

/// Where a machine can wait.
pub struct Place {
    pub name: &'static str,
    pub function: usize,
    /// The functions that the next call may be in. A `suspend!` has none.
    pub callees: &'static [usize],
}

pub type Input<'a, 'de> = &'a mut dyn erased_serde::Deserializer<'de>;

/// What the generated code of a `Shape` is asked to do.
pub enum Access<'a, 'de, T> {
    Write(&'a T, &'a mut dyn FnMut(usize, &[&dyn Outgoing])),
    Read(usize, Input<'a, 'de>, &'a mut Option<T>),
}

impl<'a, T> Access<'a, '_, T> {
    pub fn state(&self) -> Option<&'a T> {
        if let Access::Write(state, _) = self { Some(state) } else { None }
    }

    pub fn write(&mut self, place: usize, variables: &[&dyn Outgoing]) -> Result<(), Error> {
        let Access::Write(_, output) = self else { never() };
        output(place, variables);
        Ok(())
    }

    pub fn wants(&self, place: usize) -> bool {
        matches!(self, Access::Read(wanted, ..) if *wanted == place)
    }

    pub fn read(&mut self, variables: &mut [&mut dyn Incoming]) -> Result<(), Error> {
        let Access::Read(_, input, _) = self else { never() };
        (&mut **input).deserialize_map(Variables(variables))
    }

    pub fn give(&mut self, state: T) -> Result<(), Error> {
        let Access::Read(.., result) = self else { never() };
        **result = Some(state);
        Ok(())
    }
}

/// `X` has the slices that the machine borrows.
pub type Code<T, X> = fn(Type<T>, X, &mut Access<'_, '_, T>) -> Result<(), Error>;

/// The states of one enum.
pub struct Shape<T, X> {
    pub(super) places: &'static [Place],
    pub(super) code: Code<T, X>,
    pub(super) slices: X,
}

impl<T, X: Copy> Clone for Shape<T, X> {
    fn clone(&self) -> Self {
        *self
    }
}

impl<T, X: Copy> Copy for Shape<T, X> {}

impl<T, X> Shape<T, X> {
    pub(super) fn read(self, place: usize, input: Input<'_, '_>) -> Result<T, Error> {
        let mut state = None;
        (self.code)(Type::new(), self.slices, &mut Access::Read(place, input, &mut state))?;
        Ok(state.unwrap_or_else(|| never()))
    }
}

/// A state that is being saved.
pub(super) struct Saved<'a, T, X>(pub Shape<T, X>, pub &'a T);

impl<T, X: Copy> Serialize for Saved<'_, T, X> {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        let (mut serializer, mut result) = (Some(serializer), None);
        let mut output = |place: usize, variables: &[&dyn Outgoing]| {
            let entry = (self.0.places[place].name, Values(variables));
            result = serializer.take().map(|serializer| serializer.collect_map([entry]));
        };
        _ = (self.0.code)(Type::new(), self.0.slices, &mut Access::Write(self.1, &mut output));
        result.unwrap_or_else(|| never())
    }
}

struct Values<'a>(&'a [&'a dyn Outgoing]);

impl Serialize for Values<'_> {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        let mut count = 0;
        self.0.iter().for_each(|variable| variable.write(&mut |_| count += 1));
        let mut map = serializer.serialize_map(Some(count))?;
        for variable in self.0 {
            let mut outcome = Ok(());
            variable.write(&mut |value| outcome = map.serialize_entry(variable.name(), value));
            outcome?;
        }
        map.end()
    }
}

struct Variables<'a, 'b>(&'a mut [&'b mut dyn Incoming]);

impl<'de> Visitor<'de> for Variables<'_, '_> {
    type Value = ();

    fn expecting(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str("the variables of a saved call")
    }

    fn visit_map<M: MapAccess<'de>>(self, mut map: M) -> Result<(), M::Error> {
        while let Some(name) = map.next_key::<String>()? {
            let variable = self.0.iter_mut().find(|variable| variable.name() == name);
            let variable = variable.ok_or_else(|| {
                de::Error::custom(format!("there is no variable `{name}` to restore"))
            })?;
            map.next_value_seed(Erased(&mut |input| variable.read(input)))?;
        }
        Ok(())
    }
}

/// Reads a value with a closure, which cannot be generic over the format.
pub(super) struct Erased<'a, 'de>(pub &'a mut dyn FnMut(Input<'_, 'de>) -> Result<(), Error>);

impl<'de> DeserializeSeed<'de> for Erased<'_, 'de> {
    type Value = ();

    fn deserialize<D: Deserializer<'de>>(self, input: D) -> Result<(), D::Error> {
        (self.0)(&mut <dyn erased_serde::Deserializer<'de>>::erase(input))
            .map_err(de::Error::custom)
    }
}
