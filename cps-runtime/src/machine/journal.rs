//! Saves a machine by what it asked and what it was told.

use super::inspect::{Frame, Inspect};
use super::interface::{Machine, Status};
use super::location::Location;
use alloc::vec::Vec;
use core::convert::Infallible;
use core::fmt;

#[derive(Clone, Debug, PartialEq, Eq)]
pub(super) enum Event<Y, U> {
    Yielded(Y),
    Resumed(U),
}

/// What the machine did after its last event.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum End {
    Stopped,
    Paused { steps: u64 },
    Finished,
}

/// Each yield of a run and each answer, in order. With the feature `serde` it can be stored.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Journal<Y = Infallible, U = ()> {
    pub(super) events: Vec<Event<Y, U>>,
    pub(super) end: End,
}

impl<Y, U> Journal<Y, U> {
    /// What the machine has yielded, oldest first.
    pub fn yields(&self) -> impl Iterator<Item = &Y> {
        self.events.iter().filter_map(|event| match event {
            Event::Yielded(item) => Some(item),
            Event::Resumed(_) => None,
        })
    }

    /// Whether a run could have written it. Only an answer of the type `()` may be left out.
    #[cfg(feature = "saving")]
    pub(super) fn is_possible(&self) -> bool {
        let needs_answers = typeid::of::<U>() != typeid::of::<()>();
        let mut is_waiting = false;
        let fits = |event: &Event<Y, U>| {
            let yields = matches!(event, Event::Yielded(_));
            let was_waiting = core::mem::replace(&mut is_waiting, yields);
            if yields { !(was_waiting && needs_answers) } else { was_waiting }
        };
        self.events.iter().all(fits) && !(is_waiting && needs_answers && self.end != End::Stopped)
    }
}

/// Where a replay first differs from its journal.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct ReplayError<Y> {
    /// The number of yields that agreed.
    pub index: usize,
    /// The yield in the journal, or `None` if the recorded run finished here.
    pub expected: Option<Y>,
    /// What the machine yields now, or `None` if it finishes.
    pub found: Option<Y>,
}

impl<Y: fmt::Debug> fmt::Display for ReplayError<Y> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "after {} yields that agree, the machine ", self.index)?;
        match &self.found {
            Some(found) => write!(f, "yields {found:?}"),
            None => f.write_str("finishes"),
        }?;
        match &self.expected {
            Some(expected) => write!(f, " where the journal has {expected:?}"),
            None => f.write_str(" where the journal has finished"),
        }
    }
}

impl<Y: fmt::Debug> core::error::Error for ReplayError<Y> {}

/// A machine that notes each yield and each answer in a [`Journal`].
///
/// That is enough to bring back any machine that does the same whenever it gets the same arguments
/// and answers, whatever its frames hold.
pub struct Recorded<M: Machine<Y, U>, Y = Infallible, U = ()> {
    machine: M,
    journal: Journal<Y, U>,
    /// What changed code has reached during the last steps of a replay. `run_for` gives it next.
    ahead: Option<Status<M::Output, Y>>,
}

impl<M: Machine<Y, U>, Y: Clone, U: Clone> Recorded<M, Y, U> {
    /// Starts to record `machine`, which should not have run yet.
    pub fn new(machine: M) -> Self {
        Recorded {
            machine,
            journal: Journal { events: Vec::new(), end: End::Stopped },
            ahead: None,
        }
    }

    /// Runs `machine`, which must not have run yet, up to where `journal` ends, and goes on
    /// recording. The code's other effects, such as printing, happen again. If the recorded run had
    /// finished, the next `run_for` gives the result.
    ///
    /// # Errors
    /// If the machine yields something else than it did, or finishes at another point.
    pub fn replay(mut machine: M, journal: Journal<Y, U>) -> Result<Self, ReplayError<Y>>
    where
        Y: PartialEq,
    {
        let mut index = 0;
        for event in &journal.events {
            match event {
                Event::Resumed(answer) => machine.resume(answer.clone()),
                Event::Yielded(expected) => match next_yield(&mut machine).ok() {
                    Some(found) if found == *expected => index += 1,
                    found => {
                        return Err(ReplayError { index, expected: Some(expected.clone()), found });
                    }
                },
            }
        }
        let ahead = match journal.end {
            End::Stopped => None,
            End::Paused { steps } => {
                Some(machine.run_for(steps)).filter(|status| !matches!(status, Status::Paused))
            }
            End::Finished => match next_yield(&mut machine) {
                Ok(found) => return Err(ReplayError { index, expected: None, found: Some(found) }),
                Err(result) => Some(Status::Done(result)),
            },
        };
        Ok(Recorded { machine, journal, ahead })
    }

