// The editor. The language is a part of its state, so that one undo brings back a program with its language.
import { defaultKeymap, history, historyKeymap, invertedEffects, isolateHistory, undo } from "@codemirror/commands";
import { HighlightStyle, StreamLanguage, bracketMatching, syntaxHighlighting } from "@codemirror/language";
import { rust } from "@codemirror/legacy-modes/mode/rust";
import { scheme } from "@codemirror/legacy-modes/mode/scheme";
import { lintGutter, setDiagnostics } from "@codemirror/lint";
import { Compartment, EditorState, StateEffect, StateField } from "@codemirror/state";
import { EditorView, keymap, lineNumbers } from "@codemirror/view";
import { tags } from "@lezer/highlight";

const MODES = { scheme: StreamLanguage.define(scheme), rust: StreamLanguage.define(rust) };
const STYLE = HighlightStyle.define([
  { tag: [tags.keyword, tags.standard(tags.variableName)], fontWeight: "600" },
  { tag: tags.comment, opacity: "0.7" },
]);
const THEME = EditorView.theme({
  "&": { background: "var(--tint)", border: "1px solid var(--line)", maxHeight: "24rem" },
  ".cm-content, .cm-gutter": { minHeight: "8rem", caretColor: "CanvasText" },
  ".cm-gutters": { background: "Canvas", borderColor: "var(--line)", color: "GrayText" },
  ".cm-tooltip": { background: "Canvas" },
});

const chosen = StateEffect.define();
const mode = new Compartment();
const choiceIn = (transaction) => transaction.effects.findLast((effect) => effect.is(chosen))?.value;

export function makeEditor(parent, { language, program }, onChange) {
  const languageField = StateField.define({ create: () => language, update: (old, transaction) => choiceIn(transaction) ?? old });
  const extensions = [
    lineNumbers(), lintGutter(), bracketMatching(), history(), syntaxHighlighting(STYLE), THEME, languageField,
    keymap.of([...defaultKeymap, ...historyKeymap]),
    mode.of(MODES[language] ?? []),
    EditorView.contentAttributes.of({ "aria-label": "Program" }),
    invertedEffects.of((transaction) => (choiceIn(transaction) ? [chosen.of(transaction.startState.field(languageField))] : [])),
    EditorState.transactionExtender.of((transaction) => choiceIn(transaction) && { effects: mode.reconfigure(MODES[choiceIn(transaction)] ?? []) }),
    EditorView.updateListener.of((update) => (update.docChanged || update.transactions.some(choiceIn)) && onChange()),
  ];
  const view = new EditorView({ parent, doc: program, extensions });
  return {
    work: () => ({ language: view.state.field(languageField), program: view.state.doc.toString() }),
    replace({ language, program }) {
      const changes = program === undefined ? [] : { from: 0, to: view.state.doc.length, insert: program };
      view.dispatch({ changes, effects: chosen.of(language), annotations: isolateHistory.of("full") });
    },
    undo: () => undo(view),
    mark: (problems) => view.dispatch(setDiagnostics(view.state, problems.filter(({ line }) => line))),
  };
}
