//! `Debug`, one leaf at a time, with the punctuation and the indentation of the standard builders.

use super::containers::{Brackets, Mark, Reading, Reads};
use super::formats::{FILL, Style};
use alloc::vec::Vec;
use core::fmt::{self, Debug, Formatter, Write};

struct Group {
    brackets: Brackets,
    is_named: bool,
    items: usize,
}

pub struct Printing<'p, 'f> {
    out: &'p mut Formatter<'f>,
    groups: Vec<Group>,
    indentation: usize,
    is_at_line_start: bool,
    pub(super) result: fmt::Result,
}

impl<'p, 'f> Printing<'p, 'f> {
    pub(super) fn new(out: &'p mut Formatter<'f>) -> Self {
        Printing {
            out,
            groups: Vec::new(),
            indentation: 0,
            is_at_line_start: false,
            result: Ok(()),
        }
    }

    fn start_item(&mut self, label: &str) -> fmt::Result {
        let is_pretty = self.out.alternate();
        let Some(group) = self.groups.last_mut() else { return Ok(()) };
        group.items += 1;
        let is_first = group.items == 1;
        let opening = match (group.brackets, group.is_named) {
            _ if !is_first => ",",
            (Brackets::Round, _) => "(",
            (Brackets::Square, _) => "[",
            (Brackets::Curly, true) => " {",
            (Brackets::Curly, false) => "{",
        };
        let gap = if is_pretty {
            "\n"
        } else if matches!(opening, "," | " {") {
            " "
        } else {
            ""
        };
        self.write_str(opening)?;
        self.indentation += usize::from(is_pretty && is_first);
        [gap, label, if label.is_empty() { "" } else { ": " }]
            .into_iter()
            .try_for_each(|text| self.write_str(text))
    }

    fn close(&mut self) -> fmt::Result {
        let Some(Group { brackets, is_named, items }) = self.groups.pop() else { return Ok(()) };
        let (empty, closing) = match brackets {
            Brackets::Round => ("()", ")"),
            Brackets::Square => ("[]", "]"),
            Brackets::Curly => ("{}", "}"),
        };
        let gap = match (items, brackets, is_named) {
            (0, ..) => return self.write_str(if is_named { "" } else { empty }),
            _ if self.out.alternate() => {
                self.indentation -= 1;
                ",\n"
            }
            (1, Brackets::Round, false) => ",",
            (_, Brackets::Curly, true) => " ",
            _ => "",
        };
        self.write_str(gap)?;
        self.write_str(closing)
    }
}

impl Write for Printing<'_, '_> {
    fn write_str(&mut self, text: &str) -> fmt::Result {
        const SPACES: &str = "                                                                ";
        for line in text.split_inclusive('\n') {
            let mut missing = if self.is_at_line_start { 4 * self.indentation } else { 0 };
            while missing > 0 {
                self.out.write_str(&SPACES[..missing.min(SPACES.len())])?;
                missing = missing.saturating_sub(SPACES.len());
            }
            self.is_at_line_start = line.ends_with('\n');
            self.out.write_str(line)?;
        }
        Ok(())
    }

    fn write_char(&mut self, character: char) -> fmt::Result {
        let character = if character == FILL { self.out.fill() } else { character };
        self.write_str(character.encode_utf8(&mut [0; 4]))
    }
}

impl Reading for Printing<'_, '_> {
    const IS_TEXT: bool = true;

    fn mark(&mut self, mark: Mark) {
        self.result = match mark {
            Mark::Open(brackets, name) => {
                self.groups.push(Group { brackets, is_named: !name.is_empty(), items: 0 });
                self.write_str(name)
            }
            Mark::Item(label) => self.start_item(label),
            Mark::Colon => self.write_str(": "),
            Mark::Close => self.close(),
            Mark::Lengths(..) | Mark::Rests(..) => Ok(()),
        };
    }

    fn is_over(&self) -> bool {
        self.result.is_err()
    }
}

impl<T: Debug + ?Sized> Reads<T> for Printing<'_, '_> {
    fn leaf(&mut self, own: &T, _: &T) {
        self.result = if self.out.alternate() {
            Style::of(self.out).write(self, &own)
        } else {
            own.fmt(self.out)
        };
    }
}

#[cfg(feature = "std")]
mod in_any_order {
    use super::{Debug, Printing};
    use crate::deep::agenda::Agenda;
    use crate::deep::containers::Route;
    use crate::deep::shapes::In;
    use std::collections::HashMap;

    impl<'p, 'f, K: Debug, T, H, S: Route<Printing<'p, 'f>, T>>
        Route<Printing<'p, 'f>, HashMap<K, T, H>> for In<S>
    {
        fn plan<'a>(
            own: &'a HashMap<K, T, H>,
            _: &'a HashMap<K, T, H>,
            agenda: &mut Agenda<'a, Printing<'p, 'f>>,
        ) {
            agenda.map::<S, K, T>([own.iter(), own.iter()]);
        }
    }
}
