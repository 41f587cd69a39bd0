//! Reads a saved machine, and checks that it is one which the code could have reached.

use super::document::{Blank, FIELDS, Kind, STATES, VERSION};
use super::names::Name;
use super::states::{Erased, Place, Source};
use alloc::format;
use alloc::string::String;
use core::fmt;
use serde::de::{
    self, DeserializeSeed, Deserializer, EnumAccess, MapAccess, SeqAccess, VariantAccess, Visitor,
};

pub fn restore<'de, D: Deserializer<'de>>(
    machine: &mut dyn Blank,
    input: D,
) -> Result<(), D::Error> {
    let expected = machine.source().starts_in;
    let mut reader = Reader { machine, expected, current: None, pending: 0, found: 0, field: 0 };
    input.deserialize_struct("Machine", &FIELDS, Document(&mut reader))
}

struct Reader<'a> {
    machine: &'a mut dyn Blank,
    /// The functions that the next call may be in, after the frames so far.
    expected: &'static [usize],
    /// Where the innermost call is, unless it has suspended.
    current: Option<&'static Place>,
    /// How many frames the state says that it has, and how many have been read.
    pending: u64,
    found: u64,
    /// The field to be read next.
    field: usize,
}

fn require<E: de::Error>(holds: bool, fault: impl FnOnce() -> String) -> Result<(), E> {
    if holds { Ok(()) } else { Err(E::custom(fault())) }
}

impl Reader<'_> {
    fn enter<E: de::Error>(&mut self, place: &'static Place) -> Result<(), E> {
        require(self.expected.contains(&place.function), || {
            format!("the saved state is malformed: no call leads to `{}`", place.name)
        })?;
        self.expected = place.callees;
        Ok(())
    }

    fn finish<E: de::Error>(&mut self) -> Result<(), E> {
        let (pending, found) = (self.pending, self.found);
        require(pending == found, || {
            format!("the saved state is malformed or cut short: it has {found} of {pending} calls")
        })?;
        match self.current {
            Some(place) => self.enter(place),
            None => require(self.expected.is_empty(), || {
                "the saved state is malformed: it is not at a `suspend!`".into()
            }),
        }
    }
}

impl<'de> DeserializeSeed<'de> for &mut Reader<'_> {
    type Value = ();

    fn deserialize<D: Deserializer<'de>>(self, input: D) -> Result<(), D::Error> {
        use de::Deserialize;
        let Source { function, fingerprint, accepts, .. } = self.machine.source();
        match self.field {
            0 => u32::deserialize(input).and_then(|found| {
                require(found == VERSION, || {
                    format!(
                        "the saved state has format version {found}, and this release reads \
                {VERSION}"
                    )
                })
            }),
            1 => String::deserialize(input).and_then(|found| {
                require(found == function, || {
                    format!("the saved state is of another function: `{found}`, not `{function}`")
                })
            }),
            2 => String::deserialize(input).and_then(|found| {
                require(found == fingerprint || accepts.contains(&&*found), || {
                    format!(
                        "the code of `{function}` has changed since this state was saved. If the \
                         new code can go on from it, add `accepts = [{found:?}]`"
                    )
                })
            }),
            3 => u64::deserialize(input).map(|pending| self.pending = pending),
            4 => input.deserialize_seq(self),
            _ => input.deserialize_enum("State", &STATES, self),
        }
    }
}

/// Reads the stack as a sequence, and the state as an enum.
impl<'de> Visitor<'de> for &mut Reader<'_> {
    type Value = ();

    fn expecting(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "the `{}` of a saved machine", FIELDS[self.field])
    }

    fn visit_seq<A: SeqAccess<'de>>(self, mut frames: A) -> Result<(), A::Error> {
        require(self.field == 4, || "the saved state is malformed: its `state` is a list".into())?;
        while let Some(place) = frames.next_element_seed(Waiting(self.machine, Kind::Frame))? {
            self.enter(place)?;
            self.found += 1;
        }
        Ok(())
    }

    fn visit_enum<A: EnumAccess<'de>>(self, state: A) -> Result<(), A::Error> {
        let (index, contents) = state.variant_seed(Name(&STATES))?;
        if let Some(&kind) = [Kind::Call, Kind::Loop].get(index) {
            self.current = Some(contents.newtype_variant_seed(Waiting(self.machine, kind))?);
            Ok(())
        } else if STATES[index] == "suspended" {
            contents.unit_variant()?;
            self.machine.suspend(None).map_err(de::Error::custom)
        } else {
            contents.newtype_variant_seed(Erased(&mut |answer| self.machine.suspend(Some(answer))))
        }
    }
}

/// Reads one state into the machine, and gives its place.
struct Waiting<'a>(&'a mut dyn Blank, Kind);

impl<'de> DeserializeSeed<'de> for Waiting<'_> {
    type Value = &'static Place;

    fn deserialize<D: Deserializer<'de>>(self, input: D) -> Result<Self::Value, D::Error> {
        input.deserialize_map(self)
    }
}

impl<'de> Visitor<'de> for Waiting<'_> {
    type Value = &'static Place;

    fn expecting(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str("a saved call")
    }

    fn visit_map<M: MapAccess<'de>>(self, mut map: M) -> Result<Self::Value, M::Error> {
        let name: String = map.next_key()?.ok_or_else(|| de::Error::invalid_length(0, &self))?;
        let places = self.0.places(self.1);
        let index = places.iter().position(|place| place.name == name);
        let index = index
            .ok_or_else(|| de::Error::custom(format!("the machine cannot wait at `{name}`")))?;
        map.next_value_seed(Erased(&mut |input| self.0.read(self.1, index, input)))?;
        match map.next_key::<String>()? {
            None => Ok(&places[index]),
            Some(_) => Err(de::Error::invalid_length(2, &self)),
        }
    }
}

struct Document<'a, 'b>(&'a mut Reader<'b>);

impl<'de> Visitor<'de> for Document<'_, '_> {
    type Value = ();

    fn expecting(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str("a saved machine")
    }

    fn visit_seq<A: SeqAccess<'de>>(self, mut fields: A) -> Result<(), A::Error> {
        for (index, name) in FIELDS.into_iter().enumerate() {
            self.0.field = index;
            fields
                .next_element_seed(&mut *self.0)?
                .ok_or_else(|| de::Error::missing_field(name))?;
        }
        self.0.finish()
    }

    fn visit_map<A: MapAccess<'de>>(self, mut fields: A) -> Result<(), A::Error> {
        let mut missing = FIELDS.map(Some);
        while let Some(index) = fields.next_key_seed(Name(&FIELDS))? {
            missing[index].take().ok_or_else(|| de::Error::duplicate_field(FIELDS[index]))?;
            self.0.field = index;
            fields.next_value_seed(&mut *self.0)?;
        }
        missing
            .into_iter()
            .flatten()
            .next()
            .map_or_else(|| self.0.finish(), |name| Err(de::Error::missing_field(name)))
    }
}
