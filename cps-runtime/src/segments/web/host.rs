//! New stacks of the engine, from JavaScript Promise Integration (JSPI).
//!
//! A function that is called through `WebAssembly.promising` runs at once on a stack of its own. It
//! never suspends here, so its promise is settled when the call returns, but cannot be read yet.

#![allow(unsafe_code)]

use core::cell::Cell;
use js_sys::{Array, Function, Object, Reflect, Uint8Array, WebAssembly};
use wasm_bindgen::prelude::*;

#[wasm_bindgen]
extern "C" {
    type Entry;
    /// Without `catch`, which would cost more of the host's stack for each segment.
    #[wasm_bindgen(method, js_name = call)]
    fn enter(this: &Entry, receiver: u32, job: usize) -> JsValue;

}

/// Hands a JavaScript exception over before it can become a rejection:
///
/// ```text
/// (import "m" "r" (func $run (param i32)))  (import "m" "c" (func $caught (param externref)))
/// (import "m" "t" (tag $js (param externref)))
/// (func (export "e") (param i32)
///     (block (result externref) (try_table (catch $js 0) (call $run (local.get 0))) (return))
///     (call $caught))
/// ```
const CATCHER: &[&[u8]] = &[
    b"\0asm\x01\0\0\0",
    b"\x01\x09\x02\x60\x01\x7f\0\x60\x01\x6f\0",
    b"\x02\x14\x03\x01m\x01r\0\0\x01m\x01c\0\x01\x01m\x01t\x04\0\x01",
    b"\x03\x02\x01\0",
    b"\x07\x05\x01\x01e\0\x02",
    b"\x0a\x15\x01\x13\0\x02\x6f\x1f\x40\x01\0\0\0\x20\0\x10\0\x0b\x0f\x0b\x10\x01\x0b",
];

struct Job<'a> {
    body: &'a mut dyn FnMut(),
    is_done: &'a Cell<bool>,
}

extern "C" fn run(job: *mut Job<'_>) {
    // SAFETY: `on_new_stack` passes its own local, and waits for this call.
    let job = unsafe { &mut *job };
    (job.body)();
    job.is_done.set(true);
}

struct Host {
    /// `run`, as JavaScript sees it.
    run: Function,
    /// The same on a new stack, if the host has JSPI.
    entry: Option<Entry>,
    caught: Array,
}

std::thread_local!(static HOST: Host = Host::new());

fn get(object: &JsValue, name: &str) -> Result<JsValue, JsValue> {
    Reflect::get(object, &name.into())
}

impl Host {
    fn new() -> Host {
        let table = wasm_bindgen::function_table().unchecked_into::<WebAssembly::Table>();
        let caught = Array::new();
        let run = table.get(run as *const () as u32).unwrap_throw();
        Host { entry: Host::entry(&run, &caught).ok(), run, caught }
    }

    fn entry(run: &Function, caught: &Array) -> Result<Entry, JsValue> {
        let api = get(&js_sys::global(), "WebAssembly")?;
        let promising: Function = get(&api, "promising")?.dyn_into()?;
        let push = get(caught, "push")?.unchecked_into::<Function>().bind0(caught);
        let (imports, own) = (Object::new(), Object::new());
        for (name, value) in [("r", run.into()), ("c", push.into()), ("t", get(&api, "JSTag")?)] {
            Reflect::set(&own, &name.into(), &value)?;
        }
        Reflect::set(&imports, &"m".into(), &own)?;
        let module = WebAssembly::Module::new(&Uint8Array::from(&CATCHER.concat()[..]))?;
        let catcher = get(&WebAssembly::Instance::new(&module, &imports)?.exports(), "e")?;
        Ok(promising.call1(&api, &catcher)?.unchecked_into())
    }
}

pub fn is_available() -> bool {
    HOST.with(|host| host.entry.is_some())
}

/// How a body ended, if it did not return.
pub(super) enum Failure {
    Thrown(JsValue),
    Trapped,
}

/// Without JSPI, it runs `body` on the current stack.
pub(super) fn on_new_stack(body: &mut dyn FnMut()) -> Result<(), Failure> {
    let is_done = Cell::new(false);
    let mut job = Job { body, is_done: &is_done };
    let address = (&raw mut job).expose_provenance();
    HOST.with(|host| {
        let Some(entry) = &host.entry else {
            return host
                .run
                .call1(&JsValue::NULL, &address.into())
                .map(drop)
                .map_err(Failure::Thrown);
        };
        let promise = entry.enter(0, address);
        if is_done.get() {
            return Ok(());
        }
        if host.caught.length() > 0 {
            return Err(Failure::Thrown(host.caught.pop()));
        }
        // The trap itself can only be read later. It goes to the console, and is no unhandled
        // rejection.
        let log = get(&js_sys::global(), "console").and_then(|console| get(&console, "error"));
        let _ = log.and_then(|log| {
            get(&promise, "catch")?.unchecked_into::<Function>().call1(&promise, &log)
        });
        Err(Failure::Trapped)
    })
}

impl Failure {
    /// Ends the caller in the same way. A trap goes on as an exception of its own class, which the
    /// outer segments can hand over.
    pub(super) fn raise(self, function: &str) -> ! {
        let is_overflow = |error: &JsValue| {
            error
                .dyn_ref::<js_sys::RangeError>()
                .is_some_and(|error| error.message().includes("call stack", 0))
                || get(error, "name").is_ok_and(|name| name == "InternalError")
        };
        wasm_bindgen::throw_val(match self {
            Failure::Thrown(error)
                if !is_available()
                    && is_overflow(&error) => js_sys::RangeError::new(&alloc::format!(
                "recursion in `{function}` overflowed the stack, which cannot grow because this \
                    host lacks JSPI (`WebAssembly.promising`)")).into(),
            Failure::Thrown(error) => error,
            Failure::Trapped => WebAssembly::RuntimeError::new(&alloc::format!(
                "unreachable: a panic or another trap ended the recursion in `{function}`")).into(),
        })
    }
}
