// The compiler, in a worker, which keeps the page alive whatever a program does. `bundle.js` supplies GLUE and WASM.
const PATIENCE_SECONDS = 20;
const MAX_MEBIBYTES = 1024;
const TOO_LARGE = "the program is too deep or too large for the playground; the cps command takes more";

// A worker that is made from a blob also starts in a page that was opened from a file.
const SCRIPT = URL.createObjectURL(new Blob([GLUE, `
  const { memory } = wasm_bindgen.initSync({ module: Uint8Array.from(atob("`, WASM, `"), (letter) => letter.charCodeAt(0)) });
  onmessage = ({ data: [name, ...parameters] }) => {
    let answer = null;
    try { answer = wasm_bindgen[name](...parameters); } finally { postMessage([answer, memory.buffer.byteLength]); }
  };`]));
let worker, queue = Promise.resolve();

function call(request) {
  worker ??= new Worker(SCRIPT);
  return new Promise((resolve, reject) => {
    const fail = (reason) => {
      clearTimeout(deadline);
      worker.terminate();
      worker = null;
      reject(new Error(reason));
    };
    const deadline = setTimeout(fail, 1000 * PATIENCE_SECONDS, `the playground gave up after ${PATIENCE_SECONDS} seconds`);
    worker.onerror = (event) => {
      event.preventDefault();
      if (event.target === worker) fail(TOO_LARGE);
    };
    worker.onmessage = ({ data: [answer, bytes] }) => {
      // The memory of wasm never shrinks, so only a new worker gives it back.
      if (bytes > MAX_MEBIBYTES << 20) return fail(`the program needs more than ${MAX_MEBIBYTES} MiB of memory; its recursion may have no end`);
      if (answer === null) return fail(TOO_LARGE);
      clearTimeout(deadline);
      resolve(JSON.parse(answer));
    };
    worker.postMessage(request);
  });
}

let program;

// Calls a function of `lib.rs` in its turn, unless `isWanted` says no by then. A new worker is first given the program.
export function ask(isWanted, ...request) {
  const answer = queue.then(async () => {
    if (!isWanted()) return null;
    if (!worker && request[0] !== "compile") await call(program);
    const answer = await call(request);
    if (answer?.stages) program = request;
    return isWanted() ? answer : null;
  });
  queue = answer.catch(() => {});
  return answer;
}
