//! Continuations and exception handlers.

use super::continuation::Cont;
use crate::checks::types::{Type, never};
use crate::control::parcel::Parcel;
use crate::machine::stack::Stack;
use alloc::boxed::Box;
use alloc::vec::Vec;
use core::any::{Any, TypeId, type_name};

/// An exception that is resumed: `interrupt!(question)` evaluates to the `Answer` that an `answer!`
/// handler gives.
pub trait Question: 'static {
    /// The type of `interrupt!`, and of the handler's value.
    type Answer: 'static;
}

pub fn question_type<Q: Question>(_question: &Q) -> Type<Q> {
    Type::new()
}

/// A frame, and a function that clones it.
pub type Reified<F> = (F, fn(&F) -> F);

#[inline(always)]
pub fn reified<F>(frame: F, copy: fn(&F) -> F) -> Reified<F> {
    (frame, copy)
}

/// The handlers in scope. Every call passes this on, so leaving a scope needs no code.
#[derive(Clone, Copy, Debug)]
pub struct Handlers {
    /// Counted from 1.
    innermost: u32,
    /// How many are in use. While a handler runs, that includes some that it does not see.
    count: u32,
}

impl Handlers {
    pub const NONE: Handlers = Handlers { innermost: 0, count: 0 };
}

#[derive(Clone, Copy, PartialEq)]
enum Handles {
    Exception(TypeId),
    /// The id of a `callcc!` that has not finished.
    Continuation(usize),
}

#[derive(Clone)]
struct Handler<F> {
    handles: Handles,
    outer: u32,
    /// The code of an `answer!`. A `catch!` has none.
    frame: Option<Reified<F>>,
}

#[derive(Clone)]
struct Captured<F> {
    id: usize,
    frames: Vec<F>,
    handlers: Vec<Handler<F>>,
}

/// What a run keeps while it is paused.
#[derive(Clone)]
pub struct Captures<F> {
    handlers: Vec<Handler<F>>,
    /// In the order of their ids.
    continuations: Vec<Captured<F>>,
}

impl<F> Captures<F> {
    #[inline]
    pub const fn new() -> Self {
        Captures { handlers: Vec::new(), continuations: Vec::new() }
    }

    #[inline]
    pub const fn beside(_stack: &Stack<'_, F>) -> Self {
        Self::new()
    }
}

enum Escape {
    Thrown(Parcel),
    Raised(u32, Box<dyn Any>),
}

/// A run's control state between two pauses.
pub struct Control<'a, F> {
    captures: &'a mut Captures<F>,
    escape: Option<Escape>,
    /// A question or its answer, on the way.
    letter: Option<Box<dyn Any>>,
    answering: Handlers,
}

fn unbox<T: 'static>(boxed: Option<Box<dyn Any>>) -> T {
    *boxed.and_then(|boxed| boxed.downcast().ok()).unwrap_or_else(|| never())
}

impl<'a, F> Control<'a, F> {
    #[inline]
    pub fn new(captures: &'a mut Captures<F>) -> Self {
        Control { captures, escape: None, letter: None, answering: Handlers::NONE }
    }

    #[inline(always)]
    pub fn is_escaping(&self) -> bool {
        self.escape.is_some()
    }

    /// Notes that `cont` can be thrown to, for as long as the handlers that this gives are in
    /// scope.
    pub fn awaiting<T>(&mut self, scope: Handlers, cont: Cont<T>) -> Handlers {
        self.install(scope, Handles::Continuation(cont.id()), None)
    }

    /// The value may borrow from locals that only its own continuation keeps alive. So if that is
    /// gone, the value must drop here, before any of them.
    #[track_caller]
    pub fn throw<T>(&mut self, scope: Handlers, to: Cont<T>, value: T) {
        let Captures { handlers, continuations } = &*self.captures;
        let mut in_use = handlers[..scope.count as usize].iter().rev();
        let is_valid = continuations.binary_search_by_key(&to.id(), |captured| captured.id).is_ok()
            || in_use.any(|handler| handler.handles == Handles::Continuation(to.id()));
        let place = core::panic::Location::caller();
        assert!(
            is_valid,
            "`throw!` at {place} went to a continuation that has expired, or that belongs to \
             another run"
        );
        self.escape = Some(Escape::Thrown(Parcel::new(to, value)));
    }

