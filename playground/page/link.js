// The work in the page, as the part of its address after `#`. Links that people have shared must open in
// every later release, so a change of meaning needs a new version.
const VERSION = "1";

// `work` has `language`, `left`, `right`, `stepped` and `program`.
export const toLink = (work) => `#${new URLSearchParams({ v: VERSION, ...work })}`;

// Nothing if the address holds no program. `isNewer` says that a later release wrote it.
export function fromLink(hash) {
  const { v, ...work } = Object.fromEntries(new URLSearchParams(hash.slice(1)));
  return work.program === undefined ? null : { ...work, isNewer: v !== VERSION };
}
