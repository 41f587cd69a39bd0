// node bundle.js BOUND FOLDER: writes the page and its one script, given the output of wasm-bindgen.
import { build } from "esbuild";
import { mkdirSync, readFileSync, readdirSync, writeFileSync } from "node:fs";

const [bound, folder] = process.argv.slice(2);
const glue = readFileSync(`${bound}/cps_playground.js`, "utf8");
const wasm = readFileSync(`${bound}/cps_playground_bg.wasm`);
mkdirSync(folder, { recursive: true });

// The compiler holds the template that `cps report` fills too.
const compiler = new Function(`${glue}; return wasm_bindgen;`)();
compiler.initSync({ module: wasm });
writeFileSync(`${folder}/index.html`, compiler.page());

// A page that is opened from a file cannot fetch, so the compiler goes into the script.
const { metafile } = await build({
  absWorkingDir: import.meta.dirname,
  entryPoints: ["page/playground.js"],
  outfile: `${folder.startsWith("/") ? "" : `${process.cwd()}/`}${folder}/playground.js`,
  bundle: true,
  minify: true,
  metafile: true,
  define: { GLUE: JSON.stringify(glue), WASM: JSON.stringify(wasm.toString("base64")) },
});

// The licences of the editor and the layout library ask to travel with their code.
const packages = new Set(Object.keys(metafile.inputs).flatMap((path) => path.match(/^node_modules\/(@[^/]+\/)?[^/]+/)?.[0] ?? []));
const licence = (path) => {
  const home = `${import.meta.dirname}/${path}`;
  return `${path.replace("node_modules/", "")}\n\n${readFileSync(`${home}/${readdirSync(home).find((name) => /^licen[cs]e/i.test(name))}`, "utf8")}`;
};
writeFileSync(`${folder}/LICENSES.txt`, [...packages].map(licence).join("\n\n"));
