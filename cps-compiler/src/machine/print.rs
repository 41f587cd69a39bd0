//! A machine as a table of what each state holds, and as a diagram.

use crate::machine::ir::{Machine, Piece, Role, Transfer};
use std::fmt::Write;

#[derive(Clone, Copy, PartialEq)]
pub enum Diagram {
    Mermaid,
    Dot,
}

#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub enum Edge {
    Jump,
    Call,
    TailCall,
    Pushes,
    Return,
    Pop,
}

impl Edge {
    pub fn label(self) -> &'static str {
        ["jump", "call", "tail call", "pushes", "return", "pop"][self as usize]
    }
}

impl Piece {
    pub fn kind(&self) -> &'static str {
        match self.role {
            Role::Entry => "entry",
            Role::Join => "join",
            Role::LoopHead => "loop",
            Role::Resume { .. } => "frame",
        }
    }

    pub fn holds(&self) -> Vec<String> {
        let describe = |field: &super::ir::Field| match &field.keeps {
            Some(kept) => format!("{} (only if it must be dropped)", kept.trim_start_matches('_')),
            None => field.name.to_string(),
        };
        self.fields.iter().map(describe).collect()
    }
}

impl Machine {
    /// The node `pieces.len()` stands for the return that pops a frame.
    pub fn edges(&self) -> Vec<(usize, Edge, usize)> {
        let (mut edges, returned) = (Vec::new(), self.pieces.len());
        for (from, piece) in self.pieces.iter().enumerate() {
            edges.extend(matches!(piece.role, Role::Resume { .. }).then_some((
                returned,
                Edge::Pop,
                from,
            )));
            for transfer in &piece.transfers {
                match transfer {
                    Transfer::Jump(to) => edges.push((from, Edge::Jump, to.piece)),
                    Transfer::Call { callee, frame: None, .. } => {
                        edges.push((from, Edge::TailCall, callee.piece))
                    }
                    Transfer::Call { callee, frame: Some(frame), .. } => {
                        edges.extend([
                            (from, Edge::Call, callee.piece),
                            (from, Edge::Pushes, frame.piece),
                        ]);
                    }
                    Transfer::Park { frame, .. } | Transfer::Reify { frame, .. } => {
                        edges.push((from, Edge::Pushes, frame.piece))
                    }
                    Transfer::Return(_) => edges.push((from, Edge::Return, returned)),
                }
            }
        }
        edges.sort_unstable();
        edges.dedup();
        edges
    }

    pub fn table(&self) -> String {
        let (edges, mut table) = (self.edges(), String::new());
        for (index, piece) in self.pieces.iter().enumerate() {
            let _ =
                writeln!(table, "{} {}({})", piece.kind(), piece.name, piece.holds().join(", "));
            for &(_, edge, to) in edges.iter().filter(|(from, ..)| *from == index) {
                let target =
                    self.pieces.get(to).map(|to| format!(" {}", to.name)).unwrap_or_default();
                let _ = writeln!(table, "    {}{target}", edge.label());
            }
        }
        table
    }

    pub fn diagram(&self, format: Diagram) -> String {
        // Both languages read character references, so no name can end its label.
        let escape = |text: &str| -> String {
            let start = if format == Diagram::Dot { "&#" } else { "#" };
            let escaped = |c: char| {
                if c.is_alphanumeric() || " ,():".contains(c) {
                    c.to_string()
                } else {
                    format!("{start}{};", u32::from(c))
                }
            };
            text.chars()
                .map(
                    |c| if c == '_' && format == Diagram::Dot { c.to_string() } else { escaped(c) },
                )
                .collect()
        };
        let mut text = String::from(if format == Diagram::Dot {
            "digraph machine {\n"
        } else {
            "flowchart TD\n"
        });
        let nodes = self.pieces.iter().map(|piece| {
            (piece.kind(), format!("{} {}", piece.kind(), piece.name), piece.holds().join(", "))
        });
        for (index, (kind, title, holds)) in
            nodes.chain([("return", "return".to_owned(), String::new())]).enumerate()
        {
            let line_break = if holds.is_empty() {
                ""
            } else if format == Diagram::Dot {
                "\\n"
            } else {
                "<br/>"
            };
            let label = format!("{}{line_break}{}", escape(&title), escape(&holds));
            let _ = match (format, kind) {
                (Diagram::Dot, _) => writeln!(
                    text,
                    "    s{index} [shape={}, label=\"{label}\"];",
                    if kind == "frame" { "box" } else { "ellipse" }
                ),
                (_, "frame") => writeln!(text, "    s{index}[\"{label}\"]"),
                _ => writeln!(text, "    s{index}([\"{label}\"])"),
            };
        }
        for (from, edge, to) in self.edges() {
            let (label, dashed) = (edge.label(), edge == Edge::Pushes);
            let _ = match format {
                Diagram::Dot => writeln!(
                    text,
                    "    s{from} -> s{to} [label=\"{label}\"{}];",
                    if dashed { ", style=dashed" } else { "" }
                ),
                Diagram::Mermaid => {
                    writeln!(
                        text,
                        "    s{from} {}|{label}| s{to}",
                        if dashed { "-.->" } else { "-->" }
                    )
                }
            };
        }
        text + if format == Diagram::Dot { "}\n" } else { "" }
    }
}
