//! A whole saved machine. `docs/saving.md` describes the format, which every later release must
//! read.

use super::names::Name;
use super::states::{Code, Place, Saved, Shape, Source};
use crate::machine::pausable::{Run, State};
use crate::machine::stack::Stack;
use alloc::format;
use alloc::string::String;
use core::fmt;
use serde::de::{
    self, DeserializeOwned, DeserializeSeed, Deserializer, EnumAccess, MapAccess, SeqAccess,
    VariantAccess, Visitor,
};
use serde::ser::{self, Serialize, SerializeStruct, Serializer};

const VERSION: u32 = 1;
/// The first three are also first in the alphabet, for formats that sort their keys.
const FIELDS: [&str; 6] = ["format_version", "function", "hash", "pending", "stack", "state"];
const STATES: [&str; 4] = ["calling", "looping", "suspended", "resumed"];

pub struct Format<F, C, S, X> {
    source: Source,
    calls: Shape<C, X>,
    loops: Shape<S, X>,
    frames: Shape<F, X>,
}

impl<F, C, S, X: Copy> Clone for Format<F, C, S, X> {
    fn clone(&self) -> Self {
        *self
    }
}

impl<F, C, S, X: Copy> Copy for Format<F, C, S, X> {}

type Savable<F, C, S, U, L, X> = Run<F, C, S, U, L, Format<F, C, S, X>>;

impl<F, C, S, U, L> Run<F, C, S, U, L, ()> {
    #[allow(clippy::too_many_arguments)]
    pub fn with_format<X: Copy>(
        self,
        slices: X,
        source: Source,
        call_places: &'static [Place],
        calls: Code<C, X>,
        loop_places: &'static [Place],
        loops: Code<S, X>,
        frame_places: &'static [Place],
        frames: Code<F, X>,
    ) -> Savable<F, C, S, U, L, X> {
        self.with(Format {
            source,
            calls: Shape { places: call_places, code: calls, slices },
            loops: Shape { places: loop_places, code: loops, slices },
            frames: Shape { places: frame_places, code: frames, slices },
        })
    }
}

struct Frames<'a, F, X>(Shape<F, X>, &'a [F]);

impl<F, X: Copy> Serialize for Frames<'_, F, X> {
    fn serialize<W: Serializer>(&self, writer: W) -> Result<W::Ok, W::Error> {
        writer.collect_seq(self.1.iter().map(|frame| Saved(self.0, frame)))
    }
}

struct Current<'a, F, C, S, U, X>(&'a Format<F, C, S, X>, &'a State<C, S, U>);

impl<F, C, S, U: Serialize, X: Copy> Serialize for Current<'_, F, C, S, U, X> {
    fn serialize<W: Serializer>(&self, writer: W) -> Result<W::Ok, W::Error> {
        match self.1 {
            State::BeforeCall(call) => {
                writer.serialize_newtype_variant("State", 0, STATES[0], &Saved(self.0.calls, call))
            }
            State::BeforeStep(step) => {
                writer.serialize_newtype_variant("State", 1, STATES[1], &Saved(self.0.loops, step))
            }
            State::Suspended(None) => writer.serialize_unit_variant("State", 2, STATES[2]),
            State::Suspended(Some(answer)) => {
                writer.serialize_newtype_variant("State", 3, STATES[3], answer)
            }
            State::Finished | State::Running => {
                Err(ser::Error::custom("a machine that has finished or panicked cannot be saved"))
            }
        }
    }
}

impl<F, C, S, U: Serialize, L, X: Copy> Serialize for Savable<F, C, S, U, L, X> {
    fn serialize<W: Serializer>(&self, writer: W) -> Result<W::Ok, W::Error> {
        let (format, frames) = (&self.format, self.stack.frames());
        let mut fields = writer.serialize_struct("Machine", FIELDS.len())?;
        fields.serialize_field(FIELDS[0], &VERSION)?;
        fields.serialize_field(FIELDS[1], format.source.function)?;
        fields.serialize_field(FIELDS[2], format.source.fingerprint)?;
        fields.serialize_field(FIELDS[3], &(frames.len() as u64))?;
        fields.serialize_field(FIELDS[4], &Frames(format.frames, frames))?;
        fields.serialize_field(FIELDS[5], &Current(format, &self.state))?;
        fields.end()
    }
}

