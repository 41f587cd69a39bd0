//! JSON by plain recursive descent. Nothing here knows that it runs as a machine.

use std::fmt;

#[cps::stack_safe(drop)]
#[derive(Clone, Debug, PartialEq)]
pub enum Json {
    Null,
    Bool(bool),
    Number(f64),
    Text(String),
    Array(Vec<Json>),
    Object(Vec<(String, Json)>),
}

#[derive(Debug, PartialEq)]
pub struct Error {
    pub line: usize,
    pub column: usize,
    pub expected: &'static str,
}

impl fmt::Display for Error {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "line {}, column {}: expected {}", self.line, self.column, self.expected)
    }
}

#[derive(Debug, Default, PartialEq)]
pub struct Summary {
    pub depth: usize,
    pub arrays: usize,
    pub objects: usize,
    pub scalars: usize,
}

pub fn parse(text: &str) -> Result<Json, Error> {
    let mut parser = Parser { text, at: 0 };
    let parsed = parser.value().and_then(|json| {
        if parser.peek().is_none() { Ok(json) } else { Err("the end of the document") }
    });
    let before = &text[..text.floor_char_boundary(parser.at)];
    parsed.map_err(|expected| {
        let column = before.chars().rev().take_while(|&c| c != '\n').count() + 1;
        Error { line: before.matches('\n').count() + 1, column, expected }
    })
}

struct Parser<'a> {
    text: &'a str,
    at: usize,
}

type Parsed<T> = Result<T, &'static str>;

cps::cps! {
    impl Parser<'_> {
        fn value(&mut self) -> Parsed<Json> {
            match self.peek() {
                Some(b'[') => {
                    self.at += 1;
                    self.array()
                }
                Some(b'{') => {
                    self.at += 1;
                    self.object()
                }
                _ => self.scalar(),
            }
        }

        fn array(&mut self) -> Parsed<Json> {
            let mut items = Vec::new();
            while !self.eat(b']') {
                if !items.is_empty() && !self.eat(b',') {
                    return Err("`,` or `]`");
                }
                items.push(self.value()?);
            }
            Ok(Json::Array(items))
        }

        fn object(&mut self) -> Parsed<Json> {
            let mut members = Vec::new();
            while !self.eat(b'}') {
                members.push((self.key(members.is_empty())?, self.value()?));
            }
            Ok(Json::Object(members))
        }
    }

    pub fn summarise(json: &Json, depth: usize, summary: &mut Summary) {
        summary.depth = summary.depth.max(depth);
        match json {
            Json::Array(items) => {
                summary.arrays += 1;
                items.iter().for_each(|item| summarise(item, depth + 1, summary));
            }
            Json::Object(members) => {
                summary.objects += 1;
                members.iter().for_each(|(_, value)| summarise(value, depth + 1, summary));
            }
            _ => summary.scalars += 1,
        }
    }
}

impl Parser<'_> {
    fn rest(&self) -> &[u8] {
        &self.text.as_bytes()[self.at..]
    }

    fn peek(&mut self) -> Option<u8> {
        self.at += self.rest().iter().take_while(|byte| b" \t\r\n".contains(byte)).count();
        self.rest().first().copied()
    }

    fn eat(&mut self, byte: u8) -> bool {
        self.peek() == Some(byte) && self.skip(&[byte])
    }

    fn skip(&mut self, word: &[u8]) -> bool {
        let found = self.rest().starts_with(word);
        self.at += if found { word.len() } else { 0 };
        found
    }

    fn key(&mut self, is_first: bool) -> Parsed<String> {
        if !is_first && !self.eat(b',') {
            return Err("`,` or `}`");
        }
        let key =
            if self.eat(b'"') { self.string()? } else { return Err("a key in double quotes") };
        if self.eat(b':') { Ok(key) } else { Err("`:`") }
    }

    fn scalar(&mut self) -> Parsed<Json> {
        match self.peek() {
            Some(b'-' | b'0'..=b'9') => self.number().map(Json::Number),
            _ if self.skip(b"\"") => self.string().map(Json::Text),
            _ if self.skip(b"null") => Ok(Json::Null),
            _ if self.skip(b"true") => Ok(Json::Bool(true)),
            _ if self.skip(b"false") => Ok(Json::Bool(false)),
            _ => Err("a value"),
        }
    }

    fn digits(&mut self) -> Parsed<()> {
        let count = self.rest().iter().take_while(|byte| byte.is_ascii_digit()).count();
        self.at += count;
        if count > 0 { Ok(()) } else { Err("a digit") }
    }

    fn number(&mut self) -> Parsed<f64> {
        let start = self.at;
        self.skip(b"-");
        if !self.skip(b"0") {
            self.digits()?;
        }
        if self.skip(b".") {
            self.digits()?;
        }
        if self.skip(b"e") || self.skip(b"E") {
            let _ = self.skip(b"+") || self.skip(b"-");
            self.digits()?;
        }
        self.text[start..self.at].parse().map_err(|_| "a number")
    }

    /// After the opening quote.
    fn string(&mut self) -> Parsed<String> {
        let mut text = String::new();
        loop {
            let plain = self
                .rest()
                .iter()
                .take_while(|&&byte| byte >= b' ' && byte != b'"' && byte != b'\\')
                .count();
            text.push_str(&self.text[self.at..self.at + plain]);
            self.at += plain;
            if self.skip(b"\"") {
                return Ok(text);
            } else if self.rest().starts_with(b"\\u") {
                let mut units = Vec::new();
                while self.skip(b"\\u") {
                    let digits = self
                        .text
                        .get(self.at..self.at + 4)
                        .filter(|digits| !digits.starts_with('+'));
                    units.push(
                        digits
                            .and_then(|digits| u16::from_str_radix(digits, 16).ok())
                            .ok_or("four hex digits")?,
                    );
                    self.at += 4;
                }
                text.push_str(&String::from_utf16_lossy(&units));
            } else if self.skip(b"\\") {
                let escape = self
                    .rest()
                    .first()
                    .and_then(|byte| b"\"\\/bfnrt".iter().position(|known| known == byte));
                text.push(char::from(
                    b"\"\\/\x08\x0c\n\r\t"[escape.ok_or("an escape such as `\\n`")?],
                ));
                self.at += 1;
            } else {
                return Err("a closing `\"`");
            }
        }
    }
}
