//! Strings: immutable, flat, and indexed by code point.

mod buffer;
mod concat;
mod intern;
#[cfg(test)]
mod tests;
mod text;

use std::borrow::Cow;
use std::cmp::Ordering;
use std::fmt;
use std::mem::offset_of;
use std::ops::Range;
use std::sync::atomic::{AtomicU32, Ordering::Relaxed};

use self::buffer::Margins;
pub(crate) use self::buffer::TextBuffer;
pub(crate) use self::intern::{CHARACTER_TABLE_SIZE, Interned, write_character_table};
pub use self::text::Text;
use crate::heap::{Layout, Mutator, ObjectRef, OutOfMemory};
use crate::value::Value;

/// ```text
/// | descriptor | length: u32, flags and hash: u32 | text pointer | the text, or the buffer that it lies in
/// ```
/// The form is canonical: a string is wide, four bytes a code point, only if one of them is above 255. The empty
/// string and those of one narrow code point exist once each. `==` compares contents.
#[derive(Clone, Copy)]
#[repr(transparent)]
pub struct Str(ObjectRef);

impl Str {
    /// Of a `u32`.
    pub const LENGTH_OFFSET: usize = offset_of!(Header, length);
    /// Of a `u32`: the flags below, and above `HASH_SHIFT` the hash, which is zero until it is asked for.
    pub const FLAGS_OFFSET: usize = offset_of!(Header, flags);
    pub const TEXT_OFFSET: usize = offset_of!(Header, text);
    pub const WIDE: u32 = 1;
    /// No other interned string has the same contents.
    pub const INTERNED: u32 = 2;
    pub const HASH_SHIFT: u32 = 2;
    /// See `Heap::character_table`.
    pub const CHARACTER_STRIDE: usize = 32;
    /// A longer string is out of memory.
    pub const MAX_LENGTH: usize = u32::MAX as usize;

    /// May collect.
    pub fn new(mutator: &mut Mutator, text: &str) -> Result<Str, OutOfMemory> {
        if text.is_ascii() {
            return Str::from_text(mutator, Text::Narrow(text.as_bytes()));
        }
        Str::from_chars(mutator, text.chars())
    }

    /// Copies code points, which may be those of another string. May collect.
    pub fn from_text(mutator: &mut Mutator, text: Text<'_>) -> Result<Str, OutOfMemory> {
        match text {
            Text::Narrow([]) => Ok(Str::empty(mutator)),
            Text::Narrow(&[code]) => Ok(Str::narrow_character(mutator, code)),
            _ if !text.is_canonical() => Str::from_chars(mutator, text.chars()),
            _ => {
                let string = Str::allocate(mutator, text.len(), text.width())?;
                // SAFETY: the new string has room for the text, and nobody else sees it yet.
                unsafe { text.write(string.header().text, text.width()) };
                Ok(string)
            }
        }
    }

    /// May collect.
    #[inline]
    pub fn from_char(mutator: &mut Mutator, c: char) -> Result<Str, OutOfMemory> {
        match u8::try_from(c) {
            Ok(code) => Ok(Str::narrow_character(mutator, code)),
            Err(_) => Str::from_text(mutator, Text::Wide(&[c])),
        }
    }

    /// For an object whose type says that it is a string.
    #[inline(always)]
    pub fn from_object(object: ObjectRef) -> Str {
        debug_assert_eq!(object.layout().kind(), crate::heap::LayoutKind::String);
        Str(object)
    }

    #[inline(always)]
    pub fn object(self) -> ObjectRef {
        self.0
    }

    #[inline(always)]
    pub fn value(self) -> Value {
        self.0.value()
    }

    /// In code points.
    #[inline(always)]
    pub fn len(self) -> usize {
        self.header().length as usize
    }

    #[inline(always)]
    pub fn is_empty(self) -> bool {
        self.len() == 0
    }

