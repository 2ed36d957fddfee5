//! The `.mnb` file: a program's sources, and the code that one release compiled from them.
//!
//! ```text
//! magic (8 bytes) | version (u32) | length of the file (u64) | sources | code | CRC-32 of all before it (u32)
//! ```
//! Numbers are little-endian, and a string or a list starts with its length as a `u64`. All but the contents of `code`
//! keeps this layout for good, so any later release can compile the sources again. The version goes up when they would
//! mean something to it that an earlier release must not run.

use std::fmt;

/// The bytes after the name catch a transfer that changes line ends.
const MAGIC: &[u8] = b"\x89MNB\r\n\x1A\n";
const VERSION: u32 = 1;
const HEADER_LENGTH: usize = MAGIC.len() + 4 + 8;

#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct ModuleFile {
    /// The first is the one that was built; the rest are what it led to.
    pub sources: Vec<StoredSource>,
    /// The names given to `--erase-types`, which are none if it was for all files.
    pub erased: Option<Vec<String>>,
    /// Identifies the compiler and library that `code` is of use to.
    pub built_by: String,
    pub code: Vec<u8>,
}

#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct StoredSource {
    pub name: String,
    pub bytes: Vec<u8>,
    /// Each path by which it names another source, with the index of that.
    pub links: Vec<(String, usize)>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum FileError {
    NotBytecode,
    Truncated,
    Newer { version: u32 },
    Checksum,
    Layout,
}

impl ModuleFile {
    /// Whether `bytes` start as such a file does, and no text can.
    pub fn is_marked(bytes: &[u8]) -> bool {
        bytes.starts_with(&MAGIC[..4])
    }

    pub fn write(&self) -> Vec<u8> {
        let mut body = Writer(Vec::new());
        body.list(&self.sources, |body, source| {
            body.bytes(source.name.as_bytes());
            body.bytes(&source.bytes);
            body.list(&source.links, |body, (path, index)| {
                body.bytes(path.as_bytes());
                body.number(*index);
            });
        });
        body.list(self.erased.as_slice(), |body, names| body.list(names, |body, name| body.bytes(name.as_bytes())));
        body.bytes(self.built_by.as_bytes());
        body.bytes(&self.code);
        let length = (HEADER_LENGTH + body.0.len() + 4) as u64;
        let mut file = [MAGIC, &VERSION.to_le_bytes(), &length.to_le_bytes(), &body.0].concat();
        file.extend(checksum(&file).to_le_bytes());
        file
    }

    pub fn read(file: &[u8]) -> Result<ModuleFile, FileError> {
        let Some(rest) = file.strip_prefix(MAGIC) else {
            return Err(match MAGIC.starts_with(file) {
                true => FileError::Truncated,
                false if ModuleFile::is_marked(file) => FileError::Layout,
                false => FileError::NotBytecode,
            });
        };
        let (&version, rest) = rest.split_first_chunk().ok_or(FileError::Truncated)?;
        let version = u32::from_le_bytes(version);
        if version > VERSION {
            return Err(FileError::Newer { version });
        }
        let (&length, rest) = rest.split_first_chunk().ok_or(FileError::Truncated)?;
        let (body, &sum) = rest.split_last_chunk().ok_or(FileError::Truncated)?;
        if (file.len() as u64) < u64::from_le_bytes(length) {
            return Err(FileError::Truncated);
        }
        if checksum(&file[..file.len() - sum.len()]) != u32::from_le_bytes(sum) {
            return Err(FileError::Checksum);
        }
        Reader(body).module().ok_or(FileError::Layout)
    }
}

/// The CRC-32 of `bytes`.
pub fn checksum(bytes: &[u8]) -> u32 {
    crc32fast::hash(bytes)
}

impl fmt::Display for FileError {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            FileError::NotBytecode => {
                f.write_str("it is not a bytecode file, or is damaged: its magic number is wrong")
            }
            FileError::Truncated => f.write_str("it is truncated; build or copy it again"),
            FileError::Newer { version } => {
                write!(f, "it has format version {version}, which is newer than the {VERSION} that this nomvm reads")
            }
            FileError::Checksum => f.write_str("it is damaged: its checksum does not match; build or copy it again"),
            FileError::Layout => f.write_str("it is damaged: its contents are malformed; build or copy it again"),
        }
    }
}

impl std::error::Error for FileError {}

struct Writer(Vec<u8>);

impl Writer {
    fn number(&mut self, number: usize) {
        self.0.extend((number as u64).to_le_bytes());
    }

    fn bytes(&mut self, bytes: &[u8]) {
        self.number(bytes.len());
        self.0.extend_from_slice(bytes);
    }

    fn list<T>(&mut self, items: &[T], item: impl Fn(&mut Writer, &T)) {
        self.number(items.len());
        items.iter().for_each(|each| item(self, each));
    }
}

struct Reader<'a>(&'a [u8]);

impl Reader<'_> {
    fn module(mut self) -> Option<ModuleFile> {
        let link = |it: &mut Self| Some((it.text()?, it.number()?));
        let sources =
            self.list(|it| Some(StoredSource { name: it.text()?, bytes: it.bytes()?, links: it.list(link)? }))?;
        let erased = self.list(|it| it.list(Self::text))?.pop();
        let (built_by, code) = (self.text()?, self.bytes()?);
        let are_linked = sources.iter().flat_map(|source| &source.links).all(|link| link.1 < sources.len());
        (self.0.is_empty() && are_linked && !sources.is_empty()).then_some(ModuleFile {
            sources,
            erased,
            built_by,
            code,
        })
    }

    fn number(&mut self) -> Option<usize> {
        u64::from_le_bytes(self.0.split_off(..8)?.try_into().ok()?).try_into().ok()
    }

    fn bytes(&mut self) -> Option<Vec<u8>> {
        let length = self.number()?;
        self.0.split_off(..length).map(<[u8]>::to_vec)
    }

    fn text(&mut self) -> Option<String> {
        String::from_utf8(self.bytes()?).ok()
    }

    /// Nothing is reserved ahead, so a false length costs no more memory than the file has bytes.
    fn list<T>(&mut self, item: impl Fn(&mut Self) -> Option<T>) -> Option<Vec<T>> {
        (0..self.number()?).map(|_| item(self)).collect()
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn sample() -> ModuleFile {
        let source = StoredSource { name: "a.mn".into(), bytes: b"text".into(), links: vec![("./a.mn".into(), 0)] };
        ModuleFile { sources: vec![source], erased: Some(vec!["a".into()]), built_by: "0.1".into(), code: vec![1, 2] }
    }

    #[test]
    fn a_file_reads_back() {
        assert_eq!(ModuleFile::read(&sample().write()), Ok(sample()));
    }

    #[test]
    fn every_cut_and_every_changed_bit_is_refused() {
        let file = sample().write();
        for at in 0..file.len() {
            assert_eq!(ModuleFile::read(&file[..at]), Err(FileError::Truncated));
            for bit in 0..8 {
                let mut damaged = file.clone();
                damaged[at] ^= 1 << bit;
                assert!(ModuleFile::read(&damaged).is_err());
            }
        }
    }

    #[test]
    fn a_link_to_nothing_is_refused() {
        let mut module = sample();
        module.sources[0].links[0].1 = 1;
        assert_eq!(ModuleFile::read(&module.write()), Err(FileError::Layout));
    }
}