    /// All that has happened so far.
    pub fn journal(&self) -> &Journal<Y, U> {
        &self.journal
    }

    /// The yield that waits for an answer.
    pub fn pending(&self) -> Option<&Y> {
        match (self.journal.events.last(), self.journal.end) {
            (Some(Event::Yielded(item)), End::Stopped) => Some(item),
            _ => None,
        }
    }

    /// The machine that is recorded, for its accessors.
    pub fn machine(&self) -> &M {
        &self.machine
    }

    /// `steps` counts only if the machine has paused, and so has taken all of them.
    fn note(&mut self, status: Status<M::Output, Y>, steps: u64) -> Status<M::Output, Y> {
        self.journal.end = match (&status, self.journal.end) {
            (Status::Paused, End::Paused { steps: earlier }) => {
                End::Paused { steps: earlier.saturating_add(steps) }
            }
            (Status::Paused, _) => End::Paused { steps },
            (Status::Done(_), _) => End::Finished,
            (Status::Yielded(item), _) => {
                self.journal.events.push(Event::Yielded(item.clone()));
                End::Stopped
            }
        };
        status
    }
}

/// The next yield, or else the result.
fn next_yield<Y, U, M: Machine<Y, U>>(machine: &mut M) -> Result<Y, M::Output> {
    loop {
        match machine.run_for(u64::MAX) {
            Status::Yielded(item) => return Ok(item),
            Status::Done(result) => return Err(result),
            Status::Paused => {}
        }
    }
}

impl<M: Machine<Y, U>, Y: Clone, U: Clone> Machine<Y, U> for Recorded<M, Y, U> {
    type Output = M::Output;

    #[track_caller]
    fn run_for(&mut self, steps: u64) -> Status<M::Output, Y> {
        let status = match self.ahead.take() {
            Some(status) => status,
            None => self.machine.run_for(steps),
        };
        self.note(status, steps)
    }

    #[track_caller]
    fn run_on_fuel(&mut self, steps: &mut u64) -> Status<M::Output, Y> {
        let given = *steps;
        let status = match self.ahead.take() {
            Some(status) => status,
            None => self.machine.run_on_fuel(steps),
        };
        self.note(status, given)
    }

    #[track_caller]
    fn resume(&mut self, value: U) {
        assert!(self.pending().is_some(), "`resume` needs a machine that has just yielded");
        self.machine.resume(value.clone());
        self.journal.events.push(Event::Resumed(value));
    }

    fn depth(&self) -> usize {
        self.machine.depth()
    }

    fn backtrace(&self) -> Vec<Location> {
        self.machine.backtrace()
    }

    fn waiting_frames(&self) -> Vec<Frame<'_>> {
        self.machine.waiting_frames()
    }
}

impl<M: Machine<Y, U> + Inspect, Y, U> Inspect for Recorded<M, Y, U> {
    fn steps(&self) -> u64 {
        self.machine.steps()
    }

    fn is_waiting(&self) -> bool {
        self.ahead.is_none() && self.machine.is_waiting()
    }

    fn frames(&self) -> Vec<Frame<'_>> {
        self.machine.frames()
    }
}

impl<M: Machine<Y, U, Output: Clone> + Clone, Y: Clone, U: Clone> Clone for Recorded<M, Y, U> {
    fn clone(&self) -> Self {
        Recorded {
            machine: self.machine.clone(),
            journal: self.journal.clone(),
            ahead: self.ahead.clone(),
        }
    }
}

impl<M: Machine<Y, U>, Y: fmt::Debug, U: fmt::Debug> fmt::Debug for Recorded<M, Y, U> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Recorded").field("journal", &self.journal).finish_non_exhaustive()
    }
}
