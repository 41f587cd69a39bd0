//! A value whose destructor notes what it can see.

use std::cell::RefCell;

/// Says whether a shared node is alive, after checking that it still holds its own value.
pub type Watcher<'a> = Box<dyn Fn() -> bool + 'a>;

#[derive(PartialEq)]
pub struct Seen {
    pub id: usize,
    pub is_owner_alive: bool,
    pub is_other_alive: bool,
}

/// What happened when one root was dropped.
#[derive(PartialEq)]
pub struct Report {
    pub drops: Vec<Seen>,
    pub has_panicked: bool,
    /// The shared nodes that are alive afterwards.
    pub alive: Vec<bool>,
}

/// The watchers borrow what the nodes do, so they are reached through a trait object.
pub trait Watchers {
    fn is_alive(&self, node: usize) -> bool;
}

impl Watchers for RefCell<Vec<Option<Watcher<'_>>>> {
    fn is_alive(&self, node: usize) -> bool {
        self.borrow().get(node).and_then(Option::as_ref).is_some_and(|watcher| watcher())
    }
}

pub struct Probe<'a> {
    /// The number of the node that it is a field of.
    pub id: usize,
    pub other: usize,
    pub panics: bool,
    pub text: &'a str,
    pub watchers: std::rc::Weak<dyn Watchers + 'a>,
    pub log: &'a RefCell<Vec<Seen>>,
}

impl Drop for Probe<'_> {
    fn drop(&mut self) {
        assert_eq!(self.text, "borrowed");
        let watchers = self.watchers.upgrade().unwrap();
        let [is_owner_alive, is_other_alive] =
            [self.id, self.other].map(|node| watchers.is_alive(node));
        self.log.borrow_mut().push(Seen { id: self.id, is_owner_alive, is_other_alive });
        if self.panics {
            std::panic::resume_unwind(Box::new(()));
        }
    }
}