    /// Holding the text on a script stack keeps it alive, as holding the string does.
    #[inline(always)]
    pub fn text(self) -> Text<'static> {
        let (text, length) = (self.header().text, self.len());
        // SAFETY: the pointer leads to `length` code points of the string's width, which never change.
        unsafe {
            match self.width() {
                Width::Narrow => Text::Narrow(std::slice::from_raw_parts(text, length)),
                Width::Wide => Text::Wide(std::slice::from_raw_parts(text.cast(), length)),
            }
        }
    }

    #[inline(always)]
    pub fn char_at(self, index: usize) -> Option<char> {
        self.text().get(index)
    }

    pub fn chars(self) -> impl DoubleEndedIterator<Item = char> + ExactSizeIterator + Clone {
        self.text().chars()
    }

    /// Borrows ASCII, and converts anything else.
    pub fn to_str(self) -> Cow<'static, str> {
        self.text().to_str()
    }

    /// Panics unless the range lies within the string. A long part shares the buffer, unless it would keep alive more
    /// than twice its own size. May collect.
    pub fn substring(self, mutator: &mut Mutator, range: Range<usize>) -> Result<Str, OutOfMemory> {
        if range == (0..self.len()) {
            return Ok(self);
        }
        let part = self.text().slice(range.clone());
        if part.len() >= MIN_SHARED_LENGTH
            && let Some(buffer) = self.buffer()
            && part.bytes().len() >= buffer.capacity() / 2
            && self.keeps_width(range)
        {
            // SAFETY: the part is used text of the buffer.
            return unsafe {
                Str::in_buffer(mutator, buffer, part.bytes().as_ptr() as usize, part.len(), part.width())
            };
        }
        Str::from_text(mutator, part)
    }

    /// Never zero, 30 bits, the same in every run, and computed once.
    #[inline(always)]
    pub fn hash(self) -> u32 {
        match self.flags() >> Str::HASH_SHIFT {
            0 => self.compute_hash(),
            hash => hash,
        }
    }

    /// The shared buffer that holds the text, if the string does not.
    #[inline(always)]
    pub(crate) fn buffer(self) -> Option<TextBuffer> {
        let is_shared = self.header().text as usize != self.0.address() + size_of::<Header>();
        // SAFETY: a string whose text does not follow its header has its buffer there.
        is_shared.then(|| TextBuffer::from_object(unsafe { ObjectRef::from_bits(self.0.get_raw(BUFFER_SLOT)) }))
    }

    #[inline(always)]
    pub(crate) fn text_bytes(self) -> usize {
        self.len() * self.width() as usize
    }

    /// Whether the part in `range` needs this string's width. It does if nothing wide is cut off, which is quicker to see.
    fn keeps_width(self, range: Range<usize>) -> bool {
        let needs_width = |range| self.text().slice(range).is_canonical();
        self.width() == Width::Narrow
            || !(needs_width(0..range.start) || needs_width(range.end..self.len()))
            || needs_width(range)
    }

    /// Where the text lies.
    #[inline(always)]
    fn addresses(self) -> Range<usize> {
        let start = self.header().text as usize;
        start..start + self.text_bytes()
    }

    fn from_chars(mutator: &mut Mutator, chars: impl Iterator<Item = char> + Clone) -> Result<Str, OutOfMemory> {
        let (length, wide) = chars.clone().fold((0, false), |(length, wide), c| (length + 1, wide | is_wide(c)));
        if length <= 1 && !wide {
            let only = chars.last();
            return Ok(only.map_or(Str::empty(mutator), |c| Str::narrow_character(mutator, c as u8)));
        }
        let string = Str::allocate(mutator, length, if wide { Width::Wide } else { Width::Narrow })?;
        let text = string.header().text;
        for (index, c) in chars.enumerate() {
            // SAFETY: the new string has room for every code point, and nobody else sees it yet.
            unsafe { if wide { text.cast::<char>().add(index).write(c) } else { text.add(index).write(c as u8) } }
        }
        Ok(string)
    }

    /// A string whose text is yet to be written.
    #[inline]
    fn allocate(mutator: &mut Mutator, length: usize, width: Width) -> Result<Str, OutOfMemory> {
        if length > MAX_INLINE_LENGTH {
            return Str::allocate_long(mutator, length, width);
        }
        let layout = mutator.heap().builtins().string;
        // SAFETY: the collector reads only the header, which is set at once.
        unsafe {
            let object = mutator.allocate_uninit(layout, size_of::<Header>() + length * width as usize)?;
            Ok(Str::initialize(object.address(), layout, length, width, object.address() + size_of::<Header>()))
        }
    }

    #[cold]
    fn allocate_long(mutator: &mut Mutator, length: usize, width: Width) -> Result<Str, OutOfMemory> {
        if length > Str::MAX_LENGTH {
            return Err(OutOfMemory);
        }
        let (buffer, start) = TextBuffer::new(mutator, length * width as usize, Margins::default())?;
        // SAFETY: that is all the buffer's text.
        unsafe { Str::in_buffer(mutator, buffer, start, length, width) }
    }

    /// May collect.
    ///
    /// # Safety
    /// The code points at `text` must be used text of `buffer`, and at most `MAX_LENGTH`.
    #[inline]
    unsafe fn in_buffer(
        mutator: &mut Mutator,
        buffer: TextBuffer,
        text: usize,
        length: usize,
        width: Width,
    ) -> Result<Str, OutOfMemory> {
        let layout = mutator.heap().builtins().string;
        // SAFETY: the header and the buffer's slot are set at once.
        unsafe {
            let object = mutator.allocate_uninit(layout, ObjectRef::slot_offset(BUFFER_SLOT + 1))?;
            object.set_raw(BUFFER_SLOT, buffer.object().value().bits());
            Ok(Str::initialize(object.address(), layout, length, width, text))
        }
    }

    /// # Safety
    /// `address` must be a cell that no other thread sees.
    #[inline(always)]
    unsafe fn initialize(address: usize, layout: &Layout, length: usize, width: Width, text: usize) -> Str {
        let flags = AtomicU32::new(if width == Width::Wide { Str::WIDE } else { 0 });
        // SAFETY: the caller's promise.
        unsafe {
            (address as *mut Header).write(Header { layout, length: length as u32, flags, text: text as *mut u8 });
            Str(ObjectRef::from_bits(address as u64))
        }
    }

    #[cold]
    fn compute_hash(self) -> u32 {
        let hash = (self.text().hash() >> Str::HASH_SHIFT).max(1);
        self.header().flags.store(self.flags() | hash << Str::HASH_SHIFT, Relaxed);
        hash
    }

    #[inline(always)]
    fn width(self) -> Width {
        if self.flags() & Str::WIDE == 0 { Width::Narrow } else { Width::Wide }
    }

    #[inline(always)]
    fn flags(self) -> u32 {
        self.header().flags.load(Relaxed)
    }

    #[inline(always)]
    fn header(self) -> &'static Header {
        // SAFETY: the object is a string, in which only the flags ever change.
        unsafe { &*(self.0.address() as *const Header) }
    }
}

