//! The stored form of a journal. `docs/saving.md` describes it, and every later release must read it.

use super::names::Name;
use crate::machine::journal::{End, Event, Journal};
use alloc::format;
use alloc::vec::Vec;
use core::fmt;
use core::marker::PhantomData;
use serde::de::{
    self, Deserialize, Deserializer, EnumAccess, MapAccess, SeqAccess, VariantAccess, Visitor,
};
use serde::ser::{Serialize, SerializeStruct, Serializer};

const VERSION: u32 = 1;
/// These are in the order of the alphabet, so that the version is read first in any format.
const FIELDS: [&str; 4] = ["format_version", "length", "log", "state"];
const EVENTS: [&str; 2] = ["yielded", "resumed"];
const ENDS: [&str; 3] = ["stopped", "paused", "finished"];

impl<Y: Serialize, U: Serialize> Serialize for Journal<Y, U> {
    fn serialize<W: Serializer>(&self, writer: W) -> Result<W::Ok, W::Error> {
        let mut fields = writer.serialize_struct("Journal", FIELDS.len())?;
        fields.serialize_field(FIELDS[0], &VERSION)?;
        fields.serialize_field(FIELDS[1], &(self.events.len() as u64))?;
        fields.serialize_field(FIELDS[2], &self.events)?;
        fields.serialize_field(FIELDS[3], &self.end)?;
        fields.end()
    }
}

impl<Y: Serialize, U: Serialize> Serialize for Event<Y, U> {
    fn serialize<W: Serializer>(&self, writer: W) -> Result<W::Ok, W::Error> {
        match self {
            Event::Yielded(item) => writer.serialize_newtype_variant("Event", 0, EVENTS[0], item),
            Event::Resumed(answer) => {
                writer.serialize_newtype_variant("Event", 1, EVENTS[1], answer)
            }
        }
    }
}

impl Serialize for End {
    fn serialize<W: Serializer>(&self, writer: W) -> Result<W::Ok, W::Error> {
        match self {
            End::Stopped => writer.serialize_unit_variant("End", 0, ENDS[0]),
            End::Paused { steps } => writer.serialize_newtype_variant("End", 1, ENDS[1], steps),
            End::Finished => writer.serialize_unit_variant("End", 2, ENDS[2]),
        }
    }
}

/// The visitor that makes a `T`.
struct Reading<T>(PhantomData<T>);

impl<'de, Y: Deserialize<'de>, U: Deserialize<'de>> Deserialize<'de> for Journal<Y, U> {
    fn deserialize<D: Deserializer<'de>>(input: D) -> Result<Self, D::Error> {
        input.deserialize_struct("Journal", &FIELDS, Reading::<Self>(PhantomData))
    }
}

fn check_version<E: de::Error>(found: u32) -> Result<(), E> {
    let fault =
        || format!("the journal has format version {found}, and this release reads {VERSION}");
    if found == VERSION { Ok(()) } else { Err(E::custom(fault())) }
}

fn whole<Y, U, E: de::Error>(
    length: Option<u64>,
    events: Option<Vec<Event<Y, U>>>,
    end: Option<End>,
) -> Result<Journal<Y, U>, E> {
    let missing = |index: usize| E::missing_field(FIELDS[index]);
    let (length, events) = (length.ok_or_else(|| missing(1))?, events.ok_or_else(|| missing(2))?);
    let (found, journal) = (events.len(), Journal { events, end: end.ok_or_else(|| missing(3))? });
    if length != found as u64 {
        return Err(E::custom(format!(
            "the journal is malformed or cut short: it has {found} of {length} events"
        )));
    }
    if !journal.is_possible() {
        return Err(E::custom(
            "the journal is malformed: its yields and answers do not take turns",
        ));
    }
    Ok(journal)
}

impl<'de, Y: Deserialize<'de>, U: Deserialize<'de>> Visitor<'de> for Reading<Journal<Y, U>> {
    type Value = Journal<Y, U>;

    fn expecting(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str("a journal")
    }

    fn visit_seq<A: SeqAccess<'de>>(self, mut fields: A) -> Result<Self::Value, A::Error> {
        check_version(fields.next_element()?.ok_or_else(|| de::Error::missing_field(FIELDS[0]))?)?;
        whole(fields.next_element()?, fields.next_element()?, fields.next_element()?)
    }

    fn visit_map<A: MapAccess<'de>>(self, mut fields: A) -> Result<Self::Value, A::Error> {
        let (mut version, mut length, mut events, mut end) = (None, None, None, None);
        while let Some(index) = fields.next_key_seed(Name(&FIELDS))? {
            let is_twice = match index {
                0 => version.replace(fields.next_value().and_then(check_version)?).is_some(),
                1 => length.replace(fields.next_value()?).is_some(),
                2 => events.replace(fields.next_value()?).is_some(),
                _ => end.replace(fields.next_value()?).is_some(),
            };
            if is_twice {
                return Err(de::Error::duplicate_field(FIELDS[index]));
            }
        }
        version.ok_or_else(|| de::Error::missing_field(FIELDS[0]))?;
        whole(length, events, end)
    }
}

impl<'de, Y: Deserialize<'de>, U: Deserialize<'de>> Deserialize<'de> for Event<Y, U> {
    fn deserialize<D: Deserializer<'de>>(input: D) -> Result<Self, D::Error> {
        input.deserialize_enum("Event", &EVENTS, Reading::<Self>(PhantomData))
    }
}

impl<'de, Y: Deserialize<'de>, U: Deserialize<'de>> Visitor<'de> for Reading<Event<Y, U>> {
    type Value = Event<Y, U>;

    fn expecting(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str("an event of a journal")
    }

    fn visit_enum<A: EnumAccess<'de>>(self, event: A) -> Result<Self::Value, A::Error> {
        match event.variant_seed(Name(&EVENTS))? {
            (0, contents) => contents.newtype_variant().map(Event::Yielded),
            (_, contents) => contents.newtype_variant().map(Event::Resumed),
        }
    }
}

impl<'de> Deserialize<'de> for End {
    fn deserialize<D: Deserializer<'de>>(input: D) -> Result<Self, D::Error> {
        input.deserialize_enum("End", &ENDS, Reading::<Self>(PhantomData))
    }
}

impl<'de> Visitor<'de> for Reading<End> {
    type Value = End;

    fn expecting(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str("the state of a journal")
    }

    fn visit_enum<A: EnumAccess<'de>>(self, end: A) -> Result<End, A::Error> {
        match end.variant_seed(Name(&ENDS))? {
            (0, contents) => contents.unit_variant().map(|()| End::Stopped),
            (1, contents) => contents.newtype_variant().map(|steps| End::Paused { steps }),
            (_, contents) => contents.unit_variant().map(|()| End::Finished),
        }
    }
}
