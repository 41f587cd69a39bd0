//! Recursion through `dyn` and the formatter, which no macro can see. `index.html` calls it, and
//! `checks.mjs` tests it.

use std::fmt;
use std::hint::black_box;
use wasm_bindgen::prelude::*;

struct Parentheses<'a>(&'a dyn fmt::Display);

#[cps::stack_safe]
impl fmt::Display for Parentheses<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "({})", self.0)
    }
}

#[wasm_bindgen]
pub fn printed_length(depth: u32) -> usize {
    let wrap = |inner, _| Box::leak(Box::new(Parentheses(inner))) as &dyn fmt::Display;
    (0..depth).fold(&0 as &dyn fmt::Display, wrap).to_string().len()
}

#[wasm_bindgen]
extern "C" {
    pub type Callback;
    #[wasm_bindgen(method)]
    fn call(this: &Callback);
}

#[cps::stack_safe]
fn descend(depth: u32, bottom: &dyn Fn()) -> u32 {
    if depth == 0 {
        bottom();
        return 0;
    }
    black_box(&(|| descend(depth - 1, bottom)) as &dyn Fn() -> u32)() + 1
}

#[wasm_bindgen]
pub fn call_at(depth: u32, callback: &Callback) -> u32 {
    descend(depth, &|| callback.call())
}

#[wasm_bindgen]
pub fn panic_at(depth: u32) -> u32 {
    descend(depth, &|| panic!("at the bottom"))
}

/// It never ends, so `on_overflow` has to.
#[cps::stack_safe(on_overflow = 0)]
#[allow(unconditional_recursion)]
fn endless() -> u32 {
    black_box(endless as fn() -> u32)() + 1
}

#[wasm_bindgen]
pub fn deepest() -> u32 {
    endless()
}

/// This recursion is visible, so it needs no segments.
#[cps::stack_safe]
fn lends(above: &u32) -> u32 {
    let Some(own) = above.checked_sub(1) else { return 0 };
    black_box(lends(&own)) + 1
}

#[wasm_bindgen]
pub fn count(depth: u32) -> u32 {
    lends(&depth)
}

#[cps::stack_safe]
fn in_a_chain(depth: u32) -> u32 {
    (0..depth.min(1)).map(|_| in_a_chain(depth - 1) + 1).sum()
}

#[wasm_bindgen]
pub fn count_in_a_chain(depth: u32) -> u32 {
    in_a_chain(depth)
}

/// Waits for JavaScript at the bottom.
#[cps::stack_safe]
async fn waits(depth: u32) -> u32 {
    if depth == 0 {
        let promise = wasm_bindgen_futures::js_sys::Promise::resolve(&JsValue::NULL);
        return u32::from(wasm_bindgen_futures::JsFuture::from(promise).await.is_err());
    }
    Box::pin(waits(depth - 1)).await + 1
}

#[wasm_bindgen]
pub async fn count_later(depth: u32) -> u32 {
    waits(depth).await
}

#[cps::stack_safe(drop)]
#[derive(Clone, Debug, PartialEq)]
enum Nest {
    End,
    In(Box<Nest>),
}

#[wasm_bindgen]
pub fn copy_is_equal(depth: u32) -> bool {
    let nest = (0..depth).fold(Nest::End, |inner, _| Nest::In(Box::new(inner)));
    nest == nest.clone() && format!("{nest:?}").len() == 4 * depth as usize + 3
}
