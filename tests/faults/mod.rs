//! Makes the program's calls go wrong, by preloading `faults.c`, which lists the variables.

// Each test program uses a part of this.
#![allow(dead_code)]

use std::fs;
use std::path::{Path, PathBuf};
use std::process::Command;
use std::sync::LazyLock;

use tempfile::NamedTempFile;

static LIBRARY: LazyLock<PathBuf> = LazyLock::new(|| {
    let folder = Path::new(env!("CARGO_TARGET_TMPDIR"));
    // Another test program may have the library loaded, so it is replaced and not overwritten.
    let built = NamedTempFile::new_in(folder).unwrap().into_temp_path();
    let source = concat!(env!("CARGO_MANIFEST_DIR"), "/tests/faults/faults.c");
    let mut compile = Command::new("cc");
    compile.args(["-shared", "-fPIC", "-Wall", "-o"]).arg(&built).args([source, "-ldl"]);
    assert!(compile.status().unwrap().success());
    built.persist(folder.join("faults.so")).unwrap();
    folder.join("faults.so")
});

/// What the library did to one command.
pub struct Faults(NamedTempFile);

impl Faults {
    /// Affects the files whose path contains `path`. A setting such as `AFTER=3` is `FAULT_AFTER`.
    pub fn inject(command: &mut Command, path: impl AsRef<Path>, settings: &[&str]) -> Self {
        let log = NamedTempFile::new().unwrap();
        command.env("LD_PRELOAD", &*LIBRARY).env("FAULT_LOG", log.path()).env("FAULT_PATH", path.as_ref());
        for (name, value) in settings.iter().map(|setting| setting.split_once('=').unwrap()) {
            command.env(format!("FAULT_{name}"), value);
        }
        Self(log)
    }

    /// The files on which calls of a kind went wrong, or for `MPI` the thread level of each start.
    pub fn of(&self, kind: &str) -> Vec<String> {
        let log = fs::read_to_string(&self.0).unwrap();
        log.lines().filter_map(|line| Some(line.strip_prefix(kind)?.trim().into())).collect()
    }
}
