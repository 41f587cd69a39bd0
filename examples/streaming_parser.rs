//! A streaming parser for nested lists of numbers, which is fed in chunks and takes input of any depth.
//! The lexer waits for input in one module, and the parser in another runs it with `suspend_from!`.
//! The parser is on the engine `pinned`, because the lexer's machine borrows from its `&mut Lexer`.
//!
//! Run it with `cargo run --example streaming_parser`.

mod lexer {
    use std::collections::VecDeque;

    #[derive(Debug, PartialEq)]
    pub enum Token {
        Open,
        Close,
        Number(u64),
        End,
    }

    #[derive(Default)]
    pub struct Lexer {
        pub buffer: VecDeque<u8>,
    }

    cps::cps! {
        impl Lexer {
            /// Reads the next token, which may be spread over any number of chunks.
            #[cps(machine = reading, yields = (), resumes = Vec<u8>)]
            pub fn token(&mut self) -> Result<Token, String> {
                let mut number: Option<u64> = None;
                loop {
                    if self.buffer.is_empty() {
                        self.buffer.extend(suspend!(()));
                    }
                    match (self.buffer.front().copied(), number) {
                        (Some(digit @ b'0'..=b'9'), _) => {
                            let longer = number.unwrap_or(0).checked_mul(10);
                            let longer =
                                longer.and_then(|tens| tens.checked_add(u64::from(digit - b'0')));
                            number = Some(longer.ok_or("a number is too large")?);
                            self.buffer.pop_front();
                        }
                        // The byte that ends a number stays in the buffer, since it may start the next token.
                        (_, Some(number)) => return Ok(Token::Number(number)),
                        _ => match self.buffer.pop_front() {
                            None => return Ok(Token::End),
                            Some(b'(') => return Ok(Token::Open),
                            Some(b')') => return Ok(Token::Close),
                            Some(b' ' | b'\n') => {}
                            Some(byte) => return Err(format!("unexpected {:?}", char::from(byte))),
                        },
                    }
                }
            }
        }
    }
}

mod parser {
    use crate::lexer::{Lexer, Token};

    #[derive(Debug, Default, PartialEq)]
    pub struct Summary {
        pub sum: u128,
        pub depth: usize,
    }

    cps::cps! {
        #![cps(engine = "pinned")]
        /// Sums up the items of a list, which the token `last` must end.
        #[cps(machine = parsing, yields = (), resumes = Vec<u8>)]
        pub fn list(lexer: &mut Lexer, last: Token) -> Result<Summary, String> {
            let mut summary = Summary::default();
            loop {
                match suspend_from!(lexer.reading())? {
                    Token::Number(number) => summary.sum += u128::from(number),
                    Token::Open => {
                        let inner = list(lexer, Token::Close)?;
                        summary.sum += inner.sum;
                        summary.depth = summary.depth.max(inner.depth + 1);
                    }
                    token if token == last => return Ok(summary),
                    token => return Err(format!("expected {last:?}, found {token:?}")),
                }
            }
        }
    }
}

use cps::{Machine, Status};
use lexer::{Lexer, Token};
use parser::Summary;

fn parse_in_chunks(text: &str, size: usize) -> Result<Summary, String> {
    let mut chunks = text.as_bytes().chunks(size);
    let mut lexer = Lexer::default();
    let mut machine = parser::parsing(&mut lexer, Token::End);
    loop {
        match machine.run_for(u64::MAX) {
            // An empty chunk tells the lexer that the input has ended.
            Status::Yielded(()) => machine.resume(chunks.next().unwrap_or_default().to_vec()),
            Status::Paused => {}
            Status::Done(result) => return result,
        }
    }
}

fn main() {
    let text = "(1 (2 3) 1234)";
    for size in 1..=text.len() {
        assert_eq!(parse_in_chunks(text, size), Ok(Summary { sum: 1240, depth: 2 }));
    }
    println!("{text} gives the same in chunks of every size");

    let cut = parse_in_chunks("(1 (2", 2);
    println!("input that is cut short: {cut:?}");
    assert_eq!(cut, Err("expected Close, found End".into()));

    let deep = "(1 ".repeat(100_000) + &")".repeat(100_000);
    let summary = parse_in_chunks(&deep, 4096);
    println!("deep input: {summary:?}");
    assert_eq!(summary, Ok(Summary { sum: 100_000, depth: 100_000 }));
}

#[test]
fn parses_in_chunks_at_any_depth() {
    main();
}
