//! The package that a crate gets the attribute from, and the command that adds one.

use super::project::Project;
use cargo_metadata::{Dependency, DependencyKind, Package};
use std::path::Path;

/// Each package with the name of its library and the oldest Rust that builds it.
const DSL: (&str, &str, u64) = ("cps-dsl", "cps", 91);
const GUARD: (&str, &str, u64) = ("cps-guard", "cps_guard", 85);

pub struct Library {
    /// The name under which the crate knows it.
    path: String,
    is_renamed: bool,
    /// When the crate has it, if not always.
    condition: Option<String>,
    /// A feature that turns it on, as cargo's `--features` takes it, if it is optional.
    pub feature: Option<String>,
    /// What to run first, if the crate has neither package.
    pub remedy: Option<String>,
}

/// The features that turn an optional dependency on.
fn features_of<'a>(package: &'a Package, dependency: &Dependency) -> Vec<&'a String> {
    let name = dependency.rename.as_ref().unwrap_or(&dependency.name);
    let turns_it_on =
        |entry: &String| *entry == format!("dep:{name}") || entry.starts_with(&format!("{name}/"));
    package
        .features
        .iter()
        .filter(|(_, entries)| entries.iter().any(turns_it_on))
        .map(|(feature, _)| feature)
        .collect()
}

/// Whether the package's library can be built without the standard library.
fn is_no_std(package: &Package) -> bool {
    let says_so = |attribute: &syn::Attribute| {
        !attribute.path().is_ident("doc")
            && super::names::words(quote::ToTokens::to_token_stream(attribute))
                .contains(&"no_std".to_owned())
    };
    let mut roots =
        package.targets.iter().filter_map(|target| std::fs::read_to_string(&target.src_path).ok());
    roots.any(|text| {
        text.contains("no_std")
            && syn::parse_file(&text).is_ok_and(|file| file.attrs.iter().any(says_so))
    })
}

/// The command that adds the package `name`. A `cps` that was built from a checkout takes it from
/// there, since that has the version which it was written for.
fn command(project: &Project, package: &Package, (name, _, minor): (&str, &str, u64)) -> String {
    let checkout = Path::new(env!("CARGO_MANIFEST_DIR"))
        .parent()
        .filter(|root| root.join("cps-guard/Cargo.toml").is_file());
    let folder = checkout.map(|root| if name == DSL.0 { root.to_owned() } else { root.join(name) });
    let mut command = format!("cargo add {name}");
    if let Some(folder) = folder.map(|folder| folder.display().to_string()) {
        let is_plain = folder.chars().all(|c| c.is_alphanumeric() || "/._-".contains(c));
        command +=
            &if is_plain { format!(" --path {folder}") } else { format!(" --path \"{folder}\"") };
    }
    if is_no_std(package) {
        command += " --no-default-features";
    }
    if project.metadata.packages.len() > 1 {
        command += &format!(" --package {}", package.name);
    }
    if let Some(own) = package.rust_version.as_ref().filter(|own| own.minor < minor) {
        command += &format!(
            "\nThat raises the `rust-version` of `{}` from 1.{} to 1.{minor}.",
            package.name, own.minor
        );
    }
    command
}

impl Library {
    /// The one for the package that holds `file`.
    pub fn of(project: &Project, file: &Path) -> Library {
        let package = project.package_of(file).or(project.metadata.packages.first());
        let find = |(name, library, _): (&str, &'static str, u64)| {
            let is_it = |dependency: &&Dependency| {
                dependency.name == name && dependency.kind == DependencyKind::Normal
            };
            Some((package?, package?.dependencies.iter().find(is_it)?, library))
        };
        let Some((package, dependency, library)) = [DSL, GUARD].into_iter().find_map(find) else {
            let wanted =
                if project.is_for_wasm() || package.is_some_and(is_no_std) { DSL } else { GUARD };
            let remedy = package.map(|package| command(project, package, wanted));
            return Library {
                path: wanted.1.to_owned(),
                is_renamed: false,
                condition: None,
                feature: None,
                remedy,
            };
        };
        let features =
            if dependency.optional { features_of(package, dependency) } else { Vec::new() };
        let all: Vec<String> =
            features.iter().map(|feature| format!("feature = \"{feature}\"")).collect();
        let of_features = if all.len() > 1 {
            Some(format!("any({})", all.join(", ")))
        } else {
            all.first().cloned()
        };
        let target = dependency.target.as_ref().map(ToString::to_string);
        let condition = match (
            of_features,
            target.as_ref().and_then(|target| target.strip_prefix("cfg(")?.strip_suffix(')')),
        ) {
            (Some(features), Some(target)) => Some(format!("all({features}, {target})")),
            (features, target) => features.or(target.map(str::to_owned)),
        };
        let path = dependency.rename.as_deref().unwrap_or(library).replace('-', "_");
        let feature = features.first().map(|feature| format!("{}/{feature}", package.name));
        Library { is_renamed: path != library, path, condition, feature, remedy: None }
    }

    /// Whether the functions of a crate that has no package yet would get segments from the one to add.
    pub fn would_have_segments(&self) -> bool {
        self.remedy.is_none() || self.path == GUARD.1
    }

    /// The attribute with `options`.
    pub fn attribute(&self, options: &str) -> String {
        let renamed = self.is_renamed.then(|| format!("crate = ::{}", self.path));
        let options: Vec<&str> = [Some(options), renamed.as_deref()]
            .into_iter()
            .flatten()
            .filter(|own| !own.is_empty())
            .collect();
        let list =
            if options.is_empty() { String::new() } else { format!("({})", options.join(", ")) };
        match &self.condition {
            Some(condition) => format!("#[cfg_attr({condition}, {}::stack_safe{list})]", self.path),
            None => format!("#[{}::stack_safe{list}]", self.path),
        }
    }
}