impl PartialEq for Str {
    #[inline]
    fn eq(&self, other: &Str) -> bool {
        if self.0 == other.0 {
            return true;
        }
        let (mine, theirs) = (self.flags(), other.flags());
        let hashed = mine >> Str::HASH_SHIFT != 0 && theirs >> Str::HASH_SHIFT != 0;
        let hashes_differ = hashed && (mine ^ theirs) >> Str::HASH_SHIFT != 0;
        mine & theirs & Str::INTERNED == 0 && !hashes_differ && self.text() == other.text()
    }
}

impl Eq for Str {}

impl PartialEq<str> for Str {
    fn eq(&self, other: &str) -> bool {
        self.chars().eq(other.chars())
    }
}

impl PartialOrd for Str {
    fn partial_cmp(&self, other: &Str) -> Option<Ordering> {
        Some(self.cmp(other))
    }
}

/// By code point.
impl Ord for Str {
    fn cmp(&self, other: &Str) -> Ordering {
        match (self.text(), other.text()) {
            (Text::Narrow(mine), Text::Narrow(theirs)) => mine.cmp(theirs),
            (mine, theirs) => mine.chars().cmp(theirs.chars()),
        }
    }
}

impl From<Str> for Value {
    #[inline(always)]
    fn from(string: Str) -> Value {
        string.value()
    }
}

impl fmt::Display for Str {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(&self.to_str())
    }
}

impl fmt::Debug for Str {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        fmt::Debug::fmt(&self.to_str(), f)
    }
}

#[repr(C)]
struct Header {
    layout: *const Layout,
    length: u32,
    flags: AtomicU32,
    text: *mut u8,
}

/// Of a string in a buffer: the slot after its header.
const BUFFER_SLOT: usize = 2;
const _: () = assert!(ObjectRef::slot_offset(BUFFER_SLOT) == size_of::<Header>());

/// Copying fewer code points than this is as fast as sharing them.
const MIN_SHARED_LENGTH: usize = 128;

/// A longer string is born in a buffer, so that its parts can share it.
const MAX_INLINE_LENGTH: usize = 1024;

/// The bytes of one code point.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
enum Width {
    Narrow = 1,
    Wide = 4,
}

fn is_wide(c: char) -> bool {
    c > '\u{ff}'
}
