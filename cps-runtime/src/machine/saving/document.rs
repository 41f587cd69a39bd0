//! A whole saved machine. `docs/saving.md` describes the format, which every later release must
//! read.

use super::states::{Code, Input, Place, Saved, Shape, Source};
use crate::machine::pausable::{Run, State};
use erased_serde::Error;
use serde::de::{self, DeserializeOwned};
use serde::ser::{self, Serialize, SerializeStruct, Serializer};

pub(super) const VERSION: u32 = 1;
/// The first three are also first in the alphabet, for formats that sort their keys.
pub(super) const FIELDS: [&str; 6] =
    ["format_version", "function", "hash", "pending", "stack", "state"];
pub(super) const STATES: [&str; 4] = ["calling", "looping", "suspended", "resumed"];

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

/// Which of a machine's enums a state belongs to.
#[derive(Clone, Copy)]
pub enum Kind {
    Call,
    Loop,
    Frame,
}

/// A machine that has no state yet. `reading` gives it one, and is compiled once for all machines.
pub trait Blank {
    fn source(&self) -> Source;

    fn places(&self, kind: Kind) -> &'static [Place];

    /// Reads the variables of a place. They become the next frame, or else the state.
    fn read(&mut self, kind: Kind, place: usize, input: Input<'_, '_>) -> Result<(), Error>;

    fn suspend(&mut self, answer: Option<Input<'_, '_>>) -> Result<(), Error>;
}

impl<F, C, S, U: DeserializeOwned, L, X: Copy> Blank for Savable<F, C, S, U, L, X> {
    fn source(&self) -> Source {
        self.format.source
    }

    fn places(&self, kind: Kind) -> &'static [Place] {
        match kind {
            Kind::Call => self.format.calls.places,
            Kind::Loop => self.format.loops.places,
            Kind::Frame => self.format.frames.places,
        }
    }

    fn read(&mut self, kind: Kind, place: usize, input: Input<'_, '_>) -> Result<(), Error> {
        let Format { calls, loops, frames, .. } = self.format;
        match kind {
            Kind::Call => self.state = State::BeforeCall(calls.read(place, input)?),
            Kind::Loop => self.state = State::BeforeStep(loops.read(place, input)?),
            Kind::Frame => {
                let frame = frames.read(place, input)?;
                if !self.stack.reserve(1) {
                    return Err(de::Error::custom("the saved state needs more than `max_bytes`"));
                }
                self.stack.push(frame, frames.places[place].name);
            }
        }
        Ok(())
    }

    fn suspend(&mut self, answer: Option<Input<'_, '_>>) -> Result<(), Error> {
        self.state = State::Suspended(answer.map(erased_serde::deserialize).transpose()?);
        Ok(())
    }
}
