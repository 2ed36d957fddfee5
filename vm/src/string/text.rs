//! A view of code points, in either width.

use std::borrow::Cow;
use std::ops::Range;

use super::{Width, is_wide};

/// Views of different widths are unequal, which is right for whole strings, as their width is canonical.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Text<'a> {
    /// Code points below 256: Latin-1, not UTF-8.
    Narrow(&'a [u8]),
    Wide(&'a [char]),
}

impl<'a> Text<'a> {
    #[inline(always)]
    pub fn len(self) -> usize {
        match self {
            Text::Narrow(codes) => codes.len(),
            Text::Wide(chars) => chars.len(),
        }
    }

    #[inline(always)]
    pub fn is_empty(self) -> bool {
        self.len() == 0
    }

    #[inline(always)]
    pub fn get(self, index: usize) -> Option<char> {
        match self {
            Text::Narrow(codes) => codes.get(index).map(|&code| char::from(code)),
            Text::Wide(chars) => chars.get(index).copied(),
        }
    }

    /// Panics unless the range lies within the text.
    #[inline]
    pub fn slice(self, range: Range<usize>) -> Text<'a> {
        match self {
            Text::Narrow(codes) => Text::Narrow(&codes[range]),
            Text::Wide(chars) => Text::Wide(&chars[range]),
        }
    }

    pub fn chars(self) -> impl DoubleEndedIterator<Item = char> + ExactSizeIterator + Clone {
        (0..self.len()).map(move |index| self.get(index).unwrap_or_default())
    }

    /// Borrows ASCII, and converts anything else.
    pub fn to_str(self) -> Cow<'a, str> {
        match self {
            // SAFETY: ASCII is UTF-8.
            Text::Narrow(codes) if codes.is_ascii() => Cow::Borrowed(unsafe { str::from_utf8_unchecked(codes) }),
            _ => Cow::Owned(self.chars().collect()),
        }
    }

    #[inline(always)]
    pub(super) fn width(self) -> Width {
        if let Text::Narrow(_) = self { Width::Narrow } else { Width::Wide }
    }

    /// Whether it is no wider than it has to be.
    #[inline]
    pub(super) fn is_canonical(self) -> bool {
        match self {
            Text::Narrow(_) => true,
            Text::Wide(chars) => chars.iter().any(|&c| is_wide(c)),
        }
    }

    /// Every bit depends on every code point, so a table may take the low ones.
    pub(super) fn hash(self) -> u32 {
        use std::hash::{BuildHasher, Hasher};
        let mut hasher = foldhash::quality::FixedState::default().build_hasher();
        hasher.write(self.bytes());
        hasher.finish() as u32
    }

    /// Copies the text to `to`, and gives the address after it.
    ///
    /// # Safety
    /// There must be room, aligned for `width`, which is at least the text's own.
    #[inline(always)]
    pub(super) unsafe fn write(self, to: *mut u8, width: Width) -> *mut u8 {
        // SAFETY: the caller's promise.
        unsafe {
            match self {
                Text::Narrow(codes) if width == Width::Wide => {
                    codes.iter().enumerate().for_each(|(index, &code)| to.cast::<char>().add(index).write(code.into()));
                }
                Text::Narrow(&[code]) => to.write(code),
                _ => to.copy_from_nonoverlapping(self.bytes().as_ptr(), self.bytes().len()),
            }
            to.add(self.len() * width as usize)
        }
    }

    #[inline(always)]
    pub(crate) fn bytes(self) -> &'a [u8] {
        match self {
            Text::Narrow(codes) => codes,
            // SAFETY: a `char` is four initialized bytes.
            Text::Wide(chars) => unsafe { std::slice::from_raw_parts(chars.as_ptr().cast(), size_of_val(chars)) },
        }
    }
}
