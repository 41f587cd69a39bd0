//! A recursive parser that waits whenever it runs out of input. It adds up lists such as `(1 (2 3)
//! 4)`.

use cps::{Machine, Status, cps};
use std::collections::VecDeque;

struct NeedsInput;

cps! {
    fn peek(input: &mut VecDeque<u8>) -> Option<u8> {
        while input.is_empty() {
            let more = suspend!(NeedsInput)?;
            input.extend(more.bytes());
        }
        input.front().copied()
    }

    #[cps(machine = summing, yields = NeedsInput, resumes = Option<String>)]
    fn sum(input: &mut VecDeque<u8>) -> Option<u64> {
        let mut total: u64 = 0;
        if peek(input)? != b'(' {
            while let Some(digit @ b'0'..=b'9') = peek(input) {
                total = total.checked_mul(10)?.checked_add(u64::from(digit - b'0'))?;
                input.pop_front();
            }
            return Some(total);
        }
        input.pop_front();
        loop {
            match peek(input)? {
                b' ' => _ = input.pop_front(),
                b')' => break,
                b'(' | b'0'..=b'9' => total = total.checked_add(sum(input)?)?,
                _ => return None,
            }
        }
        input.pop_front();
        Some(total)
    }
}

fn sum_of_chunks<'a>(chunks: impl IntoIterator<Item = &'a str>) -> Option<u64> {
    let (mut chunks, mut buffer) = (chunks.into_iter(), VecDeque::new());
    let mut parser = summing(&mut buffer);
    loop {
        match parser.run_for(u64::MAX) {
            Status::Done(total) => return total,
            Status::Yielded(NeedsInput) => parser.resume(chunks.next().map(str::to_owned)),
            Status::Paused => {}
        }
    }
}

fn main() {
    println!("{:?}", sum_of_chunks(["(1 (2", "0 3) ", "", "4)"]));
}

#[test]
fn does_not_care_where_the_input_breaks() {
    let text = "(1 (20 3) ((400)))";
    (0..text.len()).for_each(|at| assert_eq!(sum_of_chunks([&text[..at], &text[at..]]), Some(424)));
    assert_eq!(sum_of_chunks(["(1 (2"]), None);
    assert_eq!(
        sum_of_chunks(
            std::iter::repeat_n("(", 100_000).chain(["7"]).chain(std::iter::repeat_n(")", 100_000))
        ),
        Some(7)
    );
}
