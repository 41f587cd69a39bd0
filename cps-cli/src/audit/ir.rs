//! Reads the functions and their calls out of LLVM IR, one line at a time.

use std::collections::{HashMap, HashSet};
use std::io::{BufRead, BufReader};
use std::path::{Path, PathBuf};
use std::rc::Rc;

pub type FunctionId = usize;

#[derive(Default)]
pub struct Function {
    pub name: String,
    pub is_defined: bool,
    pub place: Option<(Rc<Path>, usize)>,
    /// Its result and parameter types, which an indirect call must match.
    pub signature: String,
    pub frame_bytes: Option<usize>,
    pub uses: Vec<Use>,
    pub is_address_taken: bool,
    /// Whether other crates can link to it.
    pub is_visible: bool,
}

pub struct Use {
    pub kind: UseKind,
    pub line: Option<usize>,
}

pub enum UseKind {
    Call(FunctionId),
    Address(FunctionId),
    /// A table that is passed to this function, or else stored.
    Table(usize, Option<FunctionId>),
    /// A call through a pointer, which came from this slot of a table if it has one.
    Indirect {
        slot: Option<usize>,
        signature: String,
    },
}

/// The methods of a trait object, by their slots. The destructor has the first.
pub type Table = Vec<(usize, FunctionId)>;

#[derive(Default)]
pub struct Program {
    pub functions: Vec<Function>,
    pub tables: Vec<Table>,
    ids: HashMap<String, FunctionId>,
}

/// What one file has said so far. Its debug information comes last.
#[derive(Default)]
struct Reader {
    tables: HashMap<String, usize>,
    current: Option<FunctionId>,
    /// The slot that each register of the current function points to, or was loaded from.
    slots: HashMap<String, usize>,
    subprograms: HashMap<usize, FunctionId>,
    locations: HashMap<usize, Vec<(FunctionId, usize)>>,
    places: Vec<(FunctionId, usize, usize)>,
    files: HashMap<usize, Rc<Path>>,
    word: usize,
}

fn number_after(line: &str, key: &str) -> Option<usize> {
    let rest = &line[line.find(key)? + key.len()..];
    rest[..rest.find(|c: char| !c.is_ascii_digit()).unwrap_or(rest.len())].parse().ok()
}

/// The text of `key".."`, in which LLVM writes some bytes as `\5C`.
fn text_after(line: &str, key: &str) -> Option<String> {
    let quoted = line[line.find(key)? + key.len()..].split('"').nth(1)?.replace("\\\\", "\\5C");
    let mut parts = quoted.split('\\');
    let mut bytes = parts.next()?.as_bytes().to_vec();
    for part in parts {
        bytes.push(u8::from_str_radix(part.get(..2)?, 16).ok()?);
        bytes.extend(part[2..].bytes());
    }
    String::from_utf8(bytes).ok()
}

/// The name that `text` starts with, and the rest.
fn name_at(text: &str) -> (&str, &str) {
    match text.strip_prefix('"') {
        Some(quoted) => quoted.split_once('"').unwrap_or((quoted, "")),
        None => text.split_at(text.find([' ', ',', '(', ')']).unwrap_or(text.len())),
    }
}

fn globals(text: &str) -> impl Iterator<Item = &str> {
    text.split('@').skip(1).map(|rest| name_at(rest).0)
}

/// The parts of a list that has been opened, up to its end.
fn parts(list: &str) -> Vec<&str> {
    let (mut parts, mut start, mut depth, mut is_quoted) = (Vec::new(), 0, 0, false);
    for (at, byte) in list.bytes().enumerate() {
        match byte {
            b'"' => is_quoted = !is_quoted,
            _ if is_quoted => {}
            b'(' | b'[' | b'{' => depth += 1,
            b')' | b']' | b'}' if depth > 0 => depth -= 1,
            b',' | b')' | b'}' if depth == 0 => {
                parts.push(list[start..at].trim());
                start = at + 1;
                if byte != b',' {
                    break;
                }
            }
            _ => {}
        }
    }
    parts
}

