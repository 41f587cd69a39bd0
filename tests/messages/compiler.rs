//! Gives examples to rustc, and to the code behind `cps explain`.

use crate::page::Example;
use crate::support;
use cps_compiler::rust::inspect::inspect;
use cps_compiler::rust::{Edition, Segments};
use serde_json::Value;
use std::collections::BTreeMap;
use std::path::{Path, PathBuf};
use std::process::Command;
use std::sync::OnceLock;
use tempfile::TempDir;

#[derive(Debug, Default)]
pub struct Reported {
    pub errors: Vec<String>,
    /// Only those of this library.
    pub warnings: Vec<String>,
    /// What `cps explain` says keeps a function off the machine.
    pub reasons: Vec<String>,
}

pub struct Compiler {
    folder: TempDir,
    /// The file of each library that the workspace builds.
    libraries: BTreeMap<String, PathBuf>,
    without_features: OnceLock<PathBuf>,
}

fn json_lines(output: &[u8]) -> impl Iterator<Item = Value> {
    output.split(|&byte| byte == b'\n').filter_map(|line| serde_json::from_slice(line).ok())
}

fn link(name: &str, file: &Path) -> String {
    format!("--extern={name}={}", file.display())
}

impl Compiler {
    pub fn new() -> Compiler {
        // The README's command has built all of these already.
        let built = Command::new(env!("CARGO"))
            .args(["build", "--quiet", "--message-format=json", "--workspace", "--all-features"])
            .args(["--lib", "--example=checkpoint"])
            .current_dir(env!("CARGO_MANIFEST_DIR"))
            .output()
            .unwrap();
        assert!(built.status.success(), "{}", String::from_utf8_lossy(&built.stderr));
        let library = |message: Value| {
            let (name, file) = (&message["target"]["name"], &message["filenames"][0]);
            Some((name.as_str()?.to_owned(), file.as_str()?.into()))
        };
        Compiler {
            folder: tempfile::tempdir().unwrap(),
            libraries: json_lines(&built.stdout).filter_map(library).collect(),
            without_features: OnceLock::new(),
        }
    }

    fn built(&self, name: &str) -> String {
        link(name, &self.libraries[name])
    }

    /// rustc with no library but `needed`.
    fn bare_rustc(&self, source: &Path, edition: &str, needed: &[String]) -> Command {
        let mut rustc = Command::new(std::env::var_os("RUSTC").unwrap_or_else(|| "rustc".into()));
        rustc.arg(source).args(["--edition", edition]).args(needed);
        rustc.arg("--out-dir").arg(self.folder.path()).arg("-L").arg(self.folder.path());
        rustc.arg("-L").arg(self.libraries["cps"].with_file_name("deps"));
        rustc
    }

    /// The library with no feature. Cargo would build the macros a second time for that.
    fn without_features(&self) -> &Path {
        let build = |name: &str, source: &str, flags: &[String]| {
            let source = Path::new(env!("CARGO_MANIFEST_DIR")).join(source);
            let mut rustc = self.bare_rustc(&source, "2024", flags);
            let built = rustc.args(["--crate-type=lib", "--crate-name", name]).output().unwrap();
            assert!(built.status.success(), "{}", String::from_utf8_lossy(&built.stderr));
            self.folder.path().join(format!("lib{name}.rlib"))
        };
        self.without_features.get_or_init(|| {
            let flags = [self.built("typeid"), "--cfg=feature=\"machines\"".to_owned()];
            let runtime = build("cps_runtime", "cps-runtime/src/lib.rs", &flags);
            build("cps", "src/lib.rs", &[self.built("cps_macros"), link("cps_runtime", &runtime)])
        })
    }

    /// Each example has a file of its own, since the macros look there for the definitions of other
    /// macros, by name alone.
    fn file_of(&self, example: &Example) -> PathBuf {
        self.folder.path().join(format!("line_{}.rs", example.line))
    }

    /// Builds examples that have the same edition and features, as the modules of one crate.
    pub fn compile(&self, batch: &[&Example]) -> Vec<Reported> {
        let mut modules = String::new();
        for example in batch {
            let (file, mut code) = (self.file_of(example), example.code.clone());
            if !example.has_segments {
                code = code.replace("::stack_safe", "::rt::stack_safe_without_segments");
            }
            std::fs::create_dir_all(file.parent().unwrap()).unwrap();
            std::fs::write(&file, code).unwrap();
            modules += &format!("#[path = {file:?}] mod line_{};\n", example.line);
        }
        let root = self.folder.path().join(format!("from_{}.rs", batch[0].line));
        std::fs::write(&root, modules).unwrap();
        let mut rustc = if batch[0].has_std {
            let mut rustc = support::rustc(&root, batch[0].edition);
            rustc.args(["cps_guard", "recursive", "serde_json"].map(|name| self.built(name)));
            rustc
        } else {
            let needed = [link("cps", self.without_features()), self.built("serde")];
            self.bare_rustc(&root, batch[0].edition, &needed)
        };
        // A `const` assertion only fails in a function for which rustc makes code.
        rustc.args(["--crate-type=lib", "--emit=llvm-bc", "-Clink-dead-code"]);
        let output = rustc.args(["--error-format=json", "-Aunused"]).output().unwrap();

        let mut all: Vec<Reported> = batch.iter().map(|_| Reported::default()).collect();
        // rustc names the user's line of a failed `const` assertion in a note that follows it.
        let mut unplaced = Vec::new();
        for diagnostic in json_lines(&output.stderr) {
            let [level, message, rendered] = ["level", "message", "rendered"]
                .map(|key| diagnostic[key].as_str().unwrap_or_default().to_owned());
            unplaced.extend((level == "error").then(|| message.clone()));
            let is_meant =
                |example: &&Example| rendered.contains(&*self.file_of(example).to_string_lossy());
            let Some(index) = batch.iter().position(is_meant) else { continue };
            all[index].errors.append(&mut unplaced);
            all[index]
                .warnings
                .extend((level == "warning" && message.contains("cps")).then_some(message));
        }
        let has_errors = all.iter().any(|reported| !reported.errors.is_empty());
        assert!(
            output.status.success() || has_errors,
            "{}",
            String::from_utf8_lossy(&output.stderr)
        );
        all
    }

    pub fn explain(&self, example: &Example) -> Vec<String> {
        let edition = if example.edition == "2024" { Edition::E2024 } else { Edition::E2021 };
        let segments = if example.has_segments { Segments::Native } else { Segments::Absent };
        let (code, file) = (example.code.parse().unwrap(), self.file_of(example));
        let groups = inspect(code, Some(file), edition, false, segments).groups;
        groups.into_iter().filter_map(|group| Some(group.obstacle?.1)).collect()
    }
}
