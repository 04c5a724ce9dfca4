//! Finds a case file and decodes it, however it was saved.

use std::fs::File;
use std::io::{ErrorKind, Read};
use std::path::{Path, PathBuf};

use encoding_rs::{Encoding, UTF_8, UTF_16BE, UTF_16LE, WINDOWS_1252};

use super::library::{BUILT_IN, built_in};
use super::message::nearest;
use crate::parallel::Comm;
use crate::{Error, Result};

const MAX_BYTES: u64 = 1 << 20;

#[derive(Clone, Debug)]
pub(super) struct CaseText {
    /// The file's name without folder and extension.
    pub name: String,
    /// What messages call it.
    pub label: String,
    pub text: String,
    /// What its paths are relative to.
    pub folder: PathBuf,
}

impl CaseText {
    /// A file at `path` comes before the built-in case of that name.
    pub fn read(path: &Path) -> Result<Self> {
        let label = path.display().to_string();
        let is_file =
            || path.metadata().map_or_else(|why| why.kind() != ErrorKind::NotFound, |it| it.is_file());
        if let Some((name, text)) = built_in(&label).filter(|_| !is_file()) {
            return Ok(Self {
                name: name.into(),
                label: format!("built-in case {name}"),
                text: text.into(),
                folder: PathBuf::new(),
            });
        }
        let name = path.file_stem().unwrap_or_default().to_string_lossy();
        let name = if name.trim_matches('.').is_empty() { "case".into() } else { name.into_owned() };
        let text = decode(&bytes_of(path)?).ok_or_else(|| {
            Error::Input(format!("{label} is not a text file; save the case as plain text, in UTF-8"))
        })?;
        if text.trim().is_empty() {
            return Err(Error::Input(format!(
                "{label} is empty; `shocklet cases sod` prints a case to start from"
            )));
        }
        Ok(Self { name, label, text, folder: folder_of(path) })
    }

    /// Collective. Only rank 0 needs to see the file.
    pub fn read_shared(comm: &Comm, path: &Path) -> Result<Self> {
        let own = comm.on_root(|| Self::read(path))?;
        let parts = own.map(|source| [source.name, source.label, source.text]).unwrap_or_default();
        let [name, label, text] = parts.map(|part| {
            let mut bytes = part.into_bytes();
            comm.broadcast(0, &mut bytes);
            String::from_utf8_lossy(&bytes).into_owned()
        });
        Ok(Self { name, label, text, folder: folder_of(path) })
    }
}

fn folder_of(path: &Path) -> PathBuf {
    path.parent().unwrap_or(path).into()
}

fn bytes_of(path: &Path) -> Result<Vec<u8>> {
    let (label, mut bytes) = (path.display(), Vec::new());
    let message = match File::open(path).and_then(|file| file.take(MAX_BYTES + 1).read_to_end(&mut bytes)) {
        Ok(length) if length as u64 <= MAX_BYTES => return Ok(bytes),
        Ok(_) => format!("{label} is larger than 1 MiB, the limit for a case file; is it the right file?"),
        Err(error) if error.kind() == ErrorKind::NotFound => {
            format!("there is no file or built-in case `{label}`; {}", fix_for_missing(path))
        }
        Err(error) => format!("cannot read the case file {label}: {error}"),
    };
    Err(Error::Input(message))
}

fn fix_for_missing(path: &Path) -> String {
    let with_extension = path.with_extension("toml");
    if with_extension.is_file() {
        return format!("did you mean `{}`?", with_extension.display());
    }
    match nearest(&path.file_stem().unwrap_or_default().to_string_lossy(), BUILT_IN.map(|case| case.0)) {
        Some(name) => format!("did you mean the built-in case `{name}`?"),
        None => "check the path, or see `shocklet cases`".into(),
    }
}

/// `None` if the bytes are not text.
pub(crate) fn decode(bytes: &[u8]) -> Option<String> {
    let unmarked = match bytes {
        [0, _, ..] => UTF_16BE,
        [_, 0, ..] => UTF_16LE,
        _ if std::str::from_utf8(bytes).is_ok() => UTF_8,
        // All that has a meaning in a case is ASCII, so any code page will do.
        _ => WINDOWS_1252,
    };
    let text = Encoding::decode(unmarked, bytes).0;
    // DOS ends a file with Ctrl-Z.
    let text = text.trim_end_matches(['\0', '\x1a']);
    (!text.contains('\0')).then(|| text.to_owned())
}