    pub fn thrown_to<T>(&mut self, here: Cont<T>) -> Option<T> {
        let Some(Escape::Thrown(parcel)) =
            self.escape.take_if(|escape| matches!(escape, Escape::Thrown(_)))
        else {
            return None;
        };
        parcel.open(here).map_err(|parcel| self.escape = Some(Escape::Thrown(parcel))).ok()
    }

    fn install(
        &mut self,
        scope: Handlers,
        handles: Handles,
        frame: Option<Reified<F>>,
    ) -> Handlers {
        self.captures.handlers.truncate(scope.count as usize);
        self.captures.handlers.push(Handler { handles, outer: scope.innermost, frame });
        Handlers { innermost: scope.count + 1, count: scope.count + 1 }
    }

    #[track_caller]
    fn find<E: 'static>(&self, scope: Handlers, resumes: bool) -> (u32, &Handler<F>) {
        let mut number = scope.innermost;
        while let Some(handler) =
            (number as usize).checked_sub(1).map(|index| &self.captures.handlers[index])
        {
            if handler.handles == Handles::Exception(TypeId::of::<E>())
                && handler.frame.is_some() == resumes
            {
                return (number, handler);
            }
            number = handler.outer;
        }
        let form = if resumes { "answer!" } else { "catch!" };
        panic!("unhandled exception `{}`: no caller has a `{form}` for it", type_name::<E>())
    }

    pub fn catching<E: 'static>(&mut self, scope: Handlers) -> Handlers {
        self.install(scope, Handles::Exception(TypeId::of::<E>()), None)
    }

    #[track_caller]
    pub fn raise<E: 'static>(&mut self, scope: Handlers, exception: E) {
        self.escape = Some(Escape::Raised(self.find::<E>(scope, false).0, Box::new(exception)));
    }

    pub fn caught<E: 'static>(&mut self, here: Handlers) -> Option<E> {
        match self
            .escape
            .take_if(|escape| matches!(escape, Escape::Raised(to, _) if *to == here.innermost))?
        {
            Escape::Raised(_, exception) => Some(unbox(Some(exception))),
            Escape::Thrown(..) => None,
        }
    }

    pub fn answering<Q: Question>(&mut self, scope: Handlers, frame: Reified<F>) -> Handlers {
        self.install(scope, Handles::Exception(TypeId::of::<Q>()), Some(frame))
    }

    /// Pushes the handler's frame, for the next return to arrive at.
    #[track_caller]
    pub fn ask<Q: Question>(&mut self, scope: Handlers, question: Q, stack: &mut Stack<'_, F>) {
        let (_, handler) = self.find::<Q>(scope, true);
        handler.frame.iter().for_each(|(frame, copy)| stack.push(copy(frame), "answer!"));
        self.answering = Handlers { innermost: handler.outer, count: scope.count };
        self.letter = Some(Box::new(question));
    }

    pub fn handlers_of_answer(&self) -> Handlers {
        self.answering
    }

    pub fn take_question<Q: Question>(&mut self) -> Q {
        unbox(self.letter.take())
    }

    pub fn give_answer<Q: Question>(&mut self, answer: Q::Answer) {
        self.letter = Some(Box::new(answer));
    }

    pub fn take_answer<Q: Question>(&mut self, _asked: Type<Q>) -> Q::Answer {
        unbox(self.letter.take())
    }
}

impl<F: Clone> Control<'_, F> {
    pub fn capture<T>(&mut self, cont: Cont<T>, stack: &Stack<'_, F>, (top, _): Reified<F>) {
        let frames = stack.frames().iter().cloned().chain([top]).collect();
        self.captures.continuations.push(Captured {
            id: cont.id(),
            frames,
            handlers: self.captures.handlers.clone(),
        });
    }

    /// Once a `throw!` has left every frame, copies of the captured ones take their place.
    pub fn pop(&mut self, stack: &mut Stack<'_, F>) -> Option<F> {
        if let (0, Some(Escape::Thrown(parcel))) = (stack.height(), &self.escape) {
            let all = &self.captures.continuations;
            let captured =
                &all[all.binary_search_by_key(&parcel.address, |captured| captured.id).ok()?];
            captured.frames.iter().for_each(|frame| stack.push(frame.clone(), "throw!"));
            self.captures.handlers.clone_from(&captured.handlers);
        }
        stack.pop()
    }
}
