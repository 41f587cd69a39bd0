//! The names of fields and variants, which some formats write as numbers.

use alloc::string::String;
use core::fmt;
use serde::de::{self, DeserializeSeed, Deserializer, Visitor};

/// Reads the name or the number of a field or a variant, and gives the number.
pub struct Name(pub &'static [&'static str]);

impl<'de> DeserializeSeed<'de> for Name {
    type Value = usize;

    fn deserialize<D: Deserializer<'de>>(self, input: D) -> Result<usize, D::Error> {
        input.deserialize_identifier(self)
    }
}

impl Visitor<'_> for Name {
    type Value = usize;

    fn expecting(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "one of {:?}", self.0)
    }

    fn visit_u64<E: de::Error>(self, index: u64) -> Result<usize, E> {
        usize::try_from(index)
            .ok()
            .filter(|&index| index < self.0.len())
            .ok_or_else(|| E::invalid_value(de::Unexpected::Unsigned(index), &self))
    }

    fn visit_str<E: de::Error>(self, name: &str) -> Result<usize, E> {
        self.visit_bytes(name.as_bytes())
    }

    fn visit_bytes<E: de::Error>(self, name: &[u8]) -> Result<usize, E> {
        let unknown =
            || E::invalid_value(de::Unexpected::Str(&String::from_utf8_lossy(name)), &self);
        self.0.iter().position(|known| known.as_bytes() == name).ok_or_else(unknown)
    }
}
