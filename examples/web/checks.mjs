// The same checks run in Node and in Chromium. `hasJspi` is false where the test has taken it away.
export async function check(wasm, depth, hasJspi) {
  const expect = (name, holds) => {
    if (!holds) throw new Error(`failed: ${name}`);
  };
  const thrownBy = (work) => {
    try {
      work();
    } catch (error) {
      return error;
    }
  };
  expect("visible recursion", wasm.count(depth) === depth);
  expect("an iterator chain", wasm.count_in_a_chain(depth) === depth);
  expect("an async fn", (await wasm.count_later(depth)) === depth);
  expect("a marked type", wasm.copy_is_equal(depth));
  const own = new Error("from JavaScript");
  const [far, raise] = [hasJspi ? 50_000 : 500, () => { throw own; }];
  expect("an exception arrives", thrownBy(() => wasm.call_at(far, raise)) === own);
  expect("a trap arrives", thrownBy(() => wasm.panic_at(far)) instanceof WebAssembly.RuntimeError);
  if (hasJspi) {
    expect("formatting through dyn", wasm.printed_length(depth) === 2 * depth + 1);
    expect("a callback", wasm.call_at(depth, () => {}) === depth);
    expect("on_overflow", wasm.deepest() > depth);
  } else {
    expect("the cause is named", /JSPI/.test(thrownBy(() => wasm.printed_length(depth))?.message));
    expect("shallow calls go on", wasm.printed_length(500) === 1001);
  }
}