/// `before` ends in the result type, and `after` starts with the parameters.
fn signature(before: &str, after: &str) -> String {
    let before = before.trim_end();
    let result =
        &before[before.rfind(if before.ends_with('}') { '{' } else { ' ' }).unwrap_or(0)..];
    let kind = |part: &str| {
        part.split(' ').next().unwrap_or_default().to_owned()
            + part
                .split_once("sret(")
                .map_or("", |(_, rest)| rest.split(')').next().unwrap_or_default())
    };
    format!(
        "{}({})",
        result.trim(),
        parts(after.strip_prefix('(').unwrap_or(after))
            .into_iter()
            .map(kind)
            .collect::<Vec<_>>()
            .join(",")
    )
}

impl Program {
    fn id(&mut self, symbol: &str) -> FunctionId {
        if let Some(&id) = self.ids.get(symbol) {
            return id;
        }
        self.functions.push(Function {
            name: format!("{:#}", rustc_demangle::demangle(symbol)),
            ..Function::default()
        });
        self.ids.insert(symbol.to_owned(), self.functions.len() - 1);
        self.functions.len() - 1
    }

    pub fn read(&mut self, file: &Path) -> std::io::Result<()> {
        let mut reader = Reader { word: 8, ..Reader::default() };
        let mut input = BufReader::new(std::fs::File::open(file)?);
        let mut bytes = Vec::new();
        while input.read_until(b'\n', &mut bytes)? > 0 {
            let line = String::from_utf8_lossy(&bytes);
            match bytes[0] {
                b'@' => self.global(&line[1..], &mut reader),
                b'd' if line.starts_with("define") => self.definition(&line, &mut reader),
                b' ' => self.instruction(line.trim(), &mut reader),
                b'!' => self.debug_information(&line, &mut reader),
                b't' if line.contains("-p:32:32") => reader.word = 4,
                _ => {}
            }
            bytes.clear();
        }
        for (function, file, line) in reader.places {
            self.functions[function].place =
                reader.files.get(&file).map(|file| (Rc::clone(file), line));
        }
        for remark in BufReader::new(std::fs::File::open(file.with_extension("frames"))?).lines() {
            let remark = remark?;
            if let Some(&id) = remark.split('\'').nth(1).and_then(|symbol| self.ids.get(symbol))
                && remark.contains("stack bytes")
            {
                // The call itself pushes a return address.
                self.functions[id].frame_bytes =
                    number_after(&remark, "").map(|bytes| bytes + reader.word);
            }
        }
        Ok(())
    }

    fn global(&mut self, line: &str, reader: &mut Reader) {
        let (name, rest) = name_at(line);
        let Some((types, values)) = rest
            .split_once("<{")
            .and_then(|(_, rest)| rest.split_once("}> <{"))
            .filter(|_| name.starts_with("vtable"))
        else {
            // Constant data may hold function pointers.
            for symbol in rest
                .split("ptr @")
                .skip(1)
                .map(|rest| name_at(rest).0)
                .filter(|symbol| symbol.starts_with("_R"))
            {
                let id = self.id(symbol);
                self.functions[id].is_address_taken = true;
            }
            return;
        };
        let (mut offset, mut table) = (0, Table::new());
        for (ty, value) in types.split(',').zip(parts(values)) {
            if let Some(symbol) = value
                .strip_prefix("ptr @")
                .map(|rest| name_at(rest).0)
                .filter(|symbol| !symbol.starts_with("vtable"))
            {
                table.push((offset / reader.word, self.id(symbol)));
            }
            offset += number_after(ty, "[").unwrap_or(reader.word);
        }
        reader.tables.insert(name.to_owned(), self.tables.len());
        self.tables.push(table);
    }

    fn definition(&mut self, line: &str, reader: &mut Reader) {
        let Some((before, rest)) = line.split_once('@') else { return };
        let (symbol, after) = name_at(rest);
        let id = self.id(symbol);
        let function = &mut self.functions[id];
        reader.slots.clear();
        reader.current = (!std::mem::replace(&mut function.is_defined, true)).then_some(id);
        function.signature = signature(before, after);
        function.is_visible |= !before.contains(" internal ") && !before.contains(" hidden ");
        reader.subprograms.extend(number_after(after, "!dbg !").map(|number| (number, id)));
    }