impl<F, C, S, U: DeserializeOwned, L, X: Copy> Savable<F, C, S, U, L, X> {
    pub fn restore<'de, D: Deserializer<'de>>(mut self, input: D) -> Result<Self, D::Error> {
        let (format, expected) = (self.format, self.format.source.starts_in);
        let mut reader = Reader {
            format,
            stack: &mut self.stack,
            state: &mut self.state,
            expected,
            current: None,
            pending: 0,
            field: 0,
        };
        input.deserialize_struct("Machine", &FIELDS, Document(&mut reader))?;
        Ok(self)
    }
}

struct Reader<'a, F, C, S, U, X> {
    format: Format<F, C, S, X>,
    stack: &'a mut Stack<'static, F>,
    state: &'a mut State<C, S, U>,
    /// The functions that the next call may be in, after the frames so far.
    expected: &'static [usize],
    /// Where the innermost call is, unless it has suspended.
    current: Option<&'static Place>,
    pending: u64,
    /// The field to be read next.
    field: usize,
}

fn require<E: de::Error>(holds: bool, fault: impl FnOnce() -> String) -> Result<(), E> {
    if holds { Ok(()) } else { Err(E::custom(fault())) }
}

impl<F, C, S, U, X: Copy> Reader<'_, F, C, S, U, X> {
    fn enter<E: de::Error>(&mut self, place: &'static Place) -> Result<(), E> {
        require(self.expected.contains(&place.function), || {
            format!("the saved state is malformed: no call leads to `{}`", place.name)
        })?;
        self.expected = place.callees;
        Ok(())
    }

    fn finish<E: de::Error>(&mut self) -> Result<(), E> {
        let (pending, found) = (self.pending, self.stack.height());
        require(pending == found as u64, || {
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

impl<'de, F, C, S, U: DeserializeOwned, X: Copy> DeserializeSeed<'de>
    for &mut Reader<'_, F, C, S, U, X>
{
    type Value = ();

    fn deserialize<D: Deserializer<'de>>(self, input: D) -> Result<(), D::Error> {
        use de::Deserialize;
        let Source { function, fingerprint, accepts, .. } = self.format.source;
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
impl<'de, F, C, S, U: DeserializeOwned, X: Copy> Visitor<'de> for &mut Reader<'_, F, C, S, U, X> {
    type Value = ();

    fn expecting(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "the `{}` of a saved machine", FIELDS[self.field])
    }

    fn visit_seq<A: SeqAccess<'de>>(self, mut frames: A) -> Result<(), A::Error> {
        require(self.field == 4, || "the saved state is malformed: its `state` is a list".into())?;
        while let Some((place, frame)) = frames.next_element_seed(self.format.frames)? {
            self.enter(place)?;
            require(self.stack.reserve(1), || {
                "the saved state needs more than `max_bytes`".into()
            })?;
            self.stack.push(frame, place.name);
        }
        Ok(())
    }

    fn visit_enum<A: EnumAccess<'de>>(self, state: A) -> Result<(), A::Error> {
        let (index, contents) = state.variant_seed(Name(&STATES))?;
        (self.current, *self.state) = match index {
            0 => contents
                .newtype_variant_seed(self.format.calls)
                .map(|(place, call)| (Some(place), State::BeforeCall(call)))?,
            1 => contents
                .newtype_variant_seed(self.format.loops)
                .map(|(place, step)| (Some(place), State::BeforeStep(step)))?,
            2 => contents.unit_variant().map(|()| (None, State::Suspended(None)))?,
            _ => (None, State::Suspended(Some(contents.newtype_variant()?))),
        };
        Ok(())
    }
}

struct Document<'a, 'b, F, C, S, U, X>(&'a mut Reader<'b, F, C, S, U, X>);

impl<'de, F, C, S, U: DeserializeOwned, X: Copy> Visitor<'de> for Document<'_, '_, F, C, S, U, X> {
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
