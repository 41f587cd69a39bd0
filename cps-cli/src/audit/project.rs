//! The workspace that is audited, and cargo's options for it.

use crate::source::{Failure, failure};
use cargo_metadata::{Metadata, MetadataCommand, Package};
use std::path::{Path, PathBuf};

#[derive(clap::Args, Clone, Default, PartialEq)]
#[command(next_help_heading = "Cargo's options")]
pub struct Features {
    /// Turn these features on
    #[arg(short = 'F', long)]
    pub features: Vec<String>,
    #[arg(long)]
    pub all_features: bool,
    #[arg(long)]
    pub no_default_features: bool,
}

#[derive(clap::Args, Clone)]
#[command(next_help_heading = "Cargo's options")]
pub struct CargoFlags {
    /// Audit only this package
    #[arg(short, long, value_name = "SPEC")]
    package: Vec<String>,
    /// Audit every package of the workspace
    #[arg(long)]
    workspace: bool,
    #[command(flatten)]
    pub features: Features,
    /// Audit the library
    #[arg(long)]
    lib: bool,
    /// Audit the tests
    #[arg(long)]
    tests: bool,
    /// Audit the examples
    #[arg(long)]
    examples: bool,
    /// Audit tests, examples and benchmarks too
    #[arg(long)]
    all_targets: bool,
    /// Judge for this target
    #[arg(long, value_name = "TRIPLE")]
    pub target: Option<String>,
    #[arg(long, value_name = "PATH", conflicts_with = "path")]
    manifest_path: Option<PathBuf>,
    #[arg(long)]
    offline: bool,
    #[arg(long)]
    locked: bool,
}

fn switches(all: &[(bool, &str)]) -> Vec<String> {
    all.iter().filter(|(is_on, _)| *is_on).map(|&(_, name)| name.to_owned()).collect()
}

impl Features {
    pub fn arguments(&self) -> Vec<String> {
        let mut all = switches(&[
            (self.all_features, "--all-features"),
            (self.no_default_features, "--no-default-features"),
        ]);
        all.extend(self.features.iter().map(|names| format!("--features={names}")));
        all
    }
}

impl CargoFlags {
    pub fn for_any_command(&self) -> Vec<String> {
        switches(&[(self.offline, "--offline"), (self.locked, "--locked")])
    }

    pub fn packages(&self) -> Vec<String> {
        let mut all = switches(&[(self.workspace, "--workspace")]);
        all.extend(self.package.iter().map(|name| format!("--package={name}")));
        all
    }

    pub fn targets(&self) -> Vec<String> {
        switches(&[
            (self.lib, "--lib"),
            (self.tests, "--tests"),
            (self.examples, "--examples"),
            (self.all_targets, "--all-targets"),
        ])
    }
}

pub struct Project {
    pub root: PathBuf,
    pub metadata: Metadata,
    pub manifest: PathBuf,
    pub flags: CargoFlags,
}

impl Project {
    pub fn open(path: Option<&Path>, flags: &CargoFlags) -> Result<Project, Failure> {
        let given = flags.manifest_path.as_deref().or(path).unwrap_or(Path::new("."));
        let given = given
            .canonicalize()
            .map_err(|error| failure(format!("cannot open {}: {error}", given.display())))?;
        let found = given
            .ancestors()
            .map(|folder| folder.join("Cargo.toml"))
            .find(|manifest| manifest.is_file());
        let manifest = if given.is_file() { Some(given.clone()) } else { found };
        let manifest = manifest.ok_or_else(|| {
            failure(format!("there is no Cargo.toml in {} or above it", given.display()))
        })?;
        let metadata = MetadataCommand::new()
            .manifest_path(&manifest)
            .current_dir(manifest.parent().unwrap_or(&given))
            .no_deps()
            .other_options(flags.for_any_command())
            .exec()
            .map_err(failure)?;
        Ok(Project {
            root: metadata.workspace_root.clone().into(),
            metadata,
            manifest,
            flags: flags.clone(),
        })
    }

    /// Whether `file` is the user's own, and no build script wrote it.
    pub fn owns(&self, file: &Path) -> bool {
        // A vendored or excluded package may lie inside the workspace's folder.
        let is_of_a_member = || {
            let manifest =
                file.ancestors().map(|folder| folder.join("Cargo.toml")).find(|own| own.is_file());
            manifest.is_none_or(|own| {
                own.parent() == Some(&self.root)
                    || self.metadata.packages.iter().any(|package| package.manifest_path == own)
            })
        };
        file.starts_with(&self.root)
            && !file.starts_with(&self.metadata.target_directory)
            && is_of_a_member()
    }

    /// `file` as it is shown.
    pub fn relative(&self, file: &Path) -> String {
        let file = file.strip_prefix(&self.root).unwrap_or(file);
        file.to_string_lossy().replace(std::path::MAIN_SEPARATOR, "/")
    }

    pub fn package_of(&self, file: &Path) -> Option<&Package> {
        let holds = |package: &&Package| {
            package.manifest_path.parent().is_some_and(|folder| file.starts_with(folder))
        };
        self.metadata
            .packages
            .iter()
            .filter(holds)
            .max_by_key(|package| package.manifest_path.as_str().len())
    }
}
