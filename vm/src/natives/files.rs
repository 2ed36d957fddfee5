//! The natives of `File`.

use std::fmt::Display;
use std::fs::{self, File};
use std::io::{self, Read, Write};
use std::path::{Path, PathBuf};

use encoding_rs::{DecoderResult, Encoding};
use nomvm_text::{Cause, normalize_line_ends};

use super::arrays::StringList;
use super::strings::excerpt;
use super::waiting::Errand;
use super::{Fallible, Fault, require};
use crate::array::ListRef;
use crate::error::ErrorClass;
use crate::native::natives;
use crate::replace::{is_special, replace_file};
use crate::string::Str;
use crate::thread::Thread;

natives! {
    "File.ReadText/1" => |thread: &mut Thread, path: Str| read_text(thread, path, None),
    "File.ReadText/2" => read_text_in,
    "File.ReadRawText/1" => read_raw_text,
    "File.WriteText/2" => |thread: &mut Thread, path: Str, text: Str| write(thread, path, text, replace_file),
    "File.AppendText/2" => |thread: &mut Thread, path: Str, text: Str| write(thread, path, text, append),
    "File.Exists/1" => |thread: &mut Thread, path: Str| access(thread, "find", path, |path| Ok(path.exists())),
    "File.IsDirectory/1" => |thread: &mut Thread, path: Str| access(thread, "find", path, |path| Ok(path.is_dir())),
    "File.CreateDirectory/1" => |thread: &mut Thread, path: Str| access(thread, "create", path, fs::create_dir_all),
    "File.CreateTemporaryDirectory/0" => create_temporary_directory,
    "File.Delete/1" => |thread: &mut Thread, path: Str| access(thread, "delete", path, delete),
    "File.List/1" => list,
}

/// Runs `action`, which is to `verb` the file, while the collector goes on.
fn access<T>(thread: &mut Thread, verb: &str, path: Str, action: impl FnOnce(PathBuf) -> io::Result<T>) -> Fallible<T> {
    require(thread.vm().options.permissions.files, "access to files")?;
    let owned = PathBuf::from(path.to_string());
    thread.mutator.blocking(|| action(owned)).map_err(|error| failed(verb, path, error))
}

/// Like [`access`], but a halt ends the wait for a pipe or a device, which may never answer.
fn transfer<T: Send + 'static>(
    thread: &mut Thread,
    verb: &str,
    path: Str,
    action: impl FnOnce(PathBuf) -> io::Result<T> + Send + 'static,
) -> Fallible<T> {
    if !access(thread, verb, path, |path| Ok(is_special(&path)))? {
        return access(thread, verb, path, action);
    }
    // The device may be the program's own input or output. An output that fails says so at the next `Print`.
    let output = &thread.vm().output;
    let _ = thread.mutator.blocking(|| output.flush());
    let owned = PathBuf::from(path.to_string());
    Errand::start(move || action(owned))?.wait(thread)?.map_err(|error| failed(verb, path, error))
}

fn failed(verb: &str, path: Str, cause: impl Display) -> Fault {
    Fault::new(ErrorClass::Io, format_args!("cannot {verb} \"{path}\": {cause}"))
}

fn read(thread: &mut Thread, path: Str, encoding: Option<&'static Encoding>) -> Fallible<String> {
    // No file that is longer gives a string within the limit, as UTF-16 takes at most twice the room.
    let most = thread.vm().heap.limit().saturating_mul(2).min(Str::MAX_LENGTH) as u64;
    let bytes = transfer(thread, "read", path, move |path| {
        let file = File::open(path)?;
        let (length, mut bytes) = (file.metadata()?.len(), Vec::new());
        if length > most {
            return Ok(None);
        }
        bytes.try_reserve_exact(length as usize)?;
        let length = file.take(most + 1).read_to_end(&mut bytes)?;
        Ok((length as u64 <= most).then_some(bytes))
    })?;
    let bytes = bytes.ok_or(Fault::OutOfMemory)?;
    let decoded = match encoding {
        Some(encoding) => decode_named(&bytes, encoding),
        None => nomvm_text::decode_keeping_line_ends(bytes).map_err(|error| match error.cause {
            Cause::NotUtf8 { .. } => format!("{error}, or name its encoding: File.ReadText(path, \"windows-1252\")"),
            Cause::BrokenUtf16 | Cause::BrokenUtf32 => error.to_string(),
        }),
    };
    decoded.map_err(|cause| failed("read", path, cause))
}

/// A byte-order mark overrides the name.
fn decode_named(bytes: &[u8], encoding: &'static Encoding) -> Result<String, String> {
    let mut decoder = encoding.new_decoder();
    let room = decoder.max_utf8_buffer_length_without_replacement(bytes.len()).ok_or("it is too large")?;
    let mut text = String::with_capacity(room);
    match decoder.decode_to_string_without_replacement(bytes, &mut text, true).0 {
        DecoderResult::InputEmpty => Ok(text),
        _ => {
            Err(format!("line {} is not {}", normalize_line_ends(text).split('\n').count(), decoder.encoding().name()))
        }
    }
}

fn read_text(thread: &mut Thread, path: Str, encoding: Option<&'static Encoding>) -> Fallible<Str> {
    let text = normalize_line_ends(read(thread, path, encoding)?);
    Ok(Str::new(&mut thread.mutator, &text)?)
}

fn read_text_in(thread: &mut Thread, path: Str, label: Str) -> Fallible<Str> {
    let encoding = Encoding::for_label_no_replacement(label.to_str().as_bytes());
    let unknown = || failed("read", path, format_args!("no encoding is named {}", excerpt(label)));
    read_text(thread, path, Some(encoding.ok_or_else(unknown)?))
}

fn read_raw_text(thread: &mut Thread, path: Str) -> Fallible<Str> {
    let text = read(thread, path, None)?;
    Ok(Str::new(&mut thread.mutator, &text)?)
}

fn write(thread: &mut Thread, path: Str, text: Str, store: fn(&Path, &[u8]) -> io::Result<()>) -> Fallible<()> {
    let text = text.to_str().into_owned();
    transfer(thread, "write", path, move |path| store(&path, text.as_bytes()))
}

fn append(path: &Path, bytes: &[u8]) -> io::Result<()> {
    File::options().create(true).append(true).open(path)?.write_all(bytes)
}

fn delete(path: PathBuf) -> io::Result<bool> {
    match fs::symlink_metadata(&path) {
        Ok(found) if found.is_dir() => fs::remove_dir(path).map(|()| true),
        Ok(_) => fs::remove_file(path).map(|()| true),
        Err(error) if error.kind() == io::ErrorKind::NotFound => Ok(false),
        Err(error) => Err(error),
    }
}

fn list(thread: &mut Thread, path: Str) -> Fallible<ListRef> {
    let name = |entry: io::Result<fs::DirEntry>| {
        let name = entry?.file_name().into_string();
        name.map_err(|name| io::Error::other(format!("the name {name:?} is not valid Unicode")))
    };
    let mut names: Vec<String> = access(thread, "list", path, |path| fs::read_dir(path)?.map(name).collect())?;
    names.sort_unstable();
    StringList::of(thread, names)
}

fn create_temporary_directory(thread: &mut Thread) -> Fallible<Str> {
    let parent = Str::new(&mut thread.mutator, &std::env::temp_dir().to_string_lossy())?;
    let create = |parent| Ok(tempfile::Builder::new().prefix("nom-").tempdir_in(parent)?.keep());
    let directory = access(thread, "create a directory in", parent, create)?;
    Ok(Str::new(&mut thread.mutator, &directory.to_string_lossy())?)
}
