//! Runs the real program, alone or under the real `mpirun`, and reads what it wrote.

// Each test program uses a part of this.
#![allow(dead_code)]

pub mod reference;
pub mod riemann;
pub mod solve;
pub mod symbolic;

use std::path::{Path, PathBuf};
use std::process::{Command, Output};

use tempfile::TempDir;

/// `shocklet` on `ranks` ranks; one rank runs without `mpirun`.
pub fn shocklet(ranks: usize) -> Command {
    let program = env!("CARGO_BIN_EXE_shocklet");
    let mut command = Command::new(if ranks == 1 { program } else { "mpirun" });
    if ranks > 1 {
        // The time limit turns a hang into a failure.
        command.args(["--allow-run-as-root", "--oversubscribe", "--bind-to", "none", "--timeout", "600"]);
        command.args(["-n", &ranks.to_string(), program]);
    }
    // Tests run side by side, so a waiting rank must give up its core. Naming the transport
    // saves the search for network hardware.
    command.env("OMPI_MCA_mpi_yield_when_idle", "1").env("OMPI_MCA_pml", "ob1");
    command.env("OMPI_MCA_btl", "self,vader").stdin(std::process::Stdio::null());
    command
}

/// `shocklet run`, with each setting passed by `--set`.
pub fn run_command(ranks: usize, case: &str, settings: &[&str], out: &Path) -> Command {
    let mut command = shocklet(ranks);
    command.args(["run", case, "--out"]).arg(out);
    for setting in settings {
        command.args(["--set", setting]);
    }
    command
}

/// Runs the command and checks its exit status. Returns standard output, then standard error.
pub fn expect_status(command: &mut Command, expected: i32) -> String {
    let Output { status, stdout, stderr } = command.output().expect("the command starts");
    let text = String::from_utf8_lossy(&[stdout, stderr].concat()).into_owned();
    assert_eq!(status.code(), Some(expected), "{command:?} printed:\n{text}");
    text
}

/// A finished run in a folder that is removed afterwards.
pub struct Run(TempDir);

impl Run {
    pub fn new(ranks: usize, case: &str, settings: &[&str]) -> Self {
        let folder = tempfile::tempdir().unwrap();
        expect_status(&mut run_command(ranks, case, settings, folder.path()), 0);
        Self(folder)
    }

    pub fn path(&self) -> &Path {
        self.0.path()
    }

    pub fn text(&self, name: &str) -> String {
        std::fs::read_to_string(self.path().join(name)).unwrap()
    }

    /// A column of one of its CSV files.
    pub fn column(&self, file: &str, name: &str) -> Vec<f64> {
        let text = self.text(file);
        let mut rows = text.lines().map(|line| line.split(',').collect::<Vec<_>>());
        let index = rows.next().unwrap().iter().position(|it| *it == name).unwrap();
        rows.map(|row| row[index].parse().unwrap()).collect()
    }

    pub fn summary(&self) -> serde_json::Value {
        serde_json::from_str(&self.text("summary.json")).unwrap()
    }
}

/// The snapshots in a folder, oldest first.
pub fn snapshots(folder: &Path) -> Vec<PathBuf> {
    let paths = (0..).map(|index| folder.join(format!("snapshot_{index:04}.h5")));
    paths.take_while(|path| path.exists()).collect()
}

pub fn dataset<T: hdf5::H5Type>(file: &Path, name: &str) -> Vec<T> {
    hdf5::File::open(file).unwrap().dataset(name).unwrap().read_raw().unwrap()
}

/// The bits of `/state` and `/troubled`.
pub fn solution_bits(snapshot: &Path) -> (Vec<u64>, Vec<u8>) {
    let state = dataset(snapshot, "state").into_iter().map(f64::to_bits).collect();
    (state, dataset(snapshot, "troubled"))
}

pub fn case_file(text: &str) -> tempfile::NamedTempFile {
    let file = tempfile::NamedTempFile::new().unwrap();
    std::fs::write(&file, text).unwrap();
    file
}

/// The bytes of a run's snapshots, and its history.
pub fn results(folder: &Path) -> (Vec<Vec<u8>>, String) {
    let files = snapshots(folder).into_iter().map(|path| std::fs::read(path).unwrap()).collect();
    (files, std::fs::read_to_string(folder.join("history.csv")).unwrap())
}

/// Asserts that a run writes nothing, and names a `cause` and the line of the case's `text` that ends in `# here`.
pub fn assert_refused(ranks: usize, text: &str, cause: &str) {
    let (file, folder) = (case_file(text), tempfile::tempdir().unwrap());
    let out = folder.path().join("out");
    let printed = expect_status(&mut run_command(ranks, file.path().to_str().unwrap(), &[], &out), 2);
    let line = text.lines().position(|line| line.ends_with("# here")).unwrap() + 1;
    assert!(printed.contains(cause) && printed.contains(&format!("line {line}:")), "{printed}for\n{text}");
    assert!(!out.exists());
}
