//! What the audit has to say.

use super::marks::Mark;
use std::path::PathBuf;

#[derive(Clone, PartialEq, Eq, PartialOrd, Ord)]
pub struct Member {
    pub file: PathBuf,
    pub line: usize,
    pub name: String,
}

/// The worst comes last.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub enum Status {
    /// `max_depth` counts every round.
    Limited,
    Protected,
    /// It only runs below a `stack`.
    Contained,
    Accepted,
    Open,
}

impl Status {
    pub const ALL: [Status; 5] =
        [Status::Open, Status::Protected, Status::Limited, Status::Contained, Status::Accepted];

    pub fn name(self) -> &'static str {
        match self {
            Status::Limited => "limited",
            Status::Protected => "protected",
            Status::Contained => "contained",
            Status::Accepted => "accepted",
            Status::Open => "open",
        }
    }
}

/// A place for `max_depth`.
pub struct Limit {
    pub function: Member,
    pub attribute: String,
}

pub struct Cycle {
    pub members: Vec<Member>,
    /// One shortest round. Each member has the line on which it goes on to the next.
    pub path: Vec<Member>,
    pub is_possible: bool,
    pub status: Status,
    /// Whether it lies wholly inside a dependency.
    pub is_foreign: bool,
    /// Why it is open, or why it is accepted.
    pub reason: Option<String>,
    pub marks: Vec<Mark>,
    /// An edit that would cure it, and that `--fix` does not make.
    pub edit: Option<String>,
    /// Whether it has a function, and a round that no `max_depth` counts.
    pub lacks_limit: bool,
    pub limits: Vec<Limit>,
    /// The stack that `path` takes in a debug build.
    pub bytes: Option<usize>,
    /// For a contained cycle, the rounds of that size that the smallest `stack` above it holds.
    pub depth: Option<usize>,
    /// Its nodes that nothing protects, and that no mark of `marks` would.
    pub incurable: Vec<usize>,
}

/// What the audit could not look into.
#[derive(Default)]
pub struct Unchecked {
    pub unparsed_files: usize,
    /// The functions that the chosen features and target leave out.
    pub uncompiled_functions: usize,
    /// The calls in generic code that could not be followed.
    pub unknown_calls: usize,
}

pub struct Findings {
    pub cycles: Vec<Cycle>,
    /// The functions on which `stack` would contain the cycles that no mark cures.
    pub stacks: Vec<Mark>,
    /// The cycles inside dependencies that the workspace reaches, and how many of those are open.
    pub foreign: (usize, usize),
    pub unchecked: Unchecked,
    pub requires_limit: bool,
}

impl Findings {
    pub fn fails_for(&self, cycle: &Cycle) -> bool {
        cycle.status == Status::Open
            || (self.requires_limit && cycle.lacks_limit && cycle.status != Status::Accepted)
    }
}