    fn instruction(&mut self, line: &str, reader: &mut Reader) {
        let Some(current) = reader.current else { return };
        let (register, operation) =
            line.strip_prefix('%').and_then(|line| line.split_once(" = ")).unwrap_or(("", line));
        let operand = || operation.split_once(", ptr %").map(|(_, rest)| name_at(rest).0);
        let mut kinds = Vec::new();
        let (mut callee, mut rest) = (None, operation);
        if let Some(offset) = operation
            .strip_prefix("getelementptr inbounds i8, ")
            .and_then(|rest| number_after(rest, ", i64 ").or_else(|| number_after(rest, ", i32 ")))
        {
            reader.slots.insert(register.to_owned(), offset / reader.word);
        } else if operation.starts_with("load ptr") && operation.contains("!invariant.load") {
            reader.slots.insert(
                format!("*{register}"),
                operand().and_then(|from| reader.slots.get(from)).copied().unwrap_or(0),
            );
        } else if ["call ", "invoke ", "tail call "].iter().any(|word| operation.starts_with(word))
            && let Some(at) = operation.find(['@', '%'])
        {
            let (name, after) = name_at(&operation[at + 1..]);
            rest = after;
            if operation[at..].starts_with('%') {
                kinds.push(UseKind::Indirect {
                    slot: reader.slots.get(&format!("*{name}")).copied(),
                    signature: signature(&operation[..at], after),
                });
            } else if !name.starts_with("llvm.") {
                callee = Some(self.id(name));
                kinds.extend(callee.map(UseKind::Call));
            }
        } else if operation.starts_with("to label") {
            return self.end_of_invoke(current, line, reader);
        }
        for name in globals(rest).collect::<HashSet<_>>() {
            if let Some(&table) = reader.tables.get(name) {
                kinds.insert(0, UseKind::Table(table, callee));
            } else if name.starts_with("_R") || name.starts_with("_ZN") {
                let id = self.id(name);
                self.functions[id].is_address_taken = true;
                kinds.insert(0, UseKind::Address(id));
            }
        }
        for kind in kinds {
            let uses = &mut self.functions[current].uses;
            if let Some(number) = number_after(line, "!dbg !") {
                reader.locations.entry(number).or_default().push((current, uses.len()));
            }
            uses.push(Use { kind, line: None });
        }
    }

    /// The second line of an `invoke` has its location, and tells whether it only runs in a panic.
    fn end_of_invoke(&mut self, current: FunctionId, line: &str, reader: &mut Reader) {
        let uses = &self.functions[current].uses;
        let Some(last) = uses.len().checked_sub(1) else { return };
        let is_drop = match uses[last].kind {
            UseKind::Call(callee) => {
                self.functions[callee].name.starts_with("core::ptr::drop_in_place")
            }
            _ => false,
        };
        // A value that is only dropped there is forgotten or moved otherwise, and makes no cycle.
        if is_drop && line.contains("unwind label %terminate") {
            self.functions[current].uses.pop();
        } else if let Some(number) = number_after(line, "!dbg !") {
            reader.locations.entry(number).or_default().push((current, last));
        }
    }

    fn debug_information(&mut self, line: &str, reader: &mut Reader) {
        let Some(number) = number_after(line, "!") else { return };
        if let Some(function) = reader.subprograms.remove(&number) {
            reader.places.extend(
                number_after(line, " file: !")
                    .zip(number_after(line, " line: "))
                    .map(|(file, line)| (function, file, line)),
            );
        } else if let Some(uses) = reader.locations.remove(&number) {
            let at =
                number_after(line, "line: ").filter(|&at| at > 0 && !line.contains("inlinedAt"));
            uses.into_iter()
                .for_each(|(function, index)| self.functions[function].uses[index].line = at);
        } else if line.contains("= !DIFile(")
            && let Some((name, folder)) =
                text_after(line, "filename: ").zip(text_after(line, "directory: "))
        {
            let file = PathBuf::from(folder).join(name);
            reader.files.insert(number, file.canonicalize().unwrap_or(file).into());
        }
    }
}
